// Package sessions owns login sessions: their records, whether one is good for a call, and how they end.
// Package signin opens them. It may import the gate, and no other subject.
package sessions

import (
	"cmp"
	"slices"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// Subject is the login sessions' part of the ISM.
type Subject struct {
	// Launches returns, by session ID, the paths that are running. A session has an entry, which may be
	// empty, for as long as any launch refers to it.
	Launches func(*gate.Read) map[string][]string
}

// Handlers returns the operations that lock, end and list sessions.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Writes(api.Logout, logout),
		gate.Writes(api.SessionLock, lock),
		gate.Reads(api.SessionList, sub.list).ExpireFirst(),
		gate.Writes(api.SessionEnd, sub.endOthers),
	}
}

// Changed carries renames into the sessions, and ends those of users who can no longer sign in.
func (*Subject) Changed(w *gate.Write, all gate.Unscoped, d gate.Diff) {
	users, roles, barred := d.MovedUsers(), d.MovedRoles(), barredBy(d, w.Now)
	if len(users)+len(roles)+len(barred) == 0 {
		return
	}
	for _, s := range slices.Collect(All(w.Read)) {
		if to := users[s.User]; to != "" || roles.Concern(s.Roles) {
			s.User, s.Roles = cmp.Or(to, s.User), roles.Apply(s.Roles)
			Save(w, all.Anybody(), s)
		}
		if how := barred[s.UserID]; how != "" && s.Ended == "" {
			End(w, all.Anybody(), s, how, gate.Detail{"by": cmp.Or(w.Entry.User, "the directory")})
		}
	}
}

// barredBy returns, by user ID, the users whom the edits lock, expire or remove.
func barredBy(d gate.Diff, now time.Time) map[string]Ending {
	barred := map[string]Ending{}
	for _, e := range d.Users {
		switch {
		case e.Before == nil:
		case e.After == nil:
			barred[e.Before.ID] = EndedByRemoval
		case e.After.Locked:
			barred[e.Before.ID] = endedByLock
		case e.After.DisabledByDirectory():
			barred[e.Before.ID] = endedByDirectory
		case e.After.Expired(now) && !e.Before.Expired(now):
			barred[e.Before.ID] = endedByExpiry
		}
	}
	return barred
}

// Restored ends every session, because any of them may have ended since the backup.
func (*Subject) Restored(w *gate.Write, all gate.Unscoped) {
	for _, s := range slices.Collect(All(w.Read)) {
		if s.Ended == "" {
			End(w, all.Anybody(), s, endedByRestore, gate.Detail{})
		}
	}
}

// endedKept is how long an ended session stays, to tell its panel why it ended.
const endedKept = 10 * time.Minute

// Expire ends the sessions that are idle or lost and run no program, and deletes those that ended long ago.
func (sub *Subject) Expire(w *gate.Write, all gate.Unscoped) {
	launches, who := sub.Launches(w.Read), all.Anybody()
	for _, s := range slices.Collect(All(w.Read)) {
		running, referred := launches[s.ID]
		switch {
		case s.Ended != "":
			if !referred && w.Now.Sub(s.EndedAt) > endedKept {
				table.Delete(w, who, s)
			}
		case len(running) > 0 || !Abandoned(w.Read, s):
		case s.Panel:
			End(w, who, s, endedLost, gate.Detail{"last_seen": s.Seen.UTC().Truncate(time.Second)})
		default:
			End(w, who, s, endedIdle, gate.Detail{"last_seen": s.LastActive.UTC().Truncate(time.Second)})
		}
	}
}
