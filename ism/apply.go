package ism

import (
	"cmp"
	"slices"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

const maxReported = 10_000

// apply stages what may remove things before what may refer to them. So a
// reference that the file does not repeat follows its target, and one that the
// file makes to something gone is refused.
func (c *call) apply(req api.ApplyRequest) (api.ApplyReply, error) {
	p := req.Policy
	steps := []func() error{
		func() error { return c.mergeSettings(p.Settings, p.Params) },
		func() error { return c.pruneRoles(p.Roles, req.Prune) },
		func() error { return c.applyApps(p.Apps, req.Prune) },
		func() error { return c.applyRoles(p.Roles) },
		func() error { return c.applySeparations(p.Separations, req.Prune) },
		func() error { return c.applyUsers(p.Users) },
	}
	for _, g := range req.Grants {
		steps = append(steps, func() error { return c.addEntry(g) })
	}
	for _, step := range append(steps, c.verify) {
		if err := step(); err != nil {
			return api.ApplyReply{}, err
		}
	}
	reply := api.ApplyReply{Changes: []api.Change{}}
	for change := range c.changes() {
		if reply.ChangeCount++; reply.ChangeCount <= maxReported {
			reply.Changes = append(reply.Changes, change)
		}
	}
	c.detail["count"] = reply.ChangeCount
	if req.DryRun {
		c.reportAccessChanges(&reply)
		c.detail["dry_run"] = true
	}
	return reply, nil
}

// once refuses a name that a policy gives twice.
type once map[string]bool

func (seen once) check(section, name string) error {
	if seen[names.Key(name)] {
		return api.Errorf(api.Invalid, "%q stands twice in %s; letter case does not tell names apart", name, section).At(section, name)
	}
	seen[names.Key(name)] = true
	return nil
}

// applyApps gives the applications, in the order listed, the places in the
// menu that they have between them, and new places at its end.
func (c *call) applyApps(apps []api.App, prune bool) error {
	named := once{}
	var staged []*api.App
	var places []int
	for _, given := range apps {
		if err := cmp.Or(checkApp(&given), named.check("apps", given.Name)); err != nil {
			return err
		}
		app := &given
		var err error
		if c.apps.get(given.Name) == nil {
			err = c.apps.add(app)
		} else if app, err = c.apps.change(given.Name, 0); err == nil {
			places = append(places, app.Order)
			given.Order = app.Order
			err = c.apps.replace(app, given)
		}
		if err != nil {
			return err
		}
		staged = append(staged, app)
	}
	slices.Sort(places)
	if len(places) < len(staged) {
		for next := c.nextOrder(); len(places) < len(staged); next++ {
			places = append(places, next)
		}
	}
	for i, app := range staged {
		app.Order = places[i]
	}
	if prune {
		for _, app := range c.apps.all() {
			if !named[names.Key(app.Name)] {
				if err := c.dropApp(app.Name); err != nil {
					return err
				}
			}
		}
	}
	c.followApps()
	return nil
}

// pruneRoles removes the roles that are not named. A built-in one loses only
// what was added to it.
func (c *call) pruneRoles(named []api.Role, prune bool) error {
	if !prune {
		return nil
	}
	keep, gone := map[string]bool{}, moves{}
	for _, role := range named {
		keep[names.Key(role.Name)] = true
	}
	for _, role := range c.roles.all() {
		if keep[names.Key(role.Name)] {
			continue
		}
		role, err := c.roles.change(role.Name, 0)
		if err != nil {
			return err
		}
		if policy.IsBuiltIn(role.Name) {
			*role = api.Role{Identity: role.Identity, Name: role.Name}
		} else {
			c.roles.remove(role)
			gone[role.Name] = ""
		}
	}
	if len(gone) > 0 {
		c.followRoles(gone)
	}
	return nil
}

func (c *call) applyRoles(roles []api.Role) error {
	named := once{}
	for _, given := range roles {
		if err := cmp.Or(checkRole(&given), named.check("roles", given.Name)); err != nil {
			return err
		}
		var err error
		if role := c.roles.get(given.Name); role == nil {
			err = c.roles.add(&given)
		} else if role, err = c.roles.change(given.Name, 0); err == nil {
			given.Name = role.Name
			err = c.roles.replace(role, given)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *call) applySeparations(list []api.Separation, prune bool) error {
	named := once{}
	for _, s := range list {
		if err := cmp.Or(named.check("separations", s.Name), c.putSeparation(c.separationIndex(s.Name), s)); err != nil {
			return err
		}
	}
	if prune {
		all := c.changeSeparations()
		*all = slices.DeleteFunc(*all, func(s api.Separation) bool { return !named[names.Key(s.Name)] })
	}
	return nil
}

func (c *call) applyUsers(edits []api.UserEdit) error {
	named := once{}
	for _, e := range edits {
		if err := named.check("users", e.Name); err != nil {
			return err
		}
		if staged := c.users.stage(e.Name); staged == nil {
			if _, err := c.newUser(e); err != nil {
				return err
			}
		} else {
			staged.follows = false
			if err := c.editUser(staged.after, e); err != nil {
				return err
			}
		}
	}
	return nil
}

// reportAccessChanges works out who would gain and lose what.
func (c *call) reportAccessChanges(reply *api.ApplyReply) {
	if !c.drafted() {
		return
	}
	access := func(p policy.Policy, a *account) []*policy.Node {
		if a == nil {
			return nil
		}
		if s := p.Subject(&a.User, c.now); s.Barred() == "" {
			return s.Permissions()
		}
		return nil
	}
	for e := range c.affected(c.draftsPolicy()) {
		change := api.AccessChange{User: cmp.Or(e.after, e.before).Name}
		for n := range paired(access(c.policy, e.before), access(c.next, e.after), func(n **policy.Node) string { return names.Key((*n).Path) }) {
			switch {
			case n.before == nil:
				change.Gains = append(change.Gains, (*n.after).Path)
			case n.after == nil:
				change.Loses = append(change.Loses, (*n.before).Path)
			case (*n.before).Rule() != (*n.after).Rule():
				change.NewRule = append(change.NewRule, (*n.after).Path)
			}
		}
		if len(change.Gains)+len(change.Loses)+len(change.NewRule) == 0 {
			continue
		}
		if reply.AccessCount++; reply.AccessCount <= maxReported {
			reply.Access = append(reply.Access, change)
		}
	}
	slices.SortFunc(reply.Access, func(a, b api.AccessChange) int { return cmp.Compare(names.Key(a.User), names.Key(b.User)) })
}
