package setup

import (
	"cmp"
	"slices"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/plainsecret"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/accounts"
	"github.com/icp/icp/ism/internal/apps"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/roles"
)

const maxReported = 10_000

// apply stages the steps that may remove things before the steps that may refer to them. So a
// reference that the file does not repeat follows its target, and a reference in the file to something
// removed is refused.
func apply(w *gate.Write, req api.ApplyRequest) (api.ApplyReply, error) {
	p := req.Policy
	steps := []func() error{
		func() error { return w.ChangeSettings(p.Settings, p.Params) },
		func() error { return pruneRoles(w, p.Roles, req.Prune) },
		func() error { return applyApps(w, p.Apps, req.Prune) },
		func() error { return applyRoles(w, p.Roles) },
		func() error { return applySeparations(w, p.Separations, req.Prune) },
		func() error { return applyUsers(w, p.Users) },
	}
	for _, g := range req.Grants {
		steps = append(steps, func() error { return roles.AddGrant(w, g) })
	}
	for _, step := range append(steps, w.Verify) {
		if err := step(); err != nil {
			return api.ApplyReply{}, err
		}
	}
	reply := api.ApplyReply{Changes: []api.Change{}}
	for change := range w.Diff().Changes() {
		reply.ChangeCount++
		if reply.ChangeCount <= maxReported {
			reply.Changes = append(reply.Changes, change)
		}
	}
	for _, app := range p.Apps {
		reply.Warnings = append(reply.Warnings, plainsecret.Warnings(app)...)
	}
	reply.Warnings = reply.Warnings[:min(len(reply.Warnings), maxReported)]
	w.Detail["count"] = reply.ChangeCount
	if req.DryRun {
		reportAccessChanges(w, &reply)
		w.Detail["dry_run"] = true
	}
	return reply, nil
}

// seenNames finds a name that a policy gives twice.
type seenNames map[string]bool

func (seen seenNames) check(section, name string) error {
	if seen[names.Key(name)] {
		return api.NewError(api.Invalid, "setup.stands_twice",
			"%q stands twice in %s; letter case does not tell names apart", name, section).At(section, name)
	}
	seen[names.Key(name)] = true
	return nil
}

// applyApps gives the applications, in the order listed, the menu positions that they had before. New applications
// add positions at the end.
func applyApps(w *gate.Write, list []api.App, prune bool) error {
	named := seenNames{}
	var staged []*api.App
	var places []int
	for _, given := range list {
		if err := cmp.Or(apps.Check(&given), named.check("apps", given.Name)); err != nil {
			return err
		}
		app := &given
		var err error
		if w.Apps.Get(given.Name) == nil {
			err = w.Apps.Add(app)
		} else if app, err = w.Apps.Change(given.Name, 0); err == nil {
			places = append(places, app.Order)
			given.Order = app.Order
			err = w.ReplaceApp(app, given)
		}
		if err != nil {
			return err
		}
		staged = append(staged, app)
	}
	slices.Sort(places)
	if len(places) < len(staged) {
		for next := apps.NextOrder(w.Read); len(places) < len(staged); next++ {
			places = append(places, next)
		}
	}
	for i, app := range staged {
		app.Order = places[i]
	}
	if prune {
		for _, app := range w.Apps.Sorted() {
			if !named[names.Key(app.Name)] {
				gone, err := w.Apps.Change(app.Name, 0)
				if err != nil {
					return err
				}
				w.RemoveApp(gone)
			}
		}
	}
	w.FollowApps()
	return nil
}

// pruneRoles removes the roles that are not named. A built-in one loses only
// what was added to it.
func pruneRoles(w *gate.Write, named []api.Role, prune bool) error {
	if !prune {
		return nil
	}
	keep := map[string]bool{}
	var gone []*api.Role
	for _, role := range named {
		keep[names.Key(role.Name)] = true
	}
	for _, role := range w.Roles.Sorted() {
		if keep[names.Key(role.Name)] {
			continue
		}
		role, err := w.Roles.Change(role.Name, 0)
		if err != nil {
			return err
		}
		if policy.IsBuiltIn(role.Name) {
			*role = api.Role{Identity: role.Identity, Name: role.Name}
		} else {
			gone = append(gone, role)
		}
	}
	w.RemoveRoles(gone...)
	return nil
}

func applyRoles(w *gate.Write, list []api.Role) error {
	named := seenNames{}
	for _, given := range list {
		if err := cmp.Or(roles.Check(&given), named.check("roles", given.Name)); err != nil {
			return err
		}
		var err error
		if role := w.Roles.Get(given.Name); role == nil {
			err = w.Roles.Add(&given)
		} else if role, err = w.Roles.Change(given.Name, 0); err == nil {
			given.Name = role.Name
			err = w.ReplaceRole(role, given)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func applySeparations(w *gate.Write, list []api.Separation, prune bool) error {
	named := seenNames{}
	for _, s := range list {
		if err := cmp.Or(named.check("separations", s.Name), roles.PutSeparation(w, roles.SeparationIndex(w.Read, s.Name), s)); err != nil {
			return err
		}
	}
	if prune {
		all := w.ChangeSeparations()
		*all = slices.DeleteFunc(*all, func(s api.Separation) bool { return !named[names.Key(s.Name)] })
	}
	return nil
}

func applyUsers(w *gate.Write, edits []api.UserEdit) error {
	named := seenNames{}
	for _, e := range edits {
		if err := named.check("users", e.Name); err != nil {
			return err
		}
		var err error
		if a := w.Users.ChangeIfThere(e.Name); a == nil {
			_, err = accounts.Stage(w, e)
		} else if fault := accounts.Edit(w.Read, a, e); fault != nil {
			err = fault
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// reportAccessChanges works out who would gain and lose what.
func reportAccessChanges(w *gate.Write, reply *api.ApplyReply) {
	d := w.Diff()
	if d.Empty() {
		return
	}
	access := func(p policy.Policy, a *gate.Account) []*policy.Node {
		if a == nil {
			return nil
		}
		if s := p.Subject(&a.User, w.Now); s.Barred().IsZero() {
			return s.Permissions()
		}
		return nil
	}
	for e := range d.Affected(!d.OnlyUsers()) {
		change := api.AccessChange{User: cmp.Or(e.After, e.Before).Name}
		for n := range gate.Paired(access(w.Policy, e.Before), access(d.Next, e.After), func(n **policy.Node) string { return names.Key((*n).Path) }) {
			switch {
			case n.Before == nil:
				change.Gains = append(change.Gains, (*n.After).Path)
			case n.After == nil:
				change.Loses = append(change.Loses, (*n.Before).Path)
			case (*n.Before).Rule() != (*n.After).Rule():
				change.NewRule = append(change.NewRule, (*n.After).Path)
			}
		}
		if len(change.Gains)+len(change.Loses)+len(change.NewRule) == 0 {
			continue
		}
		reply.AccessCount++
		if reply.AccessCount <= maxReported {
			reply.Access = append(reply.Access, change)
		}
	}
	slices.SortFunc(reply.Access, func(a, b api.AccessChange) int { return cmp.Compare(names.Key(a.User), names.Key(b.User)) })
}
