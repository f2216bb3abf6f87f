// Package stations owns the enrolled workstations, their one-time codes and certificates, and the plant's
// certificate authority. It tells the gate which machine a call comes from.
// It may import the gate and sessions.
package stations

import (
	"slices"

	"github.com/icp/icp/internal/policy/lockout"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sessions"
)

// Subject is the stations' part of the ISM.
type Subject struct{ waiver gate.Waiver }

// New returns the subject.
func New(waiver gate.Waiver) *Subject { return &Subject{waiver} }

// Handlers returns the operations on stations.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Manual(api.StationAdd, add),
		gate.Reads(api.StationList, list),
		gate.Writes(api.StationRevoke, sub.revoke),
		gate.Writes(api.StationRemove, sub.remove),
		gate.Writes(api.StationEnroll, sub.enroll),
		gate.Writes(api.StationRenew, sub.renew),
	}
}

func startsRequiring(r *gate.Read, d gate.Diff) bool {
	return r.Settings.RequireStation && !d.SettingsBefore.RequireStation
}

// Check refuses to turn require_station on from a machine that it would shut out.
func (*Subject) Check(r *gate.Read, d gate.Diff) error {
	if startsRequiring(r, d) && r.Machine.Place == "" {
		return api.NewError(api.Invalid, "stations.require_station_would_shut_machine",
			"require_station would shut this machine out, since it is not an enrolled station").
			WithHint("Enrol it first, or set this from a station or in the server's own home.").At("settings", "require_station")
	}
	return nil
}

// Changed ends the sessions at other machines when require_station is turned on.
func (*Subject) Changed(w *gate.Write, all gate.Unscoped, d gate.Diff) {
	if startsRequiring(w.Read, d) {
		sessions.EndAt(w, all.Anybody(), "", sessions.EndedOffStation, gate.Detail{"by": w.Entry.User})
	}
}

// Restored voids the one-time codes, because any of them may have been used since the backup.
func (*Subject) Restored(w *gate.Write, all gate.Unscoped) {
	for _, st := range slices.Collect(table.All(w)) {
		if st.Code != "" {
			voidCode(w, all.Plant(), st)
			table.Put(w, all.Plant(), st.Name, st)
		}
	}
}

// Expire forgets old counts of wrong codes.
func (*Subject) Expire(w *gate.Write, all gate.Unscoped) {
	codeFailureTable.DeleteIf(w, all, func(f *lockout.Failures) bool { return f.Forgotten(w.Now) })
}
