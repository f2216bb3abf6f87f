// Package account holds the commands with which users sign in and out, and keep
// their own password and second factor. It imports no other group of commands.
package account

import (
	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
)

// Commands returns the group's commands, in the order of the help.
func Commands(e *command.Env) []*cobra.Command {
	return []*cobra.Command{
		loginCommand(e),
		logoutCommand(e),
		whoamiCommand(e),
		passwdCommand(e),
		mfaCommand(e),
	}
}
