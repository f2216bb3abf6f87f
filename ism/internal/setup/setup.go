// Package setup has the operations on a plant's whole set-up: settings, apps.toml in both directions, and user lists.
// It may import the gate, accounts, roles and apps.
package setup

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// Subject is the set-up's part of the ISM.
type Subject struct{}

// Handlers returns the operations on the whole set-up.
func (*Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Reads(api.SettingsGet, getSettings),
		gate.Writes(api.SettingsSet, setSettings),
		gate.WithDryRun(api.Apply, func(req api.ApplyRequest) bool { return req.DryRun }, apply),
		gate.RecordedRead(api.Export, export),
		gate.WithDryRun(api.UserImport, func(req api.UserImportRequest) bool { return req.DryRun }, importUsers),
	}
}

// Changed has nothing to do: the gate carries renames of roles into the settings.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored has nothing to do: this subject has no table.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: this subject has no table.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}
