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
	// readinessKept is how long a verdict is reused, since anybody may ask for one.
	readinessKept    = 250 * time.Millisecond
	readinessTimeout = 3 * time.Second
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
	if time.Since(r.checked) < readinessKept {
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

// serveReadiness leaves the cause to the log: it names files and hosts.
func (s *Server) serveReadiness(w http.ResponseWriter, r *http.Request) {
	if s.checkReady() != nil {
		s.refuse(w, api.Errorf(api.Unavailable, "the store cannot be read or written").WithHint("The server's log says why."))
		return
	}
	s.serveHealth(w, r)
}
