// Package review answers questions about who may do what, without anybody signing in or launching.
// It may import the gate and modules.
package review

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/modules"
)

// Subject is the reviews' part of the ISM.
type Subject struct{ modules *modules.Subject }

// New returns the subject.
func New(m *modules.Subject) *Subject { return &Subject{m} }

// Handlers returns the operations that try and report decisions.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.RecordedRead(api.Check, sub.check),
		gate.RecordedRead(api.CheckBatch, listing.Whole(checkBatch)),
		gate.RecordedRead(api.ReportAccess, reportAccess),
		gate.Reads(api.UserMenu, listing.Whole(sub.userMenu)),
		gate.Reads(api.RuleTry, tryRule),
	}
}

// Changed has nothing to do: this subject has no table.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored has nothing to do: this subject has no table.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: this subject has no table.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}
