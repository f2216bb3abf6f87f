package modules

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sessions"
)

// Committing queues, in the call's own transaction, what its edits and its audit records mean to the modules.
func (sub *Subject) Committing(w *gate.Write, all gate.Unscoped, d gate.Diff, records []api.Record) {
	present := d.PlantAfter.Modules
	if len(present) == 0 {
		return
	}
	users, admins, logins := userNotices(w.Read, d), adminNotices(w.Read, d), sessionNotices(records)
	for _, id := range slices.Sorted(maps.Keys(present)) {
		if notices := slices.Concat(users, admins[id], logins); len(notices) > 0 {
			sub.post(w, openMailbox(w, all.App(appWithID(id))), present[id], notices)
		}
	}
}

func userNotices(r *gate.Read, d gate.Diff) (notices []notice) {
	for _, e := range d.Users {
		a, name := cmp.Or(e.After, e.Before), module.ChangeUserStatus
		fields := api.Fields{"UserName": a.Name, "UserID": a.ID, "Status": "active"}
		switch {
		case e.Before == nil:
			name, fields["FullName"], fields["Email"], fields["Department"] = module.NewUser, a.FullName, a.Email, a.Department
		case e.After == nil:
		case e.Before.Name != a.Name:
			fields["FormerName"] = e.Before.Name
		case e.Before.Locked == a.Locked && e.Before.Expires.Equal(a.Expires):
			continue
		}
		switch {
		case e.After == nil:
			fields["Status"] = "removed"
		case a.Locked:
			fields["Status"] = "locked"
		case a.Expired(r.Now):
			fields["Status"] = "expired"
		}
		if !a.Expires.IsZero() {
			fields["Expires"] = a.Expires.UTC().Format(time.RFC3339)
		}
		notices = append(notices, notice{name, fields})
	}
	return notices
}

// adminNotices returns, by application ID, the users who have become its admins by whatever route. A new module is
// told of those that it already has.
func adminNotices(r *gate.Read, d gate.Diff) map[string][]notice {
	before, after := d.PlantBefore, d.PlantAfter
	administered := maps.Clone(after.Modules)
	maps.DeleteFunc(administered, func(_, name string) bool { return len(after.Admins[name]) == 0 })
	if len(administered) == 0 || d.Empty() {
		return nil
	}
	everybody := d.AffectsEverybody()
	for id, name := range administered {
		everybody = everybody || !slices.Equal(before.Admins[before.Modules[id]], after.Admins[name])
	}
	notices := map[string][]notice{}
	for e := range d.Affected(everybody) {
		if e.After == nil {
			continue
		}
		has := d.Next.Subject(&e.After.User, r.Now).Standing()
		for id, name := range administered {
			if has.Manages(name) && (e.Before == nil || !r.Policy.Subject(&e.Before.User, r.Now).Standing().Manages(before.Modules[id])) {
				notices[id] = append(notices[id], notice{module.NewModuleAdmin, api.Fields{"UserName": e.After.Name, "UserID": e.After.ID}})
			}
		}
	}
	for _, list := range notices {
		slices.SortFunc(list, func(a, b notice) int { return strings.Compare(a.fields["UserName"], b.fields["UserName"]) })
	}
	return notices
}

func sessionNotices(records []api.Record) (notices []notice) {
	for _, r := range records {
		name := module.Login
		if r.Event == api.Logout.Name {
			name = module.Logout
		} else if r.Event != api.Login.Name {
			continue
		}
		if r.Outcome == api.OutcomeOK && r.Session != "" && !sessions.IsOfflineID(r.Session) { // an offline session is long past
			notices = append(notices, notice{name, api.Fields{"UserName": r.User, "UserID": r.UserID, "Session": r.Session, "Station": r.Station, "IP": r.IP}})
		}
	}
	return notices
}
