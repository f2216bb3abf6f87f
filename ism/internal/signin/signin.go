// Package signin opens a login session, and tells its user who they are and what they may launch.
// It may import the gate, sessions, passwords, stations, newcomers, modules, launches and offline.
package signin

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/modules"
	"github.com/icp/icp/ism/internal/passwords"
)

// Subject is sign-in's part of the ISM.
type Subject struct {
	waiver    gate.Waiver
	passwords *passwords.Subject
	modules   *modules.Subject
	warners   []Warner
}

// A Warner tells who of trouble ahead. Its texts must hold no figure that keeps changing, because each change wakes every panel.
type Warner func(r *gate.Read, who gate.Caller) []string

// New returns the subject.
func New(waiver gate.Waiver, p *passwords.Subject, m *modules.Subject, warners ...Warner) *Subject {
	return &Subject{waiver, p, m, warners}
}

// Handlers returns the operations of signing in, and those about one's own session.
func (sub *Subject) Handlers() []gate.Handler {
	login := gate.Prepared(api.Login, sub.prove, sub.login).PadRefusal(sub.passwords.LeastRefusalTime)
	return []gate.Handler{
		gate.Reads(api.Welcome, welcome),
		gate.NamingCaller(login, func(r *gate.Read, req api.LoginRequest) { passwords.Claimed(r, req.Name) }),
		gate.Reads(api.Whoami, sub.whoami),
		gate.Writes(api.Activate, sub.activate),
		gate.Reads(api.Menu, listing.Whole(sub.menu)),
	}
}

// Changed has nothing to do: packages sessions and passwords own the records of a sign-in.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored has nothing to do: this subject has no table.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: this subject has no table.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}
