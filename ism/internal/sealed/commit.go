package sealed

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/store"
)

const maxBatch = 256

// A write is one call's part of a commit. It works in buffers of its own over base, flushes what is to
// stay, and returns its audit records.
type write struct {
	run  func(base *Tx) []api.Record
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

// Failing reports whether the last commit that had something to write failed.
func (db *DB) Failing() bool { return db.commits.failing.Load() }

// Commit returns once run's writes and records are durable, are known not to be,
// or are in doubt. It does not watch a context, since its caller must learn which.
func (db *DB) Commit(run func(base *Tx) []api.Record) error {
	w := write{run, make(chan error, 1)}
	q := &db.commits
	q.mu.Lock()
	q.waiting = append(q.waiting, w)
	idle := !q.draining
	q.draining = true
	q.mu.Unlock()
	// Whoever finds the disk idle commits at once, and leaves the rest to a goroutine.
	if idle && db.commitNext() {
		go func() {
			for db.commitNext() {
			}
		}()
	}
	return <-w.done
}

// commitNext commits the writes that have waited longest, and reports whether more wait.
func (db *DB) commitNext() (more bool) {
	q := &db.commits
	q.mu.Lock()
	n := min(len(q.waiting), maxBatch)
	batch := q.waiting[:n]
	q.waiting = append([]write(nil), q.waiting[n:]...)
	q.mu.Unlock()

	wrote, err := db.commitBatch(batch)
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

func (db *DB) commitBatch(batch []write) (wrote bool, err error) {
	defer background.CatchPanic(&err)
	var head *audit.Head
	err = db.Store.Update(context.Background(), func(tx store.Tx) error {
		v, err := db.Unseal(tx)
		if err != nil {
			return err
		}
		shared := store.NewBuffer(tx)
		t := OpenTrail(NewTx(shared, v))
		if t.Err() != nil {
			return t.Err()
		}
		head = t.Head
		t.recordLoss(db.seen.Load(), db.Now)
		for _, w := range batch {
			for _, record := range w.run(NewTx(shared, v)) {
				t.Append(record)
			}
		}
		t.Sign()
		if t.Err() != nil {
			return t.Err()
		}
		wrote = !shared.Empty()
		return shared.Flush()
	})
	if err == nil && head.Seq > 0 {
		db.seen.Store(head)
	}
	return wrote, err
}
