// Package programs answers the questions of running programs and of web gateways. It owns each application's key.
// It may import the gate, identity, sessions, secrets, modules and launches.
package programs

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/identity"
	"github.com/icp/icp/ism/internal/modules"
)

// Subject is the running programs' part of the ISM.
type Subject struct {
	waiver  gate.Waiver
	modules *modules.Subject
}

// New returns the subject.
func New(waiver gate.Waiver, m *modules.Subject) *Subject { return &Subject{waiver, m} }

// Handlers returns the operations that a program calls with its launch's token.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Reads(api.AskWhoami, sub.whoami),
		gate.Reads(api.AskCan, sub.askCan),
		gate.Manual(api.AskConfig, askConfig),
		gate.Reads(api.AskEncrypt, encrypt),
		gate.Reads(api.AskDecrypt, decrypt),
		gate.Prepared(api.AskLog, allowLog, log),
		gate.Reads(api.IdentityKeys, identityKeys),
		gate.Manual(api.WebDecide, sub.decidePage),
	}
}

// Changed makes the key that an application's identities need. Its own key is kept by its permanent ID, which no other application gets.
func (*Subject) Changed(w *gate.Write, all gate.Unscoped, d gate.Diff) {
	for _, e := range d.Apps {
		if e.After != nil && e.After.IdentityAlgorithm != "" {
			identity.MakeKey(w, all.Plant(), e.After.IdentityAlgorithm)
		}
	}
}

// Restored has nothing to do: the keys must go on opening what programs encrypted.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: keys have no end.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}
