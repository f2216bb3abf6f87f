// Package roles has the operations on roles, grants, assignments and separations of duty. The records themselves are the gate's.
// It may import the gate and accounts.
package roles

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
)

// Subject is the roles' part of the ISM.
type Subject struct{}

// Handlers returns the operations on roles and separations.
func (*Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Reads(api.RoleList, list),
		gate.Reads(api.RoleGet, get),
		gate.Writes(api.RoleAdd, add),
		gate.Writes(api.RoleEdit, edit),
		gate.Writes(api.RoleRemove, remove),
		gate.Writes(api.RoleGrant, grant),
		gate.Writes(api.RoleRevoke, revoke),
		gate.Writes(api.RoleAssign, assign),
		gate.Writes(api.RoleUnassign, unassign),
		gate.Reads(api.SeparationList, listing.Whole(listSeparations)),
		gate.Writes(api.SeparationSet, setSeparation),
		gate.Writes(api.SeparationRemove, removeSeparation),
	}
}

// Changed has nothing to do: the gate carries renames through the policy's own records.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored has nothing to do: this subject has no table.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: an assignment's end is judged at each use.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}
