package server

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// A limitedLog is a log that callers cannot flood.
type limitedLog struct {
	*slog.Logger
	mu    sync.Mutex
	kinds map[string]*logKind // by message
}

type logKind struct {
	limiter *rate.Limiter
	skipped int
}

func newLimitedLog(l *slog.Logger) *limitedLog {
	return &limitedLog{Logger: l, kinds: map[string]*logKind{}}
}

// logLimited logs a constant message ten times, and then once in ten seconds,
// with the number of times that it did not.
func (l *limitedLog) logLimited(level slog.Level, message string, args ...any) {
	l.mu.Lock()
	kind := l.kinds[message]
	if kind == nil {
		kind = &logKind{limiter: rate.NewLimiter(rate.Every(10*time.Second), 10)}
		l.kinds[message] = kind
	}
	if !kind.limiter.Allow() {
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

// Write takes the error log of net/http, which is mostly about failed handshakes.
func (l *limitedLog) Write(line []byte) (int, error) {
	l.logLimited(slog.LevelWarn, "a connection failed", "error", strings.TrimSpace(string(line)))
	return len(line), nil
}
