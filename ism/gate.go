package ism

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"strings"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

// A request is a call outside any transaction. It gathers the call's audit
// record, which outlives a rollback.
type request struct {
	api.Call
	ism    *ISM
	ctx    context.Context
	op     *api.Declaration // nil for the ISM's own work
	origin Origin

	essence []byte // what a retry must repeat: the body, unless a handler says less
	blinded string // the call, as its kept reply is found by
	reply   json.RawMessage
	entry   api.Record
	detail  detail
	heard   *answer // what the errand of a first attempt brought back
	// onRefusal is a write that goes with the record of a refusal.
	onRefusal func(*call)
	refused   bool // the refusal has been recorded
}

// serve is the gate.
func (s *ISM) serve(ctx context.Context, origin Origin, in api.Call) (reply json.RawMessage, err error) {
	defer contain(&err)
	h, known := s.handlers[in.Op]
	if !known {
		return nil, errNoOperation(in.Op)
	}
	if len(in.Body) > h.MaxBody {
		return nil, api.Errorf(api.Invalid, "the request to %s is larger than its limit of %d MiB", in.Op, h.MaxBody>>20)
	}
	r := s.newRequest(ctx, origin, in, h.Declaration)
	reply, err = h.serve(r)
	if run, away := errors.AsType[errand](err); away {
		r = s.newRequest(ctx, origin, in, h.Declaration)
		r.heard = run(ctx)
		reply, err = h.serve(r)
	}
	return reply, r.conclude(err)
}

func errNoOperation(name string) error {
	return api.Errorf(api.Invalid, "this ISM has no operation %.64q", name).WithHint("It may be older than this panel.")
}

func (s *ISM) newRequest(ctx context.Context, origin Origin, in api.Call, op *api.Declaration) *request {
	return &request{
		Call: in, essence: in.Body, ism: s, ctx: ctx, op: op, origin: origin, detail: detail{},
		entry: api.Record{Event: in.Op, Station: origin.Station, IP: origin.IP},
	}
}

// conclude records err if it is a refusal that has no record yet, and returns it.
func (r *request) conclude(err error) error {
	if err != nil && !r.refused && r.outcome(err) != "" {
		// The refusal stands even if it cannot be recorded.
		_ = r.ism.commit(func(base *records) []api.Record { return r.refuse(base, err) })
	}
	return err
}

// internal returns a request for the ISM's own work, which has no caller to
// admit and no record of its own.
func (s *ISM) internal(ctx context.Context) *request {
	return &request{ism: s, ctx: ctx, detail: detail{}}
}

// view admits the caller and runs fn, in a transaction that only reads.
func (r *request) view(fn func(*call) error) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	return r.ism.store.View(r.ctx, func(tx store.Tx) error {
		v, err := r.ism.unseal(tx)
		if err != nil {
			return err
		}
		return r.begin(newRecords(tx, v)).run(fn)
	})
}

// update admits the caller, runs fn, checks what it touched, and commits that
// with the audit record. If any of it fails, the refusal is committed instead.
func (r *request) update(fn func(*call) error) error {
	var c *call
	var refusal error
	err := r.ism.commit(func(base *records) []api.Record {
		if refusal = r.ctx.Err(); refusal != nil {
			return nil
		}
		c = r.begin(base)
		var entries []api.Record
		if refusal = c.run(fn); refusal == nil {
			entries, refusal = c.finish()
		}
		if refusal != nil {
			return r.refuse(newRecords(base.tx, base.vault), refusal)
		}
		return entries
	})
	if err != nil {
		return err // also for a wrong password, which would otherwise be guessed unrecorded
	}
	if refusal == nil {
		r.ism.deliverSoon(c.posted)
	}
	if refusal == nil && c.journalled {
		r.ism.watchers.poke()
	}
	return refusal
}

// run is the part of the gate inside a transaction.
func (c *call) run(fn func(*call) error) (err error) {
	defer func() {
		if c.err() != nil {
			err = c.err()
		}
	}()
	defer contain(&err)
	if err := c.admitMachine(); err != nil {
		return err
	}
	if c.err() != nil || c.replayed() {
		return nil
	}
	if err := c.admit(); err != nil {
		return err
	}
	err = fn(c)
	if err == nil {
		return c.verify()
	}
	// Somebody out of reach learns nothing from a handler's objections.
	if beyond := c.checkActedOn(); beyond != nil {
		return beyond
	}
	return err
}

// outcome says how a refusal is recorded, or returns "" if it is not: a slip
// in a request that only reads, or trouble with the store itself.
func (r *request) outcome(err error) api.Outcome {
	if r.op == nil {
		return ""
	}
	switch api.AsError(err).Code {
	case api.Denied, api.NotSignedIn:
		if r.entry.Outcome != "" {
			return r.entry.Outcome
		}
		return api.OutcomeDenied
	case api.Invalid, api.NotFound, api.Conflict:
		if r.op.Effect == api.Writes {
			return api.OutcomeFailed
		}
	}
	return ""
}

// refuse returns the record of a refusal, after making the write that goes with it.
func (r *request) refuse(base *records, err error) []api.Record {
	r.refused = true
	if r.entry.Outcome = r.outcome(err); r.entry.Outcome == "" {
		return nil
	}
	if r.detail["reason"] == nil {
		r.detail["reason"] = plain.Clip(err.Error(), 1024)
	}
	c := r.begin(base)
	server := r.ism.server // which has a limit of its own, by address
	if server == nil && r.byProgram() && !r.ism.allowances.refusal(r.entry.Launch, r.detail, c.now) {
		return nil
	}
	if r.onRefusal != nil {
		if r.onRefusal(c); c.err() == nil {
			_ = c.buffer.Flush() // into another buffer, which cannot fail
		}
	}
	if server != nil && !server.refusals.singly(r.entry, r.detail, c.now) {
		return c.others
	}
	return append([]api.Record{recorded(r.entry, r.detail, c.now)}, c.others...)
}

// decodeRequest reads a request strictly. Its errors quote no value, which
// might be a password.
func decodeRequest[Request any](r *request) (req Request, _ error) {
	if len(bytes.TrimSpace(r.Body)) == 0 {
		return req, nil
	}
	dec := json.NewDecoder(bytes.NewReader(r.Body))
	dec.DisallowUnknownFields()
	err := dec.Decode(&req)
	if err == nil && len(bytes.TrimSpace(r.Body[dec.InputOffset():])) == 0 {
		return req, nil
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && e.Field != "" {
		return req, api.Errorf(api.Invalid, "the field %q of %s has the wrong type", e.Field, r.Op).At(e.Field)
	}
	if err != nil {
		if field, unknown := strings.CutPrefix(err.Error(), "json: unknown field "); unknown {
			return req, api.Errorf(api.Invalid, "this ISM knows no field %.64s of %s", field, r.Op).
				WithHint("Check its spelling. The ISM may also be older than its caller.")
		}
	}
	return req, api.Errorf(api.Invalid, "the request to %s is not one JSON object of the right form", r.Op)
}
