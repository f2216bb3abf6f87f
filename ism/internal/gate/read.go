package gate

import (
	"cmp"
	"slices"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/settings"
)

// A Read is a transaction whose caller has been admitted. It cannot write.
//
// A failed read looks like an absent record, and the gate then discards what the handler concluded.
// So a handler need not check each read for an error.
type Read struct {
	*Request

	Now      time.Time
	Policy   policy.Policy // as the transaction found it
	Settings settings.Settings
	Machine  Machine
	Caller   Caller // empty for a public operation

	// These show the call's staged edits too.
	Users View[Account]
	Roles View[api.Role]
	Apps  View[api.App]

	tx *tx
}

// A Reader is a *Read or a *Write.
type Reader interface{ transaction() *tx }

func (r *Read) transaction() *tx { return r.tx }

// Fail fails the call, whatever the handler returns. It is for damage that is found deep in a read.
func (r *Read) Fail(err error) { r.tx.store.Fail(err) }

// Facts returns what rules may know of the caller's station.
func (r *Read) Facts() policy.Facts { return policy.Facts{Station: r.Origin.Station, IP: r.Origin.IP} }

// Attempt returns when and from where the call is made.
func (r *Read) Attempt() api.Attempt {
	return api.Attempt{Time: r.Now.UTC().Truncate(time.Second), Station: r.Origin.Station, IP: r.Origin.IP}
}

// Plant returns the plant record, to read.
func (r *Read) Plant() *PlantRecord { return r.tx.plant() }

// AppsInOrder returns the applications in menu order, to read.
func (r *Read) AppsInOrder() []*api.App {
	return slices.SortedFunc(r.Apps.All(), func(a, b *api.App) int { return cmp.Compare(a.Order, b.Order) })
}

// Account returns a stored account, to read. It returns nil if the user is gone, even if another user has the name now.
func (r *Read) Account(name, id string) *Account {
	t := r.tx
	a := memoOf[Account](t.call.gate, accountPrefix).Get(t.store, t.store.Key(accountPrefix, name))
	if a == nil || a.ID != id {
		return nil
	}
	return a
}

// UnknownPath returns the error for a path that the policy does not have, with a suggestion.
func (r *Read) UnknownPath(path string) *api.Error { return r.tx.unknownPath(r.Policy, path) }

// PendingUntil returns the Unix time from which no short-lived record is worth looking for,
// or zero if there never was one. It costs no read.
func (r *Read) PendingUntil() int64 { return r.tx.state.PendingUntil }

// RecordDenial gives a Reads handler a record that a program's question was answered with no.
// The answer stands even if it cannot be recorded.
func (r *Read) RecordDenial() { r.call.denied = true }
