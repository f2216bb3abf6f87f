// Package background has small helpers for work that goroutines and processes share.
// It imports only api.
package background

import (
	"context"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/icp/icp/ism/api"
)

// Pause waits for d, and reports whether ctx is still alive.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// Signal wakes the reader of a buffered channel, and never waits.
func Signal(ch chan struct{}) {
	select {
	case ch <- struct{}{}:
	default:
	}
}

// CatchPanic turns a panic into an error, if deferred. Then a bug in one call does not stop the
// others, or leave a terminal in raw mode.
func CatchPanic(err *error) {
	if cause := recover(); cause != nil {
		slog.Error("a call panicked", "cause", cause, "stack", string(debug.Stack()))
		*err = api.NewError(api.Failed, "background.ism_met_internal_error", "the ISM met an internal error, and changed nothing").
			WithHint("Please report it.")
	}
}
