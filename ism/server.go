package ism

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"sync"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

const (
	tidyInterval = time.Minute
	// reconnectTime is how long panels and launchers get to show a sign of
	// life, after a time in which they could not, before any is taken for lost.
	reconnectTime = 90 * time.Second
)

// A duty is work that a server does in the background. Every node does it, and
// one that fails is logged and tried again at its next turn.
type duty struct {
	name  string
	every time.Duration
	do    func(context.Context) error
}

func (s *Server) duties() []duty {
	return []duty{
		{"tidy", tidyInterval, s.tidy},
		{"find modules", 2 * queuePoll, s.findModules},
		{"summarise refusals", summaryInterval, s.summarise},
	}
}

// A Server is an ISM that runs for long and for many callers. It does its
// housework in the background, and bounds the refusals that it records singly.
type Server struct {
	ism      *ISM
	stop     context.CancelFunc
	running  sync.WaitGroup
	refusals refusals

	mu               sync.Mutex
	reachable, tried time.Time // since when callers could be heard, and the last turn of tidy
}

// Hold keeps a bbolt store open, and other processes out of it, until Close.
// It must come before any call. It does nothing to a database.
func (s *ISM) Hold(ctx context.Context) error {
	if file, ok := s.store.(*store.Bolt); ok {
		return file.Hold(ctx)
	}
	return nil
}

// Serve makes s a server until the result's Stop. It must come before any call.
func (s *ISM) Serve() *Server {
	ctx, stop := context.WithCancel(context.Background())
	s.server = &Server{ism: s, stop: stop, refusals: refusals{sources: map[source]*tally{}}, reachable: s.now(), tried: s.now()}
	for _, d := range s.server.duties() {
		s.server.running.Go(func() { d.repeat(ctx) })
	}
	s.server.running.Go(func() { s.KeepForwarding(ctx) }) // at a pace of its own
	s.server.running.Go(func() { s.keepSyncing(ctx) })    // likewise
	return s.server
}

func (d duty) repeat(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(d.every):
		}
		if err := d.once(ctx); err != nil && ctx.Err() == nil {
			slog.Warn("background work failed", "work", d.name, "error", err)
		}
	}
}

func (d duty) once(ctx context.Context) (err error) {
	defer contain(&err)
	return d.do(ctx)
}

// Stop ends the background work, and records the refusals that it has only
// counted. Calls must have returned. The ISM is still to be closed.
func (s *Server) Stop() error {
	s.stop()
	s.running.Wait()
	return s.summarise(context.Background())
}

// Call passes a call from origin to the gate.
func (s *Server) Call(ctx context.Context, origin Origin, in api.Call) (json.RawMessage, error) {
	return s.ism.serve(ctx, origin, in)
}

// Ready reports whether the store can be read, and whether the last attempt to
// write to it succeeded. After a failed one it tries another.
func (s *Server) Ready(ctx context.Context) error {
	if err := s.ism.Check(ctx); err != nil || !s.ism.commits.failing.Load() {
		return err
	}
	return s.ism.internal(ctx).update(func(c *call) error {
		stateRecord.put(c.records, c.state)
		return nil
	})
}

// Admit says whether a caller may send a large request, of which in holds only
// the start. A refusal is recorded. A public operation takes one from whoever
// has a login session, or names a launch before anything long.
func (s *Server) Admit(ctx context.Context, origin Origin, in api.Call) error {
	h, known := s.ism.handlers[in.Op]
	if !known {
		return errNoOperation(in.Op)
	}
	in.ID = ""
	r := s.ism.newRequest(ctx, origin, in, h.Declaration)
	return r.conclude(r.view(func(c *call) error {
		if h.Needs[0] != api.Public || c.sessionOf(in.Token) != nil || c.exiting(launchNamedIn(in.Body)) != nil {
			return nil
		}
		return api.Errorf(api.NotSignedIn, "the request to %s is too large for somebody who is not signed in", in.Op)
	}))
}

// launchNamedIn returns the field "launch" of a JSON object that is cut short.
func launchNamedIn(start []byte) string {
	dec := json.NewDecoder(bytes.NewReader(start))
	if open, _ := dec.Token(); open != json.Delim('{') {
		return ""
	}
	for {
		var value any
		key, err := dec.Token()
		if err != nil || dec.Decode(&value) != nil {
			return ""
		}
		if token, isText := value.(string); isText && key == "launch" {
			return token
		}
	}
}

// tidy waits out reconnectTime after the start, and after any trouble with the
// store, which also kept signs of life from being noted.
func (s *Server) tidy(ctx context.Context) error {
	s.mu.Lock()
	now := s.ism.now()
	// The wall clock gains on the monotonic one when the machine sleeps or its clock is set.
	if gained := now.Round(0).Sub(s.tried.Round(0)) - now.Sub(s.tried); gained > tidyInterval {
		s.reachable = now
	}
	s.tried = now
	early := now.Sub(s.reachable) < reconnectTime
	s.mu.Unlock()
	var err error
	if early {
		err = s.Ready(ctx)
	} else {
		err = s.ism.doChores(ctx)
	}
	if err != nil && ctx.Err() == nil { // a caller who hangs up is no trouble with the store
		s.mu.Lock()
		s.reachable = s.ism.now()
		s.mu.Unlock()
	}
	return err
}

// keepingUp reports whether tidy has had its turns by the ISM's clock.
func (s *Server) keepingUp() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ism.now().Sub(s.tried) < 2*tidyInterval
}
