package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/icp/icp/ism/api"
)

// interruptible turns the signals that would end the process, a closed pipe
// among them, into the end of a context, so that half-written files are removed
// and the ISM is told.
func interruptible(ctx context.Context) (context.Context, func()) {
	return signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
}

// lengthy runs work that can be interrupted, with a progress bar if it lasts
// and there is a terminal to draw on.
func lengthy[R any](ctx context.Context, e *env, doing string, work func(context.Context, func(api.Progress)) (R, error)) (R, error) {
	const width, every = 30, 100 * time.Millisecond
	ctx, stop := interruptible(ctx)
	defer stop()
	visible, next, drawn := isTerminal(e.stderr), time.Now().Add(3*every), 0
	result, err := work(ctx, func(p api.Progress) {
		if !visible || p.Total == 0 || time.Now().Before(next) {
			return
		}
		percent := int(100 * min(p.Done, p.Total) / p.Total)
		filled := width * percent / 100
		fmt.Fprintf(e.stderr, "\r%s %s%s %3d%%", doing, strings.Repeat("█", filled), strings.Repeat("░", width-filled), percent)
		next, drawn = time.Now().Add(every), len(doing)+width+6
	})
	if drawn > 0 {
		fmt.Fprintf(e.stderr, "\r%*s\r", drawn, "")
	}
	switch {
	case errors.Is(err, syscall.EPIPE): // as after `| head`, which is no news to whoever typed it
		err = exitStatus{status: statusFailed}
	case err != nil && ctx.Err() != nil:
		err = api.Errorf(api.Failed, "%s was interrupted", strings.ToLower(doing))
	}
	return result, err
}
