// Package safeguards holds the commands for emergency access, approvals and
// prompts, and the questions that a launch asks before it starts. It imports no
// other group of commands.
package safeguards

import (
	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
)

// Commands returns the group's commands, in the order of the help.
func Commands(e *command.Env) []*cobra.Command {
	return []*cobra.Command{
		emergencyCommand(e),
		approvalCommand(e),
		promptCommand(e),
	}
}
