// Package access owns the access lists on applications' own objects. Package acl has the lists' logic.
// It may import the gate, and no other subject.
package access

import (
	"slices"

	"github.com/icp/icp/internal/policy/acl"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// Subject is the access lists' part of the ISM.
type Subject struct{ pages acl.Cache }

// Handlers returns the operations on access lists.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Reads(api.ACLList, sub.list),
		gate.Writes(api.ACLSet, sub.set),
		gate.Writes(api.ACLRemove, sub.remove),
		gate.Reads(api.ACLCheck, sub.check),
		gate.Reads(api.AskAccess, sub.ask),
	}
}

// Check refuses to remove a role that an access list denies something. Its members would gain that, in
// a place where nobody is looking.
func (sub *Subject) Check(r *gate.Read, d gate.Diff) error {
	for _, role := range gate.Removed(d.Roles) {
		h := listsOf(r, role.ID)
		if len(h.Apps) == 0 {
			continue
		}
		for _, app := range r.AppsInOrder() {
			for _, e := range sub.openList(r, h, app.ID).All() {
				if len(e.Deny) > 0 {
					return api.NewError(api.Invalid, "access.role_cannot_removed_while_access",
						"the role %s cannot be removed while the access list of %s denies it something, such as %s on %s",
						role.Name, app.Name, e.Deny[0], e.Resource).
						WithHint("Its members would gain that. See `icp acl list %s --role %q`, and remove those denies first.", app.Name, role.Name)
				}
			}
		}
	}
	return nil
}

// Changed deletes the lists of the users, roles and applications that are removed. Lists know these by
// permanent ID, so a rename changes nothing, and a name that is used again inherits nothing.
func (sub *Subject) Changed(w *gate.Write, all gate.Unscoped, d gate.Diff) {
	scope := all.AppAccess()
	dropAll := func(holderID string) {
		h := listsOf(w.Read, holderID)
		for appID := range h.Apps {
			dropList(w, scope, h, appID)
		}
	}
	for _, a := range gate.Removed(d.Users) {
		dropAll(a.ID)
	}
	for _, role := range gate.Removed(d.Roles) {
		dropAll(role.ID)
	}
	apps := gate.Removed(d.Apps)
	if len(apps) == 0 {
		return
	}
	for _, h := range slices.Collect(holderTable.All(w)) {
		for _, app := range apps {
			if h.Apps[app.ID].Entries > 0 {
				dropList(w, scope, h, app.ID)
			}
		}
	}
}

// Restored has nothing to do: the lists are policy, like the roles of the backup.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: an entry has no end.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}
