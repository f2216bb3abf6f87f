package server

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// A quietLog is a log that callers cannot flood.
type quietLog struct {
	*slog.Logger
	mu    sync.Mutex
	kinds map[string]*logKind // by message
}

type logKind struct {
	allowance *rate.Limiter
	skipped   int
}

func newQuietLog(l *slog.Logger) *quietLog { return &quietLog{Logger: l, kinds: map[string]*logKind{}} }

// sparingly logs a constant message ten times, and then once in ten seconds,
// with the number of times that it did not.
func (l *quietLog) sparingly(level slog.Level, message string, args ...any) {
	l.mu.Lock()
	kind := l.kinds[message]
	if kind == nil {
		kind = &logKind{allowance: rate.NewLimiter(rate.Every(10*time.Second), 10)}
		l.kinds[message] = kind
	}
	if !kind.allowance.Allow() {
		kind.skipped++
		l.mu.Unlock()
		return
	}
	if kind.skipped > 0 {
		args, kind.skipped = append(args, "skipped", kind.skipped), 0
	}
	l.mu.Unlock()
	l.Log(context.Background(), level, message, args...)
}

// Write takes the complaints of net/http, which are mostly of failed handshakes.
func (l *quietLog) Write(line []byte) (int, error) {
	l.sparingly(slog.LevelWarn, "a connection failed", "error", strings.TrimSpace(string(line)))
	return len(line), nil
}
