// Package apps has the operations that list, add, edit, move and remove applications. The records themselves are the gate's.
// It may import the gate and secrets.
package apps

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
)

// Subject is the applications' part of the ISM.
type Subject struct{}

// Handlers returns the operations on applications.
func (*Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Reads(api.AppList, listing.Whole(list)),
		gate.Reads(api.AppTree, listing.Whole(tree)),
		gate.Reads(api.AppGet, get),
		gate.Writes(api.AppAdd, add),
		gate.Writes(api.AppEdit, edit),
		gate.Writes(api.AppMove, move),
		gate.Writes(api.AppRemove, remove),
	}
}

// Changed has nothing to do: the gate carries renames through the policy's own records.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored has nothing to do: this subject has no table.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: an application has no end.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}
