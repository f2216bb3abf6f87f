// Package api is the vocabulary of the ISM: its operations, their requests
// and replies, and its one error shape.
//
// An operation is one declaration here and one handler in the ISM. Routes
// and the OpenAPI document are derived from the declarations. Panels and
// servers may differ in version, so a client ignores reply fields that it does
// not know, and a server names the operation or field that it does not.
package api

import (
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
)

// A Conn carries calls to an ISM. It is safe for concurrent use.
type Conn interface {
	// Call returns the reply's JSON. A refusal is an *Error.
	Call(ctx context.Context, call Call) (json.RawMessage, error)
}

// A Call is one use of an operation.
type Call struct {
	Op    string
	Token string // the login session's or the launch's, or empty
	// ID makes a retry harmless: a write that repeats the ID of one applied in
	// the last hour gets that reply again. A Conn that retries sets it.
	ID   string
	Body json.RawMessage
	// Unattended marks a call that a timer made. It does not keep the login session awake.
	Unattended bool
}

// A Client is a connection, used as one login session or as nobody.
type Client struct {
	Conn  Conn
	Token string
	// Unattended is passed on in each Call.
	Unattended bool
}

// An Effect says what an operation leaves behind.
type Effect int

const (
	// Reads leaves nothing, unless it is refused.
	Reads Effect = iota + 1
	// Writes commits an audit record, with its changes if it has any.
	Writes
)

// A Declaration describes an operation to the gate, the routes and the manual.
type Declaration struct {
	Name    string
	Summary string
	Effect  Effect
	// Needs lists the rights of which the caller must hold one. The gate also
	// checks whatever the call changes against the caller's scope.
	Needs []Right
	// MaxBody limits the request's JSON, in bytes.
	MaxBody        int
	Request, Reply reflect.Type

	traits Trait
}

// A Trait is something about an operation that the gate, a server or a station must know.
type Trait uint

// The traits.
const (
	// AnyMachine operations are also served to a machine that is shut out.
	AnyMachine Trait = 1 << iota
	// BeforeSecondFactor operations are also served to a user who must first enrol a second factor.
	BeforeSecondFactor
	// ChecksSecret operations take a password or a code, so a server limits their rate like that of sign-ins.
	ChecksSecret
	// MayCheckSecret operations count as ChecksSecret when the request has a password.
	MayCheckSecret
	// LongPoll operations wait for a change. How long they take says nothing about the server.
	LongPoll
	// WorksOffline operations are answered by a station itself while the ISM cannot be reached.
	WorksOffline
	// MayBeAbandoned marks a write that a station stops waiting for when an outage begins.
	// The caller of any other write must learn what became of it.
	MayBeAbandoned
)

// Has reports whether the operation has a trait.
func (d *Declaration) Has(t Trait) bool { return d.traits&t != 0 }

// An Op is a declared operation with the types of its request and reply.
type Op[Request, Reply any] struct{ *Declaration }

// None is the request or reply of an operation that has nothing to say.
type None struct{}

// Named is a request that names one user, role, application or separation.
type Named struct {
	Name string `json:"name"`
}

// Call performs the operation.
func (op Op[Request, Reply]) Call(ctx context.Context, c Client, req Request) (Reply, error) {
	var reply Reply
	body, err := json.Marshal(req)
	if err != nil {
		return reply, fmt.Errorf("encoding %s: %w", op.Name, err)
	}
	data, err := c.Conn.Call(ctx, Call{Op: op.Name, Token: c.Token, Body: body, Unattended: c.Unattended})
	if err != nil {
		return reply, err
	}
	if err := json.Unmarshal(data, &reply); err != nil {
		return reply, fmt.Errorf("reading the reply to %s: %w", op.Name, err)
	}
	return reply, nil
}

// Limits on a request's JSON.
const (
	smallBody = 1 << 20
	largeBody = 16 << 20  // stored values, one large application
	bulkBody  = 128 << 20 // a whole plant
)

var declarations []*Declaration

// Declarations lists every operation.
func Declarations() []*Declaration { return slices.Clone(declarations) }

func declare[Request, Reply any](name string, effect Effect, summary string, needs ...Right) Op[Request, Reply] {
	if len(needs) == 0 {
		panic("api: operation " + name + " declares no right")
	}
	d := &Declaration{
		Name: name, Summary: summary, Effect: effect, Needs: needs, MaxBody: smallBody,
		Request: reflect.TypeFor[Request](), Reply: reflect.TypeFor[Reply](),
	}
	declarations = append(declarations, d)
	return Op[Request, Reply]{d}
}

func (op Op[Request, Reply]) upTo(maxBody int) Op[Request, Reply] {
	op.MaxBody = maxBody
	return op
}

func (op Op[Request, Reply]) with(traits Trait) Op[Request, Reply] {
	op.traits = traits
	return op
}
