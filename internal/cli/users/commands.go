// Package users holds the commands that manage users and roles: accounts, imports,
// account requests, the directory, grants and separations of duty. Of the other
// groups of commands, it imports only launch.
package users

import (
	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
)

// Commands returns the group's commands, in the order of the help.
func Commands(e *command.Env) []*cobra.Command {
	return []*cobra.Command{
		userCommand(e),
		requestCommand(e),
		directoryCommand(e),
		roleCommand(e),
		separationCommand(e),
	}
}
