package gate

import (
	"cmp"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/ticket"
)

// Admission tells the gate how to recognise callers. The subjects that give out tokens and certificates fill it in.
type Admission struct {
	// Machine judges the calling machine.
	Machine func(*Read) Machine
	// Person, Program and Module resolve the token of a login session, of a launch and of a module.
	// They name the caller in the record, even one whom they refuse.
	Person, Program, Module func(*Read) (Caller, error)
	// Bearers find out whose a token is, even one that is not good at this machine.
	Bearers []func(*Read) *Bearer
	// UseDue reports whether the caller's use of a login session is worth a write, and NoteUse writes it.
	UseDue  func(*Read, Caller) bool
	NoteUse func(*Write)
}

// A Caller is who makes a call, as this transaction sees them.
type Caller struct {
	// Credential is the record of the token: a login session, a launch, or a module's credential.
	Credential interface{ TicketID() string }

	Account   *Account        // nil for a module
	Access    *policy.Subject // the user with the session's active roles
	Scope     policy.Reach    // what they administer; nothing for a program
	Contested bool            // some roles are inactive because of a dynamic separation
	Narrowed  bool            // the session has chosen its roles

	// Node is what a program was launched as, or a module's application.
	Node *policy.Node
}

// A Bearer is the owner of a token, and the place where the token is good.
type Bearer struct {
	Record api.Record
	Place  Place
}

// A Machine is what a transaction knows of the calling machine.
type Machine struct {
	// Station and Enrolment are empty unless it is an enrolled station that is let in.
	Station, Enrolment string
	// Place stays set when a station is shut out, so that it can learn of that and report exits.
	Place   Place
	ShutOut *api.Error
}

// A Place is where a token was given out, and where it is good. The empty Place is any machine that
// has proved nothing.
type Place string

// OwnHome is the home that holds the store's key. It has every secret anyway, so it is let in even
// where stations are required. An administrator can always get back in there.
const OwnHome Place = "home"

// StationPlace returns the place of a station.
func StationPlace(station string) Place { return Place("station/" + names.Key(station)) }

// IsStation reports whether p is an enrolled station's.
func (p Place) IsStation() bool { return p != "" && p != OwnHome }

// Honours reports whether a token that was given out at a place is good at the calling machine.
func (r *Read) Honours(from Place) bool {
	here := r.Machine.Place
	return from == here || !from.IsStation() && !here.IsStation() && !r.Settings.RequireStation
}

// ByModule reports whether the call claims to come from a module, and not from a launch.
func (q *Request) ByModule() bool {
	return q.call.op.Needs[0] == api.OwnModule && strings.HasPrefix(q.Token(), ticket.ModulePrefix)
}

// byProgram reports whether the call is a running program's question.
func (c *Call) byProgram() bool {
	return c.op != nil && (c.op.Needs[0] == api.RunningLaunch || c.op.Needs[0] == api.OwnModule && !c.ByModule())
}

// ErrNotSignedIn returns a refusal that says how to sign in.
func ErrNotSignedIn(key, format string, args ...any) *api.Error {
	return api.NewError(api.NotSignedIn, key, format, args...).Advise(api.Say("hint.sign_in", "Sign in with `icp login NAME`."))
}

// ErrStation returns a refusal of the calling machine that says how to enrol it.
func ErrStation(key, format string, args ...any) *api.Error {
	return api.NewError(api.NotSignedIn, key, format, args...).At("station").Advise(api.Say("hint.enroll_station",
		"An administrator can get a code with `icp station add NAME`, for `icp connect URL --enroll CODE` on this machine."))
}

// admitMachine comes before all else, even a kept reply. So a password from a machine that is shut out is never judged.
func (t *tx) admitMachine() error {
	c := t.call
	if c.op == nil {
		return nil
	}
	t.Machine = c.gate.admission.Machine(&t.Read)
	if t.Machine.ShutOut == nil || c.op.Has(api.AnyMachine) {
		return nil
	}
	if name := c.gate.handlers[c.op.Name].nameCaller; name != nil {
		name(&t.Read)
	} else if b := t.bearer(); b != nil {
		t.nameBearer(b)
	}
	return t.Machine.ShutOut
}

func (t *tx) bearer() *Bearer {
	for _, find := range t.call.gate.admission.Bearers {
		if b := find(&t.Read); b != nil {
			return b
		}
	}
	return nil
}

// nameBearer puts a token's user in the record, with the machine that showed the token.
func (t *tx) nameBearer(b *Bearer) {
	b.Record.Event, b.Record.Station, b.Record.IP = t.Entry.Event, t.Entry.Station, t.Entry.IP
	t.Entry = b.Record
}

// UnknownToken returns the refusal of a token that is not good here. That is otherwise, unless the token is good somewhere else.
func (r *Read) UnknownToken(otherwise *api.Error) error {
	if b := r.tx.bearer(); b != nil && !r.Honours(b.Place) {
		r.tx.nameBearer(b)
		return ErrNotSignedIn("gate.token_given_another_machine", "this token was given to another machine, and works only there")
	}
	return otherwise
}

// NeedStation refuses a call that does not come from an enrolled station.
func (r *Read) NeedStation() error {
	if r.Machine.Station == "" {
		return ErrStation("gate.only_for_stations", "%s is for enrolled stations, and this machine is none", r.call.in.Op)
	}
	return nil
}

// MarkEmergency lets the call's record be found by the emergency access that a user has, if any.
func (q *Request) MarkEmergency(user *policy.Subject) {
	if hold := user.Emergency(); hold != nil {
		q.Detail["emergency"] = hold.ID
	}
}

// admit resolves the caller, and checks the operation's declared right.
func (t *tx) admit() (err error) {
	c := t.call
	recognise := c.gate.admission.Person
	switch {
	case c.op == nil || c.op.Needs[0] == api.Public:
		return nil
	case c.op.Needs[0] == api.EnrolledStation:
		return t.NeedStation()
	case c.ByModule():
		recognise = c.gate.admission.Module
	case c.byProgram():
		recognise = c.gate.admission.Program
	}
	t.caller, err = recognise(&t.Read)
	if err != nil {
		return err
	}
	t.Caller = t.caller
	return t.checkRight(c.op, c.in.Op)
}

// checkRight calls the operation by name in its refusal.
func (t *tx) checkRight(op *api.Declaration, name string) error {
	scope := t.caller.Scope
	switch {
	case slices.Contains([]api.Right{api.OwnSession, api.SignedIn, api.RunningLaunch, api.OwnModule}, op.Needs[0]),
		slices.Contains(op.Needs, api.AppAdmin) && len(scope.Apps) > 0,
		slices.ContainsFunc(scope.Rights.List(), func(r api.Right) bool { return slices.Contains(op.Needs, r) }):
		return nil
	}
	var rights []string
	for _, right := range op.Needs {
		if right != api.AppAdmin {
			rights = append(rights, string(right))
		}
	}
	return t.denied("scope.operation_needs", "%s needs %s", name, strings.Join(rights, " or "))
}

// denied completes a sentence that ends with what the caller lacks.
func (t *tx) denied(key, format string, args ...any) *api.Error {
	who := cmp.Or(nilsafe.Value(t.caller.Account).Name, "the caller")
	err := api.NewError(api.Denied, "scope.lacking", "%s, which %s does not have", api.Say(key, format, args...), who)
	if t.caller.Contested || t.caller.Narrowed {
		return err.Advise(api.Say("hint.not_all_roles_active", "Not all of your roles are active. Choose others, or ask an administrator."))
	}
	return err.Advise(api.Say("hint.ask_administrator", "Ask an administrator."))
}

func (t *tx) noteUse() {
	if admission := t.call.gate.admission; admission.UseDue(&t.Read, t.caller) {
		admission.NoteUse(t.writer())
	}
}
