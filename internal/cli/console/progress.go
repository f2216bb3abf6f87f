package console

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

// Interruptible turns the signals that would end the process, a closed pipe
// among them, into the end of a context, so that half-written files are removed
// and the ISM is told.
func Interruptible(ctx context.Context) (context.Context, func()) {
	return signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
}

// WithProgress runs work that can be interrupted, with a progress bar if it lasts
// and there is a terminal to draw on.
func WithProgress[R any](ctx context.Context, con *Console, doing string, work func(context.Context, func(api.Progress)) (R, error)) (R, error) {
	const width, every = 30, 100 * time.Millisecond
	ctx, stop := Interruptible(ctx)
	defer stop()
	visible, next, drawn := IsTerminal(con.Stderr), time.Now().Add(3*every), 0
	result, err := work(ctx, func(p api.Progress) {
		if !visible || p.Total == 0 || time.Now().Before(next) {
			return
		}
		percent := int(100 * min(p.Done, p.Total) / p.Total)
		filled := width * percent / 100
		fmt.Fprintf(con.Stderr, "\r%s %s%s %3d%%", doing, strings.Repeat("█", filled), strings.Repeat("░", width-filled), percent)
		next, drawn = time.Now().Add(every), len(doing)+width+6
	})
	if drawn > 0 {
		fmt.Fprintf(con.Stderr, "\r%*s\r", drawn, "")
	}
	switch {
	case errors.Is(err, syscall.EPIPE):
		err = ErrOutputClosed
	case err != nil && ctx.Err() != nil:
		err = api.Errorf(api.Failed, "%s was interrupted", strings.ToLower(doing))
	}
	return result, err
}
