// Package store holds the commands that create, back up, restore and check a
// store, and replace or recover its keys. Of the other groups of commands, it
// imports only connect.
package store

import (
	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
)

// Commands returns the group's commands, in the order of the help.
func Commands(e *command.Env) []*cobra.Command {
	return []*cobra.Command{
		initCommand(e),
		backupCommand(e),
		restoreCommand(e),
		keyCommand(e),
		doctorCommand(e),
	}
}
