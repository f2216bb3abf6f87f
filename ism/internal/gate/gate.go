// Package gate is the one way into the ISM. It admits a caller, runs a handler, checks what the
// handler changed, and commits the change together with its audit record.
//
// The gate owns the policy's records: users, roles, applications and the plant record. Everything
// else belongs to a [Subject], and the gate knows none of them by name.
//
// What a handler can do follows from the type that it is given:
//
//   - A [Read] has no way to write.
//   - A [Write] stages edits of the policy, and the gate checks each against the caller's scope.
//   - A subject's own tables need an [App], a [User] or another handle, and only a scope check returns one.
//   - Neither type gives access to the vault, to the raw transaction, or to a way to drop the audit record.
//
// A [Waiver] or a [RawStore] lifts these limits. Only package ism can make them, and it lists them all
// in exceptions.go.
//
// This package may import sealed, settings and the small helper packages. It must import no subject.
package gate

import (
	"context"
	"encoding/json"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sealed"
)

// A Subject is one part of the ISM, with its own operations and tables. There is no default
// implementation, so a new subject must answer each of these questions.
type Subject interface {
	// Handlers returns the subject's operations.
	Handlers() []Handler
	// Changed follows an edit of the policy, such as a rename or a removal, in the same commit.
	Changed(*Write, Unscoped, Diff)
	// Restored voids what a backup must not bring back, such as a token that was revoked since.
	Restored(*Write, Unscoped)
	// Expire closes or deletes what is out of date. It must write nothing if there is nothing to do.
	// It may run late: a server runs it each minute, and any other ISM only at a sign-in and for
	// Handler.ExpireFirst. So a handler must check a record's time too.
	Expire(*Write, Unscoped)
}

// A Checker is a Subject that can refuse an edit of the policy. It is also asked in a dry run.
type Checker interface {
	Check(*Read, Diff) error
}

// A Listener is a Subject that is shown every write with its audit records, last before the commit.
type Listener interface {
	Committing(*Write, Unscoped, Diff, []api.Record)
}

// A Gate stands before one store. It is safe for concurrent use, and several may share a store.
type Gate struct {
	db   *sealed.DB
	now  func() time.Time
	host string

	admission Admission
	subjects  []Subject
	handlers  map[string]Handler
	waived    []string // the names of operations

	compiled   atomic.Pointer[compiled]
	memos      sync.Map // of *sealed.Memo, by table
	roster     roster
	watchers   watchers
	allowances allowances
	downloads  downloads
	server     *server // nil unless this is a server
}

// New returns a gate that is ready for Register. Host is the name of the ISM's machine.
func New(db *sealed.DB, now func() time.Time, host string) *Gate {
	return &Gate{db: db, now: now, host: host}
}

// Register completes the gate. Subjects are told of changes, restores and expiry in the order given.
// It panics if an operation has two handlers, or a handler that does not fit its declaration.
func (g *Gate) Register(admission Admission, subjects ...Subject) {
	g.admission, g.subjects = admission, subjects
	g.handlers = make(map[string]Handler, 256)
	add := func(list []Handler) {
		for _, h := range list {
			if _, twice := g.handlers[h.op.Name]; twice {
				panic("gate: operation " + h.op.Name + " has two handlers")
			}
			if h.effect != h.op.Effect && !slices.Contains(g.waived, h.op.Name) {
				panic("gate: the handler of " + h.op.Name + " must read or write as the operation declares")
			}
			g.handlers[h.op.Name] = h
		}
	}
	add(downloadHandlers())
	for _, s := range subjects {
		add(s.Handlers())
	}
}

// Handles reports whether an operation has a handler.
func (g *Gate) Handles(op string) bool {
	_, known := g.handlers[op]
	return known
}

// Serve answers one call.
func (g *Gate) Serve(ctx context.Context, origin Origin, in api.Call) (reply json.RawMessage, err error) {
	defer background.CatchPanic(&err)
	h, known := g.handlers[in.Op]
	if !known {
		return nil, errNoOperation(in.Op)
	}
	if len(in.Body) > h.op.MaxBody {
		return nil, api.NewError(api.Invalid, "request.too_large",
			"the request to %s is larger than its limit of %d MiB", in.Op, h.op.MaxBody>>20)
	}
	c := g.NewCall(ctx, origin, in, h.op)
	for {
		reply, err = h.serve(c)
		if err == nil || c.slowWork.run == nil { // not errors.Is, since a handler may put the error in its own words
			return reply, c.conclude(err)
		}
		again := g.NewCall(ctx, origin, in, h.op)
		again.slowResults, again.autoRoles = nilsafe.With(c.slowResults, c.slowWork.name, c.slowWork.run(ctx)), c.autoRoles
		c = again
	}
}

func errNoOperation(name string) error {
	return api.NewError(api.Invalid, "gate.ism_no_operation", "this ISM has no operation %.64q", name).WithHint("It may be older than this panel.")
}

// Admit says whether a caller may send a large request, of which in holds only the start.
// A refusal is recorded. For a public operation, known says whether the caller is somebody.
func (g *Gate) Admit(ctx context.Context, origin Origin, in api.Call, known func(*Read) bool) error {
	h, handled := g.handlers[in.Op]
	if !handled {
		return errNoOperation(in.Op)
	}
	in.ID = ""
	c := g.NewCall(ctx, origin, in, h.op)
	return c.conclude(c.View(func(r *Read) error {
		if h.op.Needs[0] != api.Public || known(r) {
			return nil
		}
		return api.NewError(api.NotSignedIn, "gate.request_too_large_somebody_who",
			"the request to %s is too large for somebody who is not signed in", in.Op)
	}))
}

// Check reports whether the store can be reached and the key opens it.
func (g *Gate) Check(ctx context.Context) error {
	return g.ownWork(ctx).view(func(*tx) error { return nil })
}

// Close ends the downloads. Calls must have returned.
func (g *Gate) Close() { g.downloads.stop() }
