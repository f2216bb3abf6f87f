// Package ism is Integrated Security Management: it decides, records, and
// releases configuration.
//
// Every call passes one gate (gate.go). A handler holds no access code. It
// stages edits in ledgers (ledger.go); the gate then resolves their references
// (settle.go), checks all that was touched against the caller's reach
// (reach.go) and the invariants (invariants.go), and commits the change with
// its audit record (commit.go).
package ism

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"math/rand/v2"
	"os"
	"sync/atomic"
	"time"

	"github.com/icp/icp/internal/demo/rehearsal"
	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/policy/acl"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/authn"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// Options say where a store is, and how to run it.
type Options struct {
	File     string    // the bbolt file
	Database string    // a PostgreSQL URL, which takes the place of File
	Key      vault.Key // the master key

	// Yield, if set, is asked now and then while another process has File. An
	// error from it ends the wait, and the call.
	Yield func() error

	// Rehearsal is for icp's own tests and demo. Other programs leave it nil.
	Rehearsal *rehearsal.Options
}

// An ISM is an open store behind its gate. It is safe for concurrent use, and
// several may share one store.
type ISM struct {
	store    store.Store
	master   vault.Key
	now      func() time.Time
	hasher   authn.Hasher
	handlers map[string]handler
	host     string
	file     string // of the store; empty for a database

	keys     atomic.Pointer[openKeys]
	compiled atomic.Pointer[compiled]
	memos    memos
	roster   roster
	commits  commitQueue
	launches atomic.Uint64
	watchers watchers
	modules  modules

	allowances  allowances
	accessPages acl.Cache

	syncer    syncer
	downloads downloads
	looks     looks
	server    *Server // nil unless serving
}

// Open returns the ISM of an existing store. The store is first read by the
// first call, or by Check.
func Open(o Options) (*ISM, error) {
	go audit.PrepareSigning()
	st, err := o.open()
	if err != nil {
		return nil, err
	}
	return newISM(st, o), nil
}

func newISM(st store.Store, o Options) *ISM {
	s := &ISM{store: st, master: o.Key, now: time.Now, hasher: authn.Default, handlers: handlers()}
	s.launches.Store(rand.Uint64())
	s.host, _ = os.Hostname() // without a name, records simply have no station
	if o.Database == "" {
		s.file = o.File
	}
	if r := o.Rehearsal; r != nil {
		s.hasher = authn.Cheap
		if r.Now != nil {
			s.now = r.Now
		}
	}
	return s
}

// Check reports whether the store can be reached and the key opens it.
func (s *ISM) Check(ctx context.Context) error {
	return s.internal(ctx).view(func(*call) error { return nil })
}

// Close releases the store. Calls must have returned.
func (s *ISM) Close() error {
	s.syncer.stop()
	s.downloads.stop()
	s.modules.stop()
	return s.store.Close()
}

// An Origin is where calls come from, as the ISM's side of the connection sees it.
type Origin struct {
	Station string
	IP      string
	// OnHost is set for a caller in this process or on a Unix socket.
	OnHost bool
	// OwnHome is set for a caller in this process, or on the socket that only
	// the home's owner can use. Where stations are required, it needs to be none.
	OwnHome bool
	// Certificate is the TLS client's, who has proved to hold its key. The gate
	// judges it, and names the Station after it.
	Certificate *x509.Certificate

	process process // of an in-process caller
}

// Conn returns a connection whose calls come from origin.
func (s *ISM) Conn(origin Origin) api.Conn { return conn{s, origin} }

// Local returns the in-process connection.
func (s *ISM) Local() api.Conn { return s.Conn(s.ownOrigin()) }

func (s *ISM) ownOrigin() Origin {
	return Origin{Station: s.host, IP: "127.0.0.1", OnHost: true, OwnHome: true, process: process{s.host, os.Getpid()}}
}

type conn struct {
	ism    *ISM
	origin Origin
}

func (c conn) Call(ctx context.Context, in api.Call) (json.RawMessage, error) {
	return c.ism.serve(ctx, c.origin, in)
}
