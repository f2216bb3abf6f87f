package server

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/icp/icp/ism/api"
)

const (
	textType = "text/plain; charset=utf-8"
	// readinessCacheTime is how long a result is reused, since anybody may ask for one.
	readinessCacheTime = 250 * time.Millisecond
	readinessTimeout   = 3 * time.Second
)

type readiness struct {
	mu      sync.Mutex
	checked time.Time
	err     error
}

// checkReady asks the store, and logs when its answer changes.
func (s *Server) checkReady() error {
	r := &s.ready
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.checked) < readinessCacheTime {
		return r.err
	}
	ctx, cancel := context.WithTimeout(s.stopping, readinessTimeout)
	defer cancel()
	err := s.ism.Ready(ctx)
	if err != nil && r.err == nil {
		s.log.Error("not ready", "error", err)
	} else if err == nil && r.err != nil {
		s.log.Info("ready again")
	}
	r.checked, r.err = time.Now(), err
	return err
}

func (s *Server) serveHealth(w http.ResponseWriter, _ *http.Request) {
	s.send(w, http.StatusOK, textType, []byte("ok\n"))
}

// serveReadiness does not tell the caller the cause, which names files and hosts. The log has it.
func (s *Server) serveReadiness(w http.ResponseWriter, r *http.Request) {
	if s.checkReady() != nil {
		s.refuse(w, api.NewError(api.Unavailable, "server.store_cannot_read_written", "the store cannot be read or written").
			WithHint("The server's log says why."))
		return
	}
	s.serveHealth(w, r)
}
