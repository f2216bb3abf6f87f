package gate

import (
	"context"
	"sync"
	"time"

	"github.com/icp/icp/ism/api"
)

const (
	// ExpireInterval is how often a server calls Expire.
	ExpireInterval = time.Minute
	// After a time in which panels and launchers could not show a sign of life, they get
	// reconnectTime to show one before any is taken for lost.
	reconnectTime = 90 * time.Second
)

// server is what a gate keeps when it runs for long and for many callers.
type server struct {
	refusals refusals

	mu        sync.Mutex
	reachable time.Time // since when callers could be heard
	expired   time.Time // when Expire last ran
}

// BecomeServer limits the refusals that are recorded singly. It must come before any call.
// The caller must then run Expire and SummariseRefusals at their intervals.
func (g *Gate) BecomeServer() {
	g.server = &server{refusals: refusals{sources: map[source]*tally{}}, reachable: g.now(), expired: g.now()}
}

// Ready reports whether the store can be read, and whether the last attempt to write to it succeeded.
// After a failed attempt it makes another.
func (g *Gate) Ready(ctx context.Context) error {
	if err := g.Check(ctx); err != nil || !g.db.Failing() {
		return err
	}
	return g.ownWork(ctx).updateOrLeave(func(t *tx) error {
		t.stateChanged = true
		return nil
	})
}

// Expire runs every subject's Expire. A server first waits for reconnectTime after its start, and after any
// trouble with the store, because signs of life could not be noted then.
func (g *Gate) Expire(ctx context.Context) error {
	s := g.server
	if s == nil {
		return g.expire(ctx)
	}
	s.mu.Lock()
	now := g.now()
	// The wall clock gains on the monotonic one when the machine sleeps or its clock is set.
	if gained := now.Round(0).Sub(s.expired.Round(0)) - now.Sub(s.expired); gained > ExpireInterval {
		s.reachable = now
	}
	s.expired = now
	early := now.Sub(s.reachable) < reconnectTime
	s.mu.Unlock()

	var err error
	if early {
		err = g.Ready(ctx)
	} else {
		err = g.expire(ctx)
	}
	if err != nil && ctx.Err() == nil { // a caller who hangs up is no trouble with the store
		s.mu.Lock()
		s.reachable = g.now()
		s.mu.Unlock()
	}
	return err
}

// ExpireIfDue runs Expire, unless a server does so in the background and is keeping up.
// A failure leaves the work for the next time.
func (c *Call) ExpireIfDue() {
	if s := c.gate.server; s == nil || !s.keepingUp(c.gate.now()) {
		_ = c.gate.Expire(c.ctx)
	}
}

func (s *server) keepingUp(now time.Time) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return now.Sub(s.expired) < 2*ExpireInterval
}

// expire tries the work on a snapshot first, and takes the write lock only if there is any.
func (g *Gate) expire(ctx context.Context) error {
	var needed bool
	work := func(t *tx) error {
		for _, s := range g.subjects {
			s.Expire(t.writer(), everything)
		}
		t.forgetOldReplies()
		needed = !t.buffer.Empty()
		return nil
	}
	c := g.ownWork(ctx)
	if err := c.view(work); err != nil || !needed {
		return err
	}
	return c.update(work)
}

// RevokeAfterRestore records a restore, and runs every subject's Restored.
func (g *Gate) RevokeAfterRestore(ctx context.Context, record api.Record, d Detail) error {
	return g.ownWork(ctx).Update(func(w *Write) error {
		w.Record(record, d)
		for _, s := range g.subjects {
			s.Restored(w, everything)
		}
		// IDs that were given out after the backup live on in exports, and must not be given out again.
		t := w.tx
		t.state.LastID, t.stateChanged = max(t.state.LastID, uint64(w.Now.UnixMilli())), true
		return nil
	})
}
