package cli

import (
	"errors"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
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

// report prints what failed and what to do next, and returns the exit status.
func report(con *console.Console, err error) int {
	if own, ok := errors.AsType[command.Exit](err); ok {
		report(con, own.Err)
		return own.Status
	}
	switch {
	case err == nil:
		return 0
	case errors.Is(err, console.ErrAnswerIsNo):
		return statusDenied
	case errors.Is(err, console.ErrOutputClosed):
		return statusFailed
	}
	con.SayError(err)
	switch api.AsError(err).Code {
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
