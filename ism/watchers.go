package ism

import (
	"context"
	"sync"
	"time"
)

// pollInterval is how soon a change by another process or node is noticed.
const pollInterval = 400 * time.Millisecond

// watchers wakes the watches that a change may concern. One goroutine reads
// the state record for all of them, for as long as there are any.
type watchers struct {
	mu      sync.Mutex
	waiting map[string]map[chan struct{}]bool // by user key
	known   state
	poked   chan struct{} // nil while nothing polls
}

// await returns a channel that is ready once something concerning user may
// have changed since seen.
func (w *watchers) await(s *ISM, user string, seen state) (changed <-chan struct{}, stop func()) {
	ch := make(chan struct{}, 1)
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.poked == nil {
		w.known, w.poked = seen, make(chan struct{}, 1)
		go w.poll(s, w.poked)
	}
	if seen.Journal.N < w.known.Journal.N {
		// The poller has moved on between the look and now; or the store has
		// gone back, which the poller is about to find. Neither is urgent.
		timer := time.AfterFunc(pollInterval/8, func() { signal(ch) })
		return ch, func() { timer.Stop() }
	}
	if w.waiting[user] == nil {
		w.waiting = with(w.waiting, user, map[chan struct{}]bool{})
	}
	w.waiting[user][ch] = true
	return ch, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if delete(w.waiting[user], ch); len(w.waiting[user]) == 0 {
			delete(w.waiting, user)
		}
	}
}

// poke makes the poller look now, after a commit of our own.
func (w *watchers) poke() {
	w.mu.Lock()
	defer w.mu.Unlock()
	signal(w.poked)
}

func signal(ch chan struct{}) {
	select {
	case ch <- struct{}{}:
	default:
	}
}

func (w *watchers) poll(s *ISM, poked chan struct{}) {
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
		_ = s.internal(context.Background()).view(func(c *call) error {
			now = *c.state
			users, few = now.changedSince(c.records, known.Journal)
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
			signal(ch)
		}
	}
}
