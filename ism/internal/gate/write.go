package gate

import (
	"cmp"
	"slices"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/sealed"
)

// A Write is a transaction that will be committed with the call's audit record.
type Write struct {
	*Read

	// Edits of these are checked against the caller's scope before they are saved.
	Users Staged[Account]
	Roles Staged[api.Role]
	Apps  Staged[api.App]

	tx *tx
}

// Verify checks the staged edits now, so that the handler can build its reply from the result.
// No edit can follow it. The gate does this anyway when the handler returns.
func (w *Write) Verify() error {
	err := w.tx.verify()
	if err == nil && !w.tx.snapshot {
		w.tx.freeze()
	}
	return err
}

// Diff returns the staged edits. They are complete after Verify.
func (w *Write) Diff() Diff { return w.tx.diff() }

// Record adds a further audit record, of something that the call brought about.
func (w *Write) Record(r api.Record, d Detail) {
	r.Outcome = cmp.Or(r.Outcome, api.OutcomeOK)
	w.tx.others = append(w.tx.others, Recorded(r, d, w.Now))
}

// RecordChange adds values before and after to the call's own record, for a subject's own table.
func (w *Write) RecordChange(change api.Change) { w.tx.ownChanges = append(w.tx.ownChanges, change) }

// Notify makes the watches of a user look again after the commit.
func (w *Write) Notify(user string) { w.tx.concerned = append(w.tx.concerned, names.Key(user)) }

// AfterCommit runs step once the commit is durable, and not at all if it fails.
func (w *Write) AfterCommit(step func()) { w.tx.afterCommit = append(w.tx.afterCommit, step) }

// OnRefusal sets a write that is committed with the record, if the call is refused.
func (w *Write) OnRefusal(write func(*Write)) { w.tx.call.OnRefusal(write) }

// NewID returns a permanent ID that this store has never given out.
func (w *Write) NewID() string {
	w.tx.stateChanged = true
	return w.tx.state.newID()
}

// ExtendPending moves PendingUntil to t, if that is later.
func (w *Write) ExtendPending(t time.Time) {
	w.tx.state.PendingUntil, w.tx.stateChanged = max(w.tx.state.PendingUntil, t.Unix()), true
}

// ChangeUsers calls change once for each of the named accounts, to edit it in place.
func (w *Write) ChangeUsers(list []string, change func(*Account) error) (api.None, error) {
	if len(list) == 0 {
		return api.None{}, api.NewError(api.Invalid, "gate.no_user_named", "no user is named")
	}
	seen := map[string]bool{}
	for _, name := range list {
		if seen[names.Key(name)] {
			continue
		}
		seen[names.Key(name)] = true
		a, err := w.Users.Change(name, 0)
		if err != nil {
			return api.None{}, err
		}
		if err := change(a); err != nil {
			return api.None{}, err
		}
	}
	if len(list) == 1 {
		w.Detail["user"] = list[0]
	}
	return api.None{}, nil
}

// ChangeOwnCredentials returns the caller's password and second factor, to edit in place. That needs no right.
func (w *Write) ChangeOwnCredentials() *Credentials {
	return &w.tx.users.follow(w.tx.caller.Account.Name).Credentials
}

// SetEmergency gives a user an emergency role that their account allows, or takes it away if hold is nil.
// This is not a staged edit. Whoever allowed the role was checked for it, and an administrator's open
// form must not conflict with an emergency.
func (w *Write) SetEmergency(who User, name, id string, hold *api.EmergencyHold) {
	t := w.tx
	a := t.users.stagedAs(name)
	staged := a != nil
	if !staged {
		a = readNamed[Account](t.store, accountPrefix, name)
	}
	switch {
	case a == nil || a.ID != id:
	case !who.covers(id) || hold != nil && (staged || !slices.Contains(a.EmergencyRoles, hold.Role)):
		t.misuse("set an emergency role outside its scope")
	case staged:
		t.users.amend(name, func(a *Account) { a.Emergency = nil })
	default:
		a.Emergency = hold
		t.store.Write(t.store.Key(accountPrefix, name), sealed.Encode(t.store, a))
		w.Notify(name)
	}
}
