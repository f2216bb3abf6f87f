package ism

import (
	"context"
	"log/slog"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

const maxBatch = 256

// A write is one call's share of a commit. It works in buffers of its own over
// base, flushes what is to stay, and returns its audit records.
type write struct {
	run  func(base *records) []api.Record
	done chan error
}

// commitQueue lets writes share a commit, with no fixed delay: those that
// arrive while the disk is busy go together next.
type commitQueue struct {
	mu       sync.Mutex
	waiting  []write
	draining bool
	failing  atomic.Bool // the last commit that had something to write failed
}

// commit returns once run's writes and records are durable, or are known not
// to be. It does not watch a context, since its caller must learn which.
func (s *ISM) commit(run func(base *records) []api.Record) error {
	w := write{run, make(chan error, 1)}
	q := &s.commits
	q.mu.Lock()
	q.waiting = append(q.waiting, w)
	idle := !q.draining
	q.draining = true
	q.mu.Unlock()
	// Whoever finds the disk idle commits at once, and leaves the rest to a goroutine.
	if idle && s.commitNext() {
		go func() {
			for s.commitNext() {
			}
		}()
	}
	return <-w.done
}

// commitNext commits the writes that have waited longest, and reports whether more wait.
func (s *ISM) commitNext() (more bool) {
	q := &s.commits
	q.mu.Lock()
	n := min(len(q.waiting), maxBatch)
	batch := q.waiting[:n]
	q.waiting = append([]write(nil), q.waiting[n:]...)
	q.mu.Unlock()

	wrote, err := s.commitBatch(batch)
	if wrote || err != nil {
		q.failing.Store(err != nil)
	}
	for _, w := range batch {
		w.done <- err
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.draining = len(q.waiting) > 0
	return q.draining
}

func (s *ISM) commitBatch(batch []write) (wrote bool, err error) {
	defer contain(&err)
	err = s.store.Update(context.Background(), func(tx store.Tx) error {
		v, err := s.unseal(tx)
		if err != nil {
			return err
		}
		shared := store.NewBuffer(tx)
		t := openTrail(newRecords(shared, v))
		if t.err() != nil {
			return t.err()
		}
		for _, w := range batch {
			for _, record := range w.run(newRecords(shared, v)) {
				t.append(record)
			}
		}
		if t.sign(); t.err() != nil {
			return t.err()
		}
		wrote = !shared.Empty()
		return shared.Flush()
	})
	return wrote, err
}

// contain turns a panic into an error, so that one call's bug neither takes
// the others down nor leaves a terminal in raw mode.
func contain(err *error) {
	if cause := recover(); cause != nil {
		slog.Error("a call panicked", "cause", cause, "stack", string(debug.Stack()))
		*err = api.Errorf(api.Failed, "the ISM met an internal error, and changed nothing").WithHint("Please report it.")
	}
}
