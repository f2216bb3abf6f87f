package gate

import (
	"cmp"
	"slices"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/store"
)

// A tx is a call inside a transaction. A handler sees only its Read, or a Write.
type tx struct {
	Read

	store    *sealed.Tx // buffered, and dropped unless the call succeeds
	buffer   *store.Buffer
	snapshot bool // nothing will be committed

	state        *state
	stateChanged bool
	found        *compiled // the policy as the call found it
	// The scope check uses these copies, which no handler can change.
	policy policy.Policy
	caller Caller
	waived bool

	draft

	shortReply  []byte       // kept for a retry in place of the reply
	others      []api.Record // besides the call's own
	concerned   []string     // the keys of the users whose watches should look again
	afterCommit []func()
	noRecord    bool
	replayed    bool
	journalled  bool
}

func (c *Call) begin(base *sealed.Tx) *tx {
	g, buffer := c.gate, store.NewBuffer(base.Raw)
	t := &tx{store: base.Over(buffer), buffer: buffer, draft: newDraft(base)}
	t.state = memoOf[state](g, sealed.StateKey).Get(base, sealed.StateKey)
	if t.state == nil {
		t.state = stateRecord.Get(base) // which reports the loss
	}
	t.found = g.current(base, t.state.Policy)
	t.policy = t.found.policy.Over(stored{base}).Remembering(c.autoRoles)
	t.noRecord = c.op == nil || c.op.Effect == api.Reads
	t.Read = Read{
		Request: &c.Request, Now: g.now(), Policy: t.policy, Settings: t.found.settings,
		Users: View[Account]{&t.users}, Roles: View[api.Role]{&t.roles}, Apps: View[api.App]{&t.apps}, tx: t,
	}
	return t
}

func (t *tx) writer() *Write {
	return &Write{
		Read: &t.Read, tx: t,
		Users: Staged[Account]{t.Users}, Roles: Staged[api.Role]{t.Roles}, Apps: Staged[api.App]{t.Apps},
	}
}

// run is the part of the gate inside a transaction.
func (t *tx) run(fn func(*tx) error) (err error) {
	defer func() {
		if t.store.Err() != nil {
			err = t.store.Err()
		}
	}()
	defer background.CatchPanic(&err)
	if err := t.admitMachine(); err != nil {
		return err
	}
	if t.store.Err() != nil || t.replay() {
		return nil
	}
	if err := t.admit(); err != nil {
		return err
	}
	if err := fn(t); err != nil {
		return err
	}
	return t.verify()
}

// verify checks all the staged edits at once.
func (t *tx) verify() error {
	if t.verified || !t.editsAnything() {
		return nil
	}
	if err := t.resolveEdits(); err != nil {
		return err
	}
	t.closeDraft()
	if err := (scopeCheck{t}).edits(); err != nil {
		return err
	}
	if err := t.prepareAutoRoles(t.looksAtEverybody()); err != nil {
		return err
	}
	if err := t.checkInvariants(); err != nil {
		return err
	}
	for _, s := range t.call.gate.subjects {
		if checker, ok := s.(Checker); ok {
			if err := checker.Check(&t.Read, t.diff()); err != nil {
				return err
			}
		}
	}
	return nil
}

// finish hands the call's writes to the commit, and returns its audit records.
func (t *tx) finish() ([]api.Record, error) {
	var records []api.Record
	if !t.noRecord || t.editsAnything() {
		t.Entry.Outcome = cmp.Or(t.Entry.Outcome, api.OutcomeOK)
		records = t.ownRecords()
		t.noteUse()
	}
	w, subjects := t.writer(), t.call.gate.subjects
	if t.editsAnything() {
		for _, s := range subjects {
			s.Changed(w, everything, t.diff())
		}
		t.saveDraft()
	}
	for _, s := range subjects {
		if listener, ok := s.(Listener); ok {
			listener.Committing(w, everything, t.diff(), slices.Concat(records, t.others))
		}
	}
	t.saveState()
	if t.store.Err() != nil {
		return nil, t.store.Err()
	}
	return append(records, t.others...), t.buffer.Flush()
}

func (t *tx) saveState() {
	if t.editsPolicy() {
		t.state.Policy = newStamp()
	}
	t.journalled = t.editsPolicy() || len(t.concerned) > 0
	if t.journalled {
		t.state.journal(t.store, t.concerned)
	}
	if t.journalled || t.stateChanged {
		stateRecord.Put(t.store, t.state)
	}
}

// misuse fails the call for a mistake in a handler that the compiler cannot see.
func (t *tx) misuse(what string) {
	t.store.Fail(api.NewError(api.Failed, "gate.handler_nothing_changed", "the handler of %s %s, so nothing was changed", t.Entry.Event, what).
		WithHint("Please report it."))
}
