// Package emergency owns emergency access: taking a role for a short time, its end, and its review by an auditor.
// It may import the gate, sessions and passwords.
package emergency

import (
	"cmp"
	"slices"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/passwords"
)

// Subject is emergency access's part of the ISM.
type Subject struct {
	waiver    gate.Waiver
	passwords *passwords.Subject
	launches  Launches
	describe  func(*gate.Read, gate.Caller) api.Session
}

// Launches are the running programs. An emergency access is named by its ID.
type Launches interface {
	Move(w *gate.Write, who gate.User, from, to string)
	StillUsing(r *gate.Read, id string) (path string)
	ChooseRoles(r *gate.Read, who gate.Caller, roles []string) (gate.Caller, *api.Error)
}

// New returns the subject. Describe makes the reply about a login session.
func New(waiver gate.Waiver, p *passwords.Subject, launches Launches, describe func(*gate.Read, gate.Caller) api.Session) *Subject {
	return &Subject{waiver, p, launches, describe}
}

// Handlers returns the operations on emergency access.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Prepared(api.EmergencyTake, sub.prove, sub.take),
		gate.Writes(api.EmergencyEnd, endOwn),
		gate.Writes(api.EmergencyRevoke, revoke),
		gate.Reads(api.EmergencyList, list),
		gate.Writes(api.EmergencyReview, sub.review).ExpireFirst(),
	}
}

// Check refuses to allow a user an emergency role that a separation would keep them from taking.
// It is better to learn that now than in the emergency.
func (*Subject) Check(r *gate.Read, d gate.Diff) error {
	for _, e := range d.Users {
		if e.After == nil || e.Follows() {
			continue
		}
		for _, role := range e.After.EmergencyRoles {
			if e.Before != nil && slices.Contains(e.Before.EmergencyRoles, role) {
				continue
			}
			holder := e.After.User
			holder.Emergency = &api.EmergencyHold{Role: role, Until: r.Now.Add(time.Second)}
			if conflict := d.Next.Subject(&holder, r.Now).CheckSeparations(); conflict != nil {
				return api.NewError(api.Invalid, "emergency.role_would_conflict", "in an emergency %s", conflict).
					WithHint("Name somebody else, or change the separation.").At("users", holder.Name, "emergency_roles", role)
			}
		}
	}
	return nil
}

// Changed follows renames, and ends the access of users who are removed, locked, or no longer allowed the role.
func (*Subject) Changed(w *gate.Write, all gate.Unscoped, d gate.Diff) {
	who := all.Anybody()
	followRenames(w, who, d.MovedUsers(), d.MovedRoles())
	for _, edit := range d.Users {
		if edit.Before == nil || edit.Before.Emergency == nil {
			continue
		}
		if a := edit.After; a != nil {
			if a.Emergency != nil && !a.Locked && slices.Contains(a.EmergencyRoles, a.Emergency.Role) {
				continue
			}
			w.SetEmergency(who, a.Name, a.ID, nil)
		}
		if e := ByID(w.Read, edit.Before.Emergency.ID); e != nil && e.How == "" {
			recordEnd(w, who, e, revoked)
		}
	}
}

// followRenames lets a user or role that is removed keep its last name.
func followRenames(w *gate.Write, who gate.User, users, roles gate.Moves) {
	if len(users)+len(roles) == 0 {
		return
	}
	for _, e := range slices.AppendSeq(slices.Collect(openTable.All(w)), reviewedTable.All(w)) {
		renamed := users[e.User] != "" && nilsafe.Value(w.Users.Get(users[e.User])).ID == e.UserID
		if renamed {
			e.User = users[e.User]
		}
		if renamed || roles[e.Role] != "" {
			e.Role = cmp.Or(roles[e.Role], e.Role)
			save(w, who, e)
		}
	}
}

// Restored ends all emergency access, because any of it may have been ended since the backup.
func (*Subject) Restored(w *gate.Write, all gate.Unscoped) {
	for _, e := range slices.Collect(openTable.All(w)) {
		if e.How == "" {
			end(w, all.Anybody(), e, restored)
		}
	}
}

// Expire records the access whose time has run out. The role is gone on time even if this runs late.
func (*Subject) Expire(w *gate.Write, all gate.Unscoped) {
	for _, e := range slices.Collect(openTable.All(w)) {
		if e.How == "" && !w.Now.Before(e.Until) {
			end(w, all.Anybody(), e, ranOut)
		}
	}
}
