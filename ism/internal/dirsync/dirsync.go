// Package dirsync keeps accounts in line with the company directory, at each sign-in and in the background.
// Package directory speaks LDAP. It may import the gate and secrets.
//
// The directory's changes are staged edits like any other, so they are checked, recorded and watched
// like any other. They cannot cost the plant its last administrator, who has a local password.
package dirsync

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/nilsafe"
)

// Subject is the directory's part of the ISM.
type Subject struct {
	waiver   gate.Waiver
	answered atomic.Value // the URL of the server that answered last
	binding  sync.Map     // a *sync.Mutex for each server's URL
	server   bool

	start   sync.Once
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// New returns the subject.
func New(waiver gate.Waiver) *Subject { return &Subject{waiver: waiver} }

// Handlers returns the operations on the directory.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Reads(api.DirectoryGet, sub.get),
		gate.Manual(api.DirectoryTest, listing.Whole(sub.test)),
		gate.Manual(api.DirectorySync, sub.syncNow),
		gate.Writes(api.DirectoryLink, link),
		gate.Writes(api.DirectoryUnlink, unlink),
	}
}

// Changed has nothing to do: what the directory gave is part of each account, and a new policy version makes a
// sync due.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored has nothing to do: the next sync brings the accounts up to date.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: a lease ends by itself.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}

// Serve starts syncing in the background, with a log. It must come before any call.
func (sub *Subject) Serve() {
	sub.server = true
	sub.startSyncing()
}

// StartIfSet starts syncing in the background, if the plant has a directory. An ISM that is no server calls it
// once a panel or a launcher watches, because those are whom a change in the directory must reach.
func (sub *Subject) StartIfSet(req *gate.Request) {
	if IsSet(req) {
		sub.startSyncing()
	}
}

// IsSet reports whether the plant had a directory when the store was last read.
func IsSet(req *gate.Request) bool {
	set := req.LastSettings()
	return set != nil && set.Directory.IsSet()
}

func (sub *Subject) startSyncing() {
	sub.start.Do(func() {
		var ctx context.Context
		ctx, sub.cancel = context.WithCancel(context.Background())
		sub.running.Go(func() { sub.keepSyncing(ctx) })
	})
}

// Stop ends the syncing, and prevents a later start.
func (sub *Subject) Stop() {
	sub.start.Do(func() {})
	if sub.cancel != nil {
		sub.cancel()
		sub.running.Wait()
	}
}

// Warnings returns what somebody with icp/system should know.
func Warnings(r *gate.Read, who gate.Caller) []string {
	if !who.Scope.Rights.Has(policy.System) || !r.Settings.Directory.IsSet() {
		return nil
	}
	switch last := nilsafe.Value(syncRecord.Get(r)); {
	case last.Failure != "":
		return []string{"The directory sync is failing, so changes there do not arrive here. `icp directory status` says why."}
	case len(last.Last.Problems) > 0:
		return []string{"The directory sync left something undone. `icp directory status` says what."}
	}
	return nil
}

// Problems returns what the last sync could not do.
func Problems(r *gate.Read) []string {
	last := nilsafe.Value(syncRecord.Get(r))
	if last.Failure != "" {
		return []string{last.Failure}
	}
	return last.Last.Problems
}
