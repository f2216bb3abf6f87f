// Package integration holds the commands that other programs run: a launched
// script, a module, or a back end that checks identities and signatures. It
// imports no other group of commands.
package integration

import (
	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
)

// Commands returns the group's commands, in the order of the help.
func Commands(e *command.Env) []*cobra.Command {
	return []*cobra.Command{
		askCommand(e),
		identityCommand(e),
	}
}
