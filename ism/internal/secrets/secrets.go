// Package secrets owns the applications' stored values and their history.
// It may import the gate, and no other subject.
package secrets

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
)

// Subject is the stored values' part of the ISM.
type Subject struct{}

// Handlers returns the operations on stored values.
func (*Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Reads(api.ConfigList, listing.Whole(listValues)),
		gate.Reads(api.ConfigHistory, listing.Whole(valueHistory)),
		gate.Writes(api.ConfigGet, revealValue),
		gate.Writes(api.ConfigSet, setValue),
		gate.Writes(api.ConfigRollback, rollBackValue),
		gate.Writes(api.ConfigRemove, removeValue),
	}
}

// Check refuses to remove an application that still has stored values.
func (*Subject) Check(r *gate.Read, d gate.Diff) error {
	for _, app := range gate.Removed(d.Apps) {
		if values := IndexOf(r, app).Values; len(values) > 0 {
			return api.NewError(api.Invalid, "secrets.application_cannot_removed_while_stored",
				"the application %s cannot be removed while it has stored values, such as %s", app.Name, values[0].Name).
				WithHint("Use `icp app release` or `icp config remove` first.")
		}
	}
	return nil
}

// Changed has nothing to do: values are kept by the application's permanent ID, and Check prevents its removal.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored has nothing to do: a backup's values are what a restore is for.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: old versions go when a new one is added.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}
