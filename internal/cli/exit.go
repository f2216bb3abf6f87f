package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// The exit statuses that scripts rely on.
const (
	statusFailed      = 1
	statusUsage       = 2
	statusNotSignedIn = 3
	statusDenied      = 4
	statusUnavailable = 5
	statusDamaged     = 6
)

// An exitStatus ends a command with a status of its own choosing, after
// reporting err if there is one.
type exitStatus struct {
	status int
	err    error
}

func (e exitStatus) Error() string { return fmt.Sprintf("exit status %d", e.status) }

// report prints what failed and what to do next, and returns the exit status.
func (e *env) report(err error) int {
	if err == nil {
		return 0
	}
	if own, ok := errors.AsType[exitStatus](err); ok {
		e.report(own.err)
		return own.status
	}
	fault := api.AsError(err)
	fmt.Fprintln(e.stderr, "icp:", plain.Lines(fault.Message))
	if fault.Hint != "" {
		fmt.Fprintln(e.stderr, plain.Lines(fault.Hint))
	}
	switch fault.Code {
	case api.Invalid, api.NotFound:
		return statusUsage
	case api.NotSignedIn:
		return statusNotSignedIn
	case api.Denied:
		return statusDenied
	case api.Unavailable:
		return statusUnavailable
	case api.Damaged:
		return statusDamaged
	}
	return statusFailed
}

func usageError(cmd *cobra.Command, err error) error {
	message := strings.TrimSpace(err.Error())
	if strings.Contains(message, "arg(s)") || strings.HasPrefix(message, "unknown command") { // cobra's words for too many or too few
		message = "the usage is: " + cmd.UseLine()
	}
	return api.Errorf(api.Invalid, "%s", message).WithHint("See `%s --help`.", cmd.CommandPath())
}

func needsSubcommand(cmd *cobra.Command, args []string) error {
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
