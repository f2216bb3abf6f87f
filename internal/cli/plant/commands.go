// Package plant holds the commands that manage the plant as a whole: login
// sessions, stations, settings, and the policy as a file. It imports no other
// group of commands.
package plant

import (
	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
)

// Commands returns the group's commands, in the order of the help.
func Commands(e *command.Env) []*cobra.Command {
	return []*cobra.Command{
		sessionCommand(e),
		stationCommand(e),
		settingsCommand(e),
		applyCommand(e),
		exportCommand(e),
		importCommand(e),
	}
}
