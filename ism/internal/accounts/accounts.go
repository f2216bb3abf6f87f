// Package accounts has the operations that list, add, edit, lock and remove users. The records themselves are the gate's.
// It may import the gate and passwords.
package accounts

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/passwords"
)

// Subject is the users' part of the ISM.
type Subject struct{ passwords *passwords.Subject }

// New returns the subject.
func New(p *passwords.Subject) *Subject { return &Subject{p} }

// Handlers returns the operations on users.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Reads(api.UserList, list),
		gate.Reads(api.UserGet, get),
		gate.Prepared(api.UserAdd, sub.hashFirstPassword, Add),
		gate.Writes(api.UserSet, set),
		gate.Writes(api.UserLock, lock),
		gate.Writes(api.UserUnlock, unlock),
		gate.Writes(api.UserRemove, remove),
	}
}

// Changed has nothing to do: the gate carries renames through the policy's own records.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored has nothing to do: this subject has no table.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: an account's end is judged at each use.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}
