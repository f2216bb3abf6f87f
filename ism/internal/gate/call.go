package gate

import (
	"cmp"
	"context"
	"crypto/x509"
	"encoding/json"
	"errors"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/settings"
)

// An Origin is where a call comes from, as the ISM's side of the connection sees it.
// The fields are described at ism.Origin.
type Origin struct {
	Station, IP     string
	OnHost, OwnHome bool
	Certificate     *x509.Certificate
	Process         background.Process // of a caller in this process
}

// A Request is what every step of a call shares. It gathers the call's audit record, which outlives a rollback.
type Request struct {
	Origin Origin
	// Entry and Detail become the audit record. The gate fills in who, where and the outcome.
	Entry  api.Record
	Detail Detail

	call *Call
}

// Op returns the operation, or nil for the ISM's own work.
func (q *Request) Op() *api.Declaration { return q.call.op }

// Token returns the bearer token that the caller showed.
func (q *Request) Token() string { return q.call.in.Token }

// Unattended reports whether a timer made the call.
func (q *Request) Unattended() bool { return q.call.in.Unattended }

// Context ends when the caller stops waiting.
func (q *Request) Context() context.Context { return q.call.ctx }

// Host returns the name of the ISM's machine.
func (q *Request) Host() string { return q.call.gate.host }

// Clock returns the ISM's clock. Inside a transaction, use Read.Now.
func (q *Request) Clock() func() time.Time { return q.call.gate.now }

// LastSettings returns the settings as the last transaction found them, or nil if there was none.
func (q *Request) LastSettings() *settings.Settings {
	if c := q.call.gate.compiled.Load(); c != nil {
		return &c.settings
	}
	return nil
}

// A Call is a request outside any transaction. It opens them.
type Call struct {
	Request

	gate *Gate
	ctx  context.Context
	op   *api.Declaration // nil for the ISM's own work
	in   api.Call

	retryBody []byte // what a retry must repeat: the body, unless the handler says less
	retryKey  string // the blinded call, which finds its kept reply
	reply     json.RawMessage

	slowWork    slowWork
	slowResults map[string]any // by the name of a SlowWork, whose type parameter gives the type
	autoRoles   *policy.AutoMemo

	onRefusal func(*Write)
	committed bool // an Update has succeeded
	refused   bool // the refusal has been recorded
	denied    bool // a program's question was answered with no
}

// NewCall returns a call that is admitted as op.
func (g *Gate) NewCall(ctx context.Context, origin Origin, in api.Call, op *api.Declaration) *Call {
	c := &Call{gate: g, ctx: ctx, op: op, in: in, retryBody: in.Body, autoRoles: &policy.AutoMemo{}}
	c.Request = Request{Origin: origin, Entry: api.Record{Event: in.Op, Station: origin.Station, IP: origin.IP}, Detail: Detail{}, call: c}
	return c
}

// ownWork returns a call that has no caller to admit. It leaves a record only if it edits the policy.
func (g *Gate) ownWork(ctx context.Context) *Call { return g.NewCall(ctx, Origin{}, api.Call{}, nil) }

// View admits the caller and runs fn on a snapshot. In the first step of a Prepared handler,
// its error must be returned: it also says that the call is a retry, and has its reply.
func (c *Call) View(fn func(*Read) error) error {
	return c.view(func(t *tx) error { return fn(&t.Read) })
}

// Try is View for a dry run: fn may write, the gate checks the result, and nothing is kept.
func (c *Call) Try(fn func(*Write) error) error {
	return c.view(func(t *tx) error { return fn(t.writer()) })
}

// ViewAsUse is View for a call that counts as use of the login session.
func (c *Call) ViewAsUse(fn func(*Read) error) error {
	var due bool
	err := c.View(func(r *Read) error {
		due = c.gate.admission.UseDue(r, r.Caller)
		return fn(r)
	})
	if err == nil && due {
		// Reading must go on working on a full disk, and while commits wait for a standby.
		_ = c.updateOrLeave(func(t *tx) error {
			t.noteUse()
			t.noRecord = true
			return nil
		})
	}
	return err
}

const leaveAfter = time.Second

// updateOrLeave is for a write whose outcome nobody must learn. After leaveAfter it goes on alone, and the error is Unavailable.
func (c *Call) updateOrLeave(fn func(*tx) error) error {
	alone := c.gate.NewCall(context.WithoutCancel(c.ctx), c.Origin, c.in, c.op)
	done := make(chan error, 1)
	go func() { done <- alone.update(fn) }()
	select {
	case err := <-done:
		return err
	case <-time.After(leaveAfter):
		return api.NewError(api.Unavailable, "store.write_waits", "a write to the store is still waiting after %s", leaveAfter)
	}
}

// Update admits the caller, runs fn, checks what it changed, and commits that with the audit record.
// If any of it fails, the record of the refusal is committed instead.
func (c *Call) Update(fn func(*Write) error) error {
	err := c.update(func(t *tx) error { return fn(t.writer()) })
	c.committed = c.committed || err == nil
	return err
}

// CommitRecord commits the call's audit record, and nothing else.
func (c *Call) CommitRecord() error { return c.Update(func(*Write) error { return nil }) }

// OnRefusal sets a write that is committed with the record, if the call is refused.
func (c *Call) OnRefusal(write func(*Write)) { c.onRefusal = write }

func (c *Call) view(fn func(*tx) error) error {
	if err := c.ctx.Err(); err != nil {
		return err
	}
	err := c.gate.db.View(c.ctx, func(base *sealed.Tx) error {
		t := c.begin(base)
		t.snapshot = true
		err := t.run(fn)
		if err == nil && t.replayed {
			return errReplayed
		}
		return err
	})
	if errors.Is(err, errReplayed) {
		return cmp.Or(c.confirmReplay(), err)
	}
	return err
}

func (c *Call) update(fn func(*tx) error) error {
	var t *tx
	var refusal error
	err := c.gate.db.Commit(func(base *sealed.Tx) []api.Record {
		refusal = c.ctx.Err()
		if refusal != nil {
			return nil
		}
		t = c.begin(base)
		var records []api.Record
		refusal = t.run(fn)
		if refusal == nil {
			records, refusal = t.finish()
		}
		if refusal != nil {
			return c.refuse(sealed.NewTx(base.Raw, base.Vault), refusal)
		}
		return records
	})
	if err != nil {
		return err // also in place of "wrong password", or passwords could be guessed without a record
	}
	if refusal != nil {
		return refusal
	}
	for _, step := range t.afterCommit {
		step()
	}
	if t.journalled {
		c.gate.watchers.poke()
	}
	return nil
}
