package gate

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
)

// A Handler serves one operation. Most are made by Reads or Writes.
type Handler struct {
	op     *api.Declaration
	effect api.Effect // the most that serve can do
	serve  func(*Call) (json.RawMessage, error)

	nameCaller  func(*Read)
	expandReply func(*Read, []byte) []byte
}

// Reads runs fn on a snapshot. It leaves no record, unless the call is refused.
func Reads[Q, R any](op api.Op[Q, R], fn func(*Read, Q) (R, error)) Handler {
	h := Manual(op, func(c *Call, req Q) (reply R, err error) {
		err = c.ViewAsUse(func(r *Read) (err error) {
			reply, err = fn(r, req)
			return err
		})
		if err == nil && c.denied {
			c.recordDenial()
		}
		return reply, err
	})
	h.effect = api.Reads
	return h
}

// Writes runs fn in one transaction, and commits its changes together with the call's audit record.
func Writes[Q, R any](op api.Op[Q, R], fn func(*Write, Q) (R, error)) Handler {
	return Prepared(op, nil, func(w *Write, req Q, _ api.None) (R, error) { return fn(w, req) })
}

// Prepared is Writes with a first step outside the transaction, for slow work such as hashing a password.
// Prepare should begin with a View, which admits the caller. The store may change between the two steps.
func Prepared[Q, Work, R any](op api.Op[Q, R], prepare func(*Call, Q) (Work, error), fn func(*Write, Q, Work) (R, error)) Handler {
	return Handler{op: op.Declaration, effect: api.Writes, serve: func(c *Call) (json.RawMessage, error) {
		req, err := decodeRequest[Q](c)
		if err != nil {
			return nil, err
		}
		var work Work
		if prepare != nil {
			work, err = prepare(c, req)
		}
		if err == nil {
			err = c.Update(func(w *Write) error {
				reply, err := fn(w, req, work)
				if err != nil {
					return err
				}
				return w.tx.keepReply(json.Marshal(reply))
			})
		}
		if err != nil && !errors.Is(err, errReplayed) {
			return nil, err
		}
		return c.reply, nil
	}}
}

// WithDryRun is Writes for a change that can be tried first. A dry run works on a snapshot, where it
// delays no launch, and commits only its record.
func WithDryRun[Q, R any](op api.Op[Q, R], dry func(Q) bool, fn func(*Write, Q) (R, error)) Handler {
	try := func(c *Call, req Q) (reply R, err error) {
		if dry(req) {
			err = c.Try(func(w *Write) (err error) {
				reply, err = fn(w, req)
				return err
			})
		}
		return reply, err
	}
	return Prepared(op, try, func(w *Write, req Q, tried R) (R, error) {
		if dry(req) {
			return tried, nil
		}
		return fn(w, req)
	})
}

// RecordedRead is for an operation that changes nothing but is recorded. It runs fn on a snapshot, so that
// a long review delays no launch, and sends the reply once the record is durable.
func RecordedRead[Q, R any](op api.Op[Q, R], fn func(*Read, Q) (R, error)) Handler {
	return Manual(op, func(c *Call, req Q) (reply R, err error) {
		err = c.View(func(r *Read) (err error) {
			reply, err = fn(r, req)
			return err
		})
		if err != nil {
			return reply, err
		}
		return reply, c.CommitRecord()
	})
}

// Manual lets fn open the transactions itself. Each of them admits the caller again, and each Update
// commits the call's record. No reply is kept for a retry, so running fn twice must be harmless.
//
// A handler that succeeds without an Update would leave no record, so the gate then commits one.
func Manual[Q, R any](op api.Op[Q, R], fn func(*Call, Q) (R, error)) Handler {
	return Handler{op: op.Declaration, effect: api.Writes, serve: func(c *Call) (json.RawMessage, error) {
		req, err := decodeRequest[Q](c)
		if err != nil {
			return nil, err
		}
		c.in.ID = ""
		reply, err := fn(c, req)
		if err == nil && op.Effect == api.Writes && !c.committed && !slices.Contains(c.gate.waived, op.Name) {
			err = c.CommitRecord()
		}
		if err != nil {
			return nil, err
		}
		return json.Marshal(reply)
	}}
}

// Before returns h with a step that runs first, outside any transaction and before admission.
func (h Handler) Before(step func(*Request)) Handler {
	serve := h.serve
	h.serve = func(c *Call) (json.RawMessage, error) {
		step(&c.Request)
		return serve(c)
	}
	return h
}

// PadRefusal returns h with a least time for the refusals that are counted as failures. It waits after the
// failure is committed. Otherwise, hanging up on a slow answer would be a free guess.
func (h Handler) PadRefusal(least func(*Request) time.Duration) Handler {
	serve := h.serve
	h.serve = func(c *Call) (json.RawMessage, error) {
		began := time.Now()
		reply, err := serve(c)
		if c.onRefusal != nil {
			background.Pause(c.ctx, least(&c.Request)-time.Since(began))
		}
		return reply, err
	}
	return h
}

// ExpireFirst returns h with a run of every subject's Expire before it, for a report that must not show
// what is over.
func (h Handler) ExpireFirst() Handler {
	return h.Before(func(req *Request) {
		c := req.call
		// Expiry reads much, so it is not run for a caller who is about to be refused.
		trial := c.gate.NewCall(c.ctx, c.Origin, api.Call{Op: c.in.Op, Token: c.in.Token}, c.op)
		err := trial.view(func(*tx) error { return nil })
		if !api.Is(err, api.NotSignedIn) && !api.Is(err, api.Denied) {
			_ = c.gate.Expire(c.ctx) // a failure leaves the work for the next time
		}
	})
}

// NamingCaller returns h for an operation whose caller is named in the request and has no token.
// If the machine is refused before the handler runs, name puts the caller in the record.
func NamingCaller[Q any](h Handler, name func(*Read, Q)) Handler {
	h.nameCaller = func(r *Read) {
		if req, err := decodeRequest[Q](r.call); err == nil {
			name(r, req)
		}
	}
	return h
}

// decodeRequest reads a request strictly. Its errors quote no value, because that might be a password.
func decodeRequest[Q any](c *Call) (req Q, _ error) {
	if len(bytes.TrimSpace(c.in.Body)) == 0 {
		return req, nil
	}
	dec := json.NewDecoder(bytes.NewReader(c.in.Body))
	dec.DisallowUnknownFields()
	err := dec.Decode(&req)
	if err == nil && len(bytes.TrimSpace(c.in.Body[dec.InputOffset():])) == 0 {
		return req, nil
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && e.Field != "" {
		return req, api.NewError(api.Invalid, "gate.field_wrong_type", "the field %q of %s has the wrong type", e.Field, c.in.Op).At(e.Field)
	}
	if err != nil {
		if field, unknown := strings.CutPrefix(err.Error(), "json: unknown field "); unknown {
			return req, api.NewError(api.Invalid, "gate.ism_knows_no_field", "this ISM knows no field %.64s of %s", field, c.in.Op).
				WithHint("Check its spelling. The ISM may also be older than its caller.")
		}
	}
	return req, api.NewError(api.Invalid, "request.not_one_json_object",
		"the request to %s is not one JSON object of the right form", c.in.Op)
}
