// Package review holds an auditor's commands: the audit trail, and questions and
// reports about access. Of the other groups of commands, it imports only
// safeguards.
package review

import (
	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
)

// Commands returns the group's commands, in the order of the help.
func Commands(e *command.Env) []*cobra.Command {
	return []*cobra.Command{
		auditCommand(e),
		checkCommand(e),
		reportCommand(e),
	}
}
