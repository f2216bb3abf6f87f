package gate

import (
	"context"
	"sync"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/nilsafe"
)

// pollInterval is how soon a change by another process or node is noticed.
const pollInterval = 400 * time.Millisecond

// A Version is a moment in the store's history.
type Version struct{ state state }

// Version returns the moment that r shows.
func (r *Read) Version() Version { return Version{*r.tx.state} }

// AwaitChange returns a channel that is ready once something that concerns a user may have changed since seen.
// The caller must call stop when it no longer waits.
func (c *Call) AwaitChange(user string, seen Version) (changed <-chan struct{}, stop func()) {
	return c.gate.watchers.await(c.gate, names.Key(user), seen.state)
}

// watchers wakes the watches that a change may concern. One goroutine reads
// the state record for all of them, for as long as there are any.
type watchers struct {
	mu      sync.Mutex
	waiting map[string]map[chan struct{}]bool // by user key
	known   state
	poked   chan struct{} // nil while nothing polls
}

func (w *watchers) await(g *Gate, user string, seen state) (changed <-chan struct{}, stop func()) {
	ch := make(chan struct{}, 1)
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.poked == nil {
		w.known, w.poked = seen, make(chan struct{}, 1)
		go w.poll(g, w.poked)
	}
	if seen.Journal.N < w.known.Journal.N {
		// Either the poller has seen a newer version since the caller's read, or the store was restored, which the poller
		// is about to find. A short wait is enough for both.
		timer := time.AfterFunc(pollInterval/8, func() { background.Signal(ch) })
		return ch, func() { timer.Stop() }
	}
	if w.waiting[user] == nil {
		w.waiting = nilsafe.With(w.waiting, user, map[chan struct{}]bool{})
	}
	w.waiting[user][ch] = true
	return ch, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.waiting[user], ch)
		if len(w.waiting[user]) == 0 {
			delete(w.waiting, user)
		}
	}
}

// poke makes the poller look now, after a commit of our own.
func (w *watchers) poke() {
	w.mu.Lock()
	defer w.mu.Unlock()
	background.Signal(w.poked)
}

func (w *watchers) poll(g *Gate, poked chan struct{}) {
	for {
		select {
		case <-poked:
		case <-time.After(pollInterval):
		}
		w.mu.Lock()
		known, idle := w.known, len(w.waiting) == 0
		if idle {
			w.poked = nil
		}
		w.mu.Unlock()
		if idle {
			return
		}
		// If the store cannot be read, everybody is woken to find that out.
		now, users, few := known, []string(nil), false
		_ = g.ownWork(context.Background()).view(func(t *tx) error {
			now = *t.state
			users, few = now.changedSince(t.store, known.Journal)
			return nil
		})
		w.wake(now, users, !few || now.Policy != known.Policy)
	}
}

func (w *watchers) wake(now state, users []string, everybody bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.known = now
	if everybody {
		users = users[:0]
		for user := range w.waiting {
			users = append(users, user)
		}
	}
	for _, user := range users {
		for ch := range w.waiting[user] {
			background.Signal(ch)
		}
	}
}
