// Package launch holds the commands that list and launch a user's applications. Of
// the other groups of commands, it imports only safeguards.
package launch

import (
	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
)

// Commands returns the group's commands, in the order of the help.
func Commands(e *command.Env) []*cobra.Command {
	return []*cobra.Command{
		menuCommand(e),
		RunCommand(e),
	}
}
