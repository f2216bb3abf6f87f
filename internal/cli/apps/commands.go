// Package apps holds the commands that manage applications: their stored values,
// access lists and modules. Of the other groups of commands, it imports only
// integration.
package apps

import (
	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
)

// Commands returns the group's commands, in the order of the help.
func Commands(e *command.Env) []*cobra.Command {
	return []*cobra.Command{
		appCommand(e),
		configCommand(e),
		aclCommand(e),
		moduleCommand(e),
	}
}
