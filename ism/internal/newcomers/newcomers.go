// Package newcomers owns the requests for an account that people make at the sign-in screen.
// It may import the gate, accounts and passwords.
//
// A request is not an account. It is found by its reference, and nobody looks at its name until an
// administrator does. So it does not show a stranger which names are taken, and it cannot take a name.
package newcomers

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/passwords"
)

// Subject is the account requests' part of the ISM.
type Subject struct {
	waiver    gate.Waiver
	passwords *passwords.Subject
}

// New returns the subject.
func New(waiver gate.Waiver, p *passwords.Subject) *Subject { return &Subject{waiver, p} }

// Handlers returns the operations on requests.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Prepared(api.RequestAdd, sub.hash, sub.add),
		gate.Reads(api.RequestList, listing.Whole(list)),
		gate.Writes(api.RequestApprove, approve),
		gate.Writes(api.RequestDecline, decline),
	}
}

// Changed has nothing to do: a request refers to no user, role or application.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored has nothing to do: a request gives no access until an administrator approves it.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: old requests are ignored, and the next new request deletes them.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}

// CountWaiting returns how many requests wait for an administrator.
func CountWaiting(r *gate.Read) int { return len(waitingRequests(r)) }
