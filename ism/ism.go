// Package ism is Integrated Security Management: it decides, records, and releases configuration.
//
// This package holds the public names, and puts the parts together. Every call passes the gate (internal/gate),
// which hands it to one subject. subjects.go lists the subjects, and exceptions.go lists where the gate's limits are lifted.
// Only this package imports all subjects.
package ism

import (
	"context"
	"os"
	"time"

	"github.com/icp/icp/internal/demo/rehearsal"
	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/authn"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sealed"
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
	db   *sealed.DB
	gate *gate.Gate
	now  func() time.Time
	host string
	subjects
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
	s := &ISM{db: &sealed.DB{Store: st, Master: o.Key, Now: o.clock()}, now: o.clock(), host: hostName()}
	s.gate = gate.New(s.db, s.now, s.host)
	s.subjects = register(s.gate, o)
	return s
}

func hostName() string {
	host, _ := os.Hostname() // without a name, records simply have no station
	return host
}

func (o Options) clock() func() time.Time {
	if o.Rehearsal != nil && o.Rehearsal.Now != nil {
		return o.Rehearsal.Now
	}
	return time.Now
}

func (o Options) hasher() authn.Hasher {
	if o.Rehearsal != nil {
		return authn.Cheap
	}
	return authn.Default
}

// Check reports whether the store can be reached and the key opens it.
func (s *ISM) Check(ctx context.Context) error { return s.gate.Check(ctx) }

// Examine opens every record and follows the audit chain, as a backup would.
// It needs no login session, changes nothing, and delays no launch.
func (s *ISM) Examine(ctx context.Context) (api.Snapshot, error) { return s.backup.Examine(ctx) }

// Forward sends the SIEM the audit records that it has not had, and returns how
// many there were. Each arrives at least once, and in order. It waits for any
// other process that is sending.
func (s *ISM) Forward(ctx context.Context) (sent int, err error) { return s.auditlog.Forward(ctx) }

// KeepForwarding calls Forward until ctx ends, whenever the settings name a
// SIEM, and logs what changes. Any number of processes may do so for one store.
func (s *ISM) KeepForwarding(ctx context.Context) { s.auditlog.KeepForwarding(ctx) }

// Close releases the store. Calls must have returned.
func (s *ISM) Close() error {
	s.dirsync.Stop()
	s.gate.Close()
	s.modules.Stop()
	return s.db.Store.Close()
}
