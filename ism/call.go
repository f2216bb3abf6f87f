package ism

import (
	"cmp"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

// A call is a request inside a transaction: what a handler works with.
type call struct {
	*request
	*records // buffered, and gone unless the call succeeds
	buffer   *store.Buffer
	now      time.Time
	state    *state

	// The policy as the call found it.
	found    *compiled
	policy   policy.Policy
	settings settings

	whereabouts
	caller // unset for a public operation
	draft

	kept       []byte       // for a retry, if not the reply itself
	others     []api.Record // records besides the call's own
	concerned  []string     // users whose watchers should look again
	posted     []string     // the IDs of modules that have new notices
	silent     bool         // the call leaves no record of its own
	journalled bool
}

func (r *request) begin(base *records) *call {
	buffer := store.NewBuffer(base.tx)
	c := &call{request: r, records: base.over(buffer), buffer: buffer, now: r.ism.now()}
	if c.state = r.ism.memos.state.get(base, string(stateRecord)); c.state == nil {
		c.state = stateRecord.get(base) // which reports the loss
	}
	c.found = r.ism.current(base, c.state.Policy)
	c.policy, c.settings = c.found.policy.Over(stored{base}), c.found.settings
	c.draft = newDraft(base)
	c.silent = r.op == nil || r.op.Effect == api.Reads
	return c
}

// record adds a record of something that the call brought about.
func (c *call) record(r api.Record, d detail) {
	if r.Outcome == "" {
		r.Outcome = api.OutcomeOK
	}
	c.others = append(c.others, recorded(r, d, c.now))
}

// verify checks all that the handler touched, at once. A handler may call it
// early, to build its reply from the settled records.
func (c *call) verify() error {
	if err := c.checkActedOn(); err != nil {
		return err
	}
	if c.settled || !c.drafted() {
		return nil
	}
	c.settled = true
	if err := c.settle(); err != nil {
		return err
	}
	if err := c.checkReach(); err != nil {
		return err
	}
	if err := c.checkDeniesKept(); err != nil {
		return err
	}
	return c.checkInvariants()
}

// finish hands the call's writes to the commit, and returns its audit records.
func (c *call) finish() ([]api.Record, error) {
	var entries []api.Record
	if !c.silent {
		c.entry.Outcome = cmp.Or(c.entry.Outcome, api.OutcomeOK)
		entries = c.ownRecords()
		c.keepAwake()
	}
	policyChanged := c.save()
	c.tellModules(entries)
	if policyChanged {
		c.state.Policy = newStamp()
	}
	if c.journalled = policyChanged || len(c.concerned) > 0; c.journalled {
		c.state.journal(c.records, c.concerned)
		stateRecord.put(c.records, c.state)
	}
	if c.err() != nil {
		return nil, c.err()
	}
	return append(entries, c.others...), c.buffer.Flush()
}
