// Package connect holds the commands that connect a home to a server, and
// disconnect it. It imports no other group of commands.
package connect

import (
	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
)

// Commands returns the group's commands, in the order of the help.
func Commands(e *command.Env) []*cobra.Command {
	return []*cobra.Command{
		connectCommand(e),
		disconnectCommand(e),
	}
}
