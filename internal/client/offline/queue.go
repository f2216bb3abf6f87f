package offline

import "sync"

// A queue runs work in the order given, in the background.
type queue struct {
	mu   sync.Mutex
	last chan struct{}
}

// add returns a channel that is closed once work, which may be nil, is done.
func (q *queue) add(work func()) <-chan struct{} {
	q.mu.Lock()
	defer q.mu.Unlock()
	before, done := q.last, make(chan struct{})
	q.last = done
	go func() {
		if before != nil {
			<-before
		}
		if work != nil {
			work()
		}
		q.mu.Lock()
		defer q.mu.Unlock()
		close(done)
		if q.last == done {
			q.last = nil
		}
	}()
	return done
}

func (q *queue) idle() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.last == nil
}
