package gate

import (
	"context"
	"slices"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/sealed"
)

// Unscoped gives handles without a scope check. The gate passes it to a Subject that follows a change, a restore
// or the clock. A handler gets it only from a Waiver.
type Unscoped struct{ passed }

var everything = Unscoped{passed{true}}

// App returns the handle of any application.
func (u Unscoped) App(app *api.App) App {
	if !u.ok {
		return App{}
	}
	return App{app}
}

// Anybody returns a handle of every user's records.
func (u Unscoped) Anybody() User { return User{anybody: u.ok} }

// AppAccess returns the handle that ManageAccess would.
func (u Unscoped) AppAccess() AppAccess { return AppAccess(u) }

// Staff returns the handle that ManageStaff would.
func (u Unscoped) Staff() Staff { return Staff(u) }

// Plant returns the handle that ManagePlant would.
func (u Unscoped) Plant() Plant { return Plant(u) }

// OwnWork stands in a Waiver, beside the names of operations, for work in the background.
const OwnWork = "the ISM's own work"

// A Waiver lifts the gate's limits for some operations, and fails any other call that uses it.
// Those operations may write without a scope check, leave no record, and write although they are declared to read.
type Waiver struct {
	gate *Gate
	ops  []string
}

// Waive returns a waiver for the named operations. It must come before Register.
func (g *Gate) Waive(ops ...string) Waiver {
	g.waived = append(g.waived, ops...)
	return Waiver{g, ops}
}

func (v Waiver) holdsFor(t *tx) bool {
	name := OwnWork
	if t.call.op != nil {
		name = t.call.op.Name
	}
	if v.gate != t.call.gate || !slices.Contains(v.ops, name) {
		t.misuse("has no waiver")
		return false
	}
	return true
}

// Unscoped returns handles to everything. In a call that has no signed-in user, it also allows staged edits.
func (v Waiver) Unscoped(r Reader) Unscoped {
	t := r.transaction()
	t.waived = v.holdsFor(t)
	return Unscoped{passed{t.waived}}
}

// SkipRecord drops the call's own record from this commit. A commit that edits the policy is recorded all the same.
func (v Waiver) SkipRecord(w *Write) { w.tx.noRecord = v.holdsFor(w.tx) }

// OwnWork returns a call that has no caller to admit. It leaves a record only if it edits the policy.
func (v Waiver) OwnWork(ctx context.Context) *Call {
	if !slices.Contains(v.ops, OwnWork) {
		panic("gate: the waiver is not for the ISM's own work")
	}
	return v.gate.ownWork(ctx)
}

// A RawStore leads to the vault and to every key of the store.
type RawStore struct{ gate *Gate }

// RawStore returns the key to the transactions under the gate's.
func (g *Gate) RawStore() RawStore { return RawStore{g} }

// Tx returns the sealed transaction under r. What is written under a Read is never committed.
func (s RawStore) Tx(r Reader) *sealed.Tx {
	t := r.transaction()
	if s.gate != t.call.gate {
		panic("gate: the RawStore is not this gate's")
	}
	return t.store
}

// DB returns the store with its master key.
func (s RawStore) DB() *sealed.DB { return s.gate.db }

// Check looks for damage that reading every record would not show.
func (s RawStore) Check(ctx context.Context) error { return s.gate.db.Store.Check(ctx) }
