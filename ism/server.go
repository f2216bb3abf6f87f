package ism

import (
	"bytes"
	"context"
	"crypto"
	"crypto/x509"
	"encoding/json"
	"log/slog"
	"sync"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/launches"
	"github.com/icp/icp/ism/internal/modules"
	"github.com/icp/icp/ism/internal/sessions"
	"github.com/icp/icp/ism/internal/stations"
	"github.com/icp/icp/ism/internal/store"
)

// A Server is an ISM that runs for long and for many callers. It does its
// regular work in the background, and limits the refusals that it records singly.
type Server struct {
	ism     *ISM
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Hold keeps a bbolt store open, and other processes out of it, until Close.
// It must come before any call. It does nothing to a database.
func (s *ISM) Hold(ctx context.Context) error {
	if file, ok := s.db.Store.(*store.Bolt); ok {
		return file.Hold(ctx)
	}
	return nil
}

// Serve makes s a server until the result's Stop. It must come before any call.
func (s *ISM) Serve() *Server {
	ctx, stop := context.WithCancel(context.Background())
	server := &Server{ism: s, stop: stop}
	s.gate.BecomeServer()
	for _, t := range []task{
		{"tidy", gate.ExpireInterval, s.gate.Expire},
		{"watch for a loss", time.Second, func(ctx context.Context) error {
			_ = s.db.WatchForLoss(ctx) // the log has an outage of the store already
			return nil
		}},
		{"find modules", modules.FindInterval, s.modules.Find},
		{"summarise refusals", gate.SummaryInterval, s.gate.SummariseRefusals},
	} {
		server.running.Go(func() { t.repeat(ctx) })
	}
	server.running.Go(func() { s.KeepForwarding(ctx) })
	s.dirsync.Serve()
	return server
}

// A task is work that a server repeats in the background. Every node does it.
// A failure is logged, and the task runs again after its interval.
type task struct {
	name     string
	interval time.Duration
	do       func(context.Context) error
}

func (t task) repeat(ctx context.Context) {
	for background.Pause(ctx, t.interval) {
		if err := t.once(ctx); err != nil && ctx.Err() == nil {
			slog.Warn("background work failed", "work", t.name, "error", err)
		}
	}
}

func (t task) once(ctx context.Context) (err error) {
	defer background.CatchPanic(&err)
	return t.do(ctx)
}

// Stop ends the background work, and records the refusals that it has only
// counted. Calls must have returned. The ISM is still to be closed.
func (s *Server) Stop() error {
	s.stop()
	s.running.Wait()
	s.ism.dirsync.Stop()
	return s.ism.gate.SummariseRefusals(context.Background())
}

// Call passes a call from origin to the gate.
func (s *Server) Call(ctx context.Context, origin Origin, in api.Call) (json.RawMessage, error) {
	return s.ism.gate.Serve(ctx, origin.forGate(), in)
}

// Ready reports whether the store can be read, whether its disk has room, and whether the last attempt to
// write to it succeeded. After a failed one it tries another.
func (s *Server) Ready(ctx context.Context) error {
	if file, ok := s.ism.db.Store.(*store.Bolt); ok {
		if err := file.CheckRoom(); err != nil {
			return err
		}
	}
	return s.ism.gate.Ready(ctx)
}

// Authority returns the plant's certificate authority, making it the first time.
func (s *Server) Authority(ctx context.Context) (*x509.Certificate, crypto.Signer, error) {
	return s.ism.stations.Authority(ctx)
}

// RenewalDue reports whether a client's certificate is a station's that should be replaced.
func (s *Server) RenewalDue(certificate *x509.Certificate) bool {
	return stations.RenewalDue(certificate, s.ism.now())
}

// Admit says whether a caller may send a large request, of which in holds only
// the start. A refusal is recorded. A public operation takes one from whoever
// has a login session, or names a launch before anything long.
func (s *Server) Admit(ctx context.Context, origin Origin, in api.Call) error {
	return s.ism.gate.Admit(ctx, origin.forGate(), in, func(r *gate.Read) bool {
		return sessions.ByToken(r, in.Token) != nil || launches.ByExitToken(r, launchNamedIn(in.Body)) != nil
	})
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
