package screen

import (
	"io"
	"sync"
)

// maxQueued limits the input that waits for a program that is not reading.
const maxQueued = 16 << 20

// A queue passes writes on in order without ever making the writer wait.
type queue struct {
	mu      sync.Mutex
	ready   sync.Cond
	waiting []byte
	closed  bool
}

func newQueue(to io.Writer) *queue {
	q := &queue{}
	q.ready.L = &q.mu
	go func() {
		for next := q.take(); next != nil; next = q.take() {
			_, _ = to.Write(next) // input to a program that has ended goes nowhere
		}
	}()
	return q
}

// Write drops p whole if there is no room for it.
func (q *queue) Write(p []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting)+len(p) <= maxQueued {
		q.waiting = append(q.waiting, p...)
		q.ready.Signal()
	}
	return len(p), nil
}

// take waits for input, and returns nil once the queue is closed.
func (q *queue) take() (next []byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.waiting) == 0 && !q.closed {
		q.ready.Wait()
	}
	if !q.closed {
		next, q.waiting = q.waiting, nil
	}
	return next
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	q.ready.Signal()
}
