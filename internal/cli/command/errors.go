package command

import (
	"fmt"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/icp/icp/ism/api"
)

// An Exit ends a command with a status of its own choosing, after
// reporting Err if there is one.
type Exit struct {
	Status int
	Err    error
	// Interrupt, if set, is the signal to die of instead. With ToGroup, the whole process group gets it.
	Interrupt syscall.Signal
	ToGroup   bool
}

func (x Exit) Error() string { return fmt.Sprintf("exit status %d", x.Status) }

// UsageError turns an error in the command line of cmd into one with a hint.
func UsageError(cmd *cobra.Command, err error) error {
	message := strings.TrimSpace(err.Error())
	if strings.Contains(message, "arg(s)") || strings.HasPrefix(message, "unknown command") { // cobra has no error type for a wrong number of arguments
		message = "the usage is: " + cmd.UseLine()
	}
	return api.Errorf(api.Invalid, "%s", message).WithHint("See `%s --help`.", cmd.CommandPath())
}

// NeedsSubcommand is the RunE of a command that only holds others.
func NeedsSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		var list []string
		for _, sub := range cmd.Commands() {
			list = append(list, sub.Name())
		}
		return fmt.Errorf("%s needs one of: %s", cmd.CommandPath(), strings.Join(list, ", "))
	}
	if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
		return fmt.Errorf("%s has no command %q; did you mean %q?", cmd.CommandPath(), args[0], near[0])
	}
	return fmt.Errorf("%s has no command %q", cmd.CommandPath(), args[0])
}
