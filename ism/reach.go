package ism

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/placeholder"
	"github.com/icp/icp/ism/api"
)

// This file holds all the access code for administration. An operation's
// declared right only opens the door: here each thing touched must be of a
// kind that the caller manages, and nobody's administrative power may change
// by more than the caller has.

// checkActedOn checks what a call acted on without editing it.
func (c *call) checkActedOn() *api.Error {
	for _, app := range c.actedOnApps {
		switch {
		case app == api.BuiltInApp && !c.reach.Rights.Has(policy.System):
			return c.denied("the stored values of %s need %s", app, policy.System)
		case app != api.BuiltInApp && !c.reach.Rights.Has(policy.Config) && !c.reach.Manages(app):
			return c.denied("the stored values of %.200s need %s", app, policy.Config)
		}
	}
	for _, app := range c.actedOnLists {
		if !c.reach.Rights.Has(policy.Roles) && !c.reach.Manages(app) {
			return c.denied("the access list of %.200s needs %s", app, policy.Roles)
		}
	}
	for _, a := range c.actedOnUsers {
		if err := c.within(c.policy.Subject(&a.User, c.now).Potential(), "the account "+a.Name+" has"); err != nil {
			return err
		}
	}
	return nil
}

// checkReach checks the settled edits. The users whom they affect without
// editing are checked with the invariants, in the same pass.
func (c *call) checkReach() *api.Error {
	if c.session == nil {
		return nil // only a handler's own follow-ups get here without a caller
	}
	for _, e := range c.apps.edits {
		if err := c.reachApp(e); err != nil {
			return err.At("apps", cmp.Or(e.after, e.before).Name)
		}
	}
	for _, e := range c.roles.edits {
		if err := c.reachRole(e); err != nil {
			return err.At("roles", cmp.Or(e.after, e.before).Name)
		}
	}
	for _, e := range c.users.edits {
		if err := c.reachUser(e); err != nil {
			return err.At("users", cmp.Or(e.after, e.before).Name)
		}
	}
	before, after := c.found.plant, c.plant()
	switch {
	case !maps.Equal(before.Settings, after.Settings) && !c.reach.Rights.Has(policy.System):
		return c.denied("changing settings needs %s", policy.System).At("settings")
	case !maps.Equal(before.Params, after.Params) && c.reach.Rights&(policy.Apps|policy.System) == 0:
		return c.denied("changing parameters needs %s", policy.Apps).At("params")
	case c.separationsGiven && c.separationsChanged():
		return c.needs(policy.Roles, "changing separations")
	}
	return nil
}

func (c *call) needs(rights policy.Rights, action string) *api.Error {
	if missing := rights &^ c.reach.Rights; missing != 0 {
		return c.denied("%s needs %s", action, missing)
	}
	return nil
}

// within refuses power that the caller could not hand out.
func (c *call) within(power policy.Reach, whose string) *api.Error {
	if lacking := c.reach.Lacks(power); lacking != "" {
		return c.denied("%s %s", whose, lacking)
	}
	return nil
}

func (c *call) reachApp(e *edit[api.App]) *api.Error {
	if e.follows {
		return nil
	}
	before, name := orZero(e.before), cmp.Or(e.after, e.before).Name
	if err := c.needs(policy.Apps, "changing the application "+name); err != nil || e.after == nil {
		return err
	}
	if !slices.Equal(before.Admins, e.after.Admins) {
		if err := c.needs(policy.Roles|policy.Config, "choosing the admins of "+name); err != nil {
			return err.At("admins")
		}
	}
	if !runsTheSame(&before, e.after) {
		return c.needs(policy.Config, "changing what "+name+" runs, which could expose its stored values,")
	}
	return nil
}

// runsTheSame compares all but the fields that are known to be harmless, so
// that a field added later is guarded until somebody decides otherwise.
func runsTheSame(before, after *api.App) bool {
	running := func(a api.App) api.App {
		a.Identity, a.Name, a.Order, a.Title, a.Titles, a.Description = api.Identity{}, "", 0, "", nil, ""
		a.Essential, a.Rule, a.Params, a.Admins, a.Functions = false, "", nil, nil, nil
		a.Mode = cmp.Or(a.Mode, api.Terminal)
		return a
	}
	runningFunction := func(f api.Function) api.Function {
		f.Path, f.Title, f.Titles, f.Description = "", "", nil, ""
		f.Hidden, f.Rule, f.DataRule, f.Reauth, f.Approval = false, "", "", false, ""
		return f
	}
	known := map[string]api.Function{}
	for _, f := range before.Functions {
		known[f.Path] = f
	}
	added := false
	for _, f := range after.Functions {
		old, had := known[f.Path]
		if !sameFields(runningFunction(old), runningFunction(f)) {
			return false
		}
		added = added || !had
	}
	return sameFields(running(*before), running(*after)) && (!added || !passesFunction(after))
}

// passesFunction reports whether any text of an application has {{function}} in it.
func passesFunction(app *api.App) bool {
	whole, _ := json.Marshal(app) // plain data
	for tokens := json.NewDecoder(bytes.NewReader(whole)); ; {
		token, err := tokens.Token()
		if err != nil {
			return false
		}
		text, _ := token.(string)
		if refs, _ := placeholder.Refs(text); slices.Contains(refs, placeholder.Ref{Kind: placeholder.Function}) {
			return true
		}
	}
}

func (c *call) reachRole(e *edit[api.Role]) *api.Error {
	before, after := orZero(e.before), orZero(e.after)
	name := cmp.Or(after.Name, before.Name)
	if !e.follows {
		rest := after
		rest.Identity, rest.Grants, rest.Denies = before.Identity, before.Grants, before.Denies
		if !sameFields(before, rest) || !c.managesAll(differing(before.Grants, after.Grants), differing(before.Denies, after.Denies)) {
			if err := c.needs(policy.Roles, "changing the role "+name); err != nil {
				return err
			}
		}
	}
	if c.reach.Rights.Has(policy.Admin) {
		return nil
	}
	// A role that is not there stands for what everyone holds anyway.
	gave, denied := c.policy.RoleReach(cmp.Or(before.Name, api.RoleEveryone))
	gives, denies := c.next.RoleReach(cmp.Or(after.Name, api.RoleEveryone))
	moved := gave.Diff(gives).Plus(policy.Reach{Rights: denied ^ denies})
	if before.Auto != after.Auto {
		moved = gave.Plus(gives).Plus(policy.Reach{Rights: denied | denies})
	}
	return c.within(c.renamed(moved), "this change to the role "+name+" concerns")
}

func (c *call) reachUser(e *edit[account]) *api.Error {
	if e.follows || c.reach.Rights.Has(policy.Admin) {
		return nil
	}
	before, after := orZero(e.before), orZero(e.after)
	name := cmp.Or(after.Name, before.Name)
	if e.after != nil && !c.managesAll(differing(before.Grants, after.Grants), differing(before.Denies, after.Denies)) {
		if err := c.needs(policy.Roles, "changing the grants and denies of "+name); err != nil {
			return err
		}
	}
	// Even a right that they have already, since the role that gives it may end.
	added := slices.DeleteFunc(slices.Clone(after.Grants), func(grant string) bool { return slices.Contains(before.Grants, grant) })
	if len(added) > 0 {
		if err := c.within(policy.Reach{Rights: c.next.Subject(&api.User{Grants: added}, c.now).GrantedRights()}, "this gives "+name); err != nil {
			return err
		}
	}
	if e.after == nil && before.Directory != nil {
		back := withAllGroups(api.User{Name: name, Directory: before.Directory})
		if err := c.within(c.policy.Subject(back, c.now).Potential(), "the directory would bring "+name+" back with"); err != nil {
			return err
		}
	}
	rest := after
	if rest.Identity, rest.Grants, rest.Denies = before.Identity, before.Grants, before.Denies; sameFields(before, rest) {
		return nil
	}
	rest.Roles, rest.RoleUntil, rest.EmergencyRoles = before.Roles, before.RoleUntil, before.EmergencyRoles
	if onlyRoles := sameFields(before, rest); !onlyRoles || !c.reach.Rights.Has(policy.Roles) {
		if err := c.needs(policy.Users, "changing the user "+name); err != nil {
			return err
		}
	}
	if e.before == nil {
		return nil
	}
	return c.within(c.policy.Subject(&before.User, c.now).Potential(), "the account "+name+" has")
}

// reachHolder checks how a user's power changes, by whatever route.
func (c *call) reachHolder(name string, before, after *policy.Subject) *api.Error {
	if c.session == nil || c.reach.Rights.Has(policy.Admin) {
		return nil
	}
	var had, has policy.Reach
	if before != nil {
		had = before.Potential()
	}
	if after != nil {
		has = after.Potential()
	}
	moved := had.Diff(has)
	if before != nil && after != nil && len(before.User.EmergencyRoles) > 0 {
		moved = moved.Plus(before.Standing().Diff(after.Standing())) // what could be taken may now be held
	}
	if before != nil && after != nil && len(before.Contested())+len(after.Contested()) > 0 {
		// A dynamic separation takes power from a session that chooses no roles.
		was, _ := before.InSession(nil)
		is, _ := after.InSession(nil)
		moved = moved.Plus(was.Reach().Diff(is.Reach()))
	}
	if before != nil && after != nil && len(orZero(after.User.Directory).Withheld) > 0 {
		// With a conflict gone, the next sync gives what was withheld.
		was, is := c.policy.Subject(withAllGroups(*before.User), c.now), c.next.Subject(withAllGroups(*after.User), c.now)
		if !reflect.DeepEqual(was.Contested(), is.Contested()) {
			moved = moved.Plus(is.Potential().Diff(has))
		}
	}
	return c.within(c.renamed(moved), "this would change whether "+name+" has")
}

// withAllGroups returns u with the directory's withheld roles too.
func withAllGroups(u api.User) *api.User {
	entry := orZero(u.Directory)
	entry.Roles, u.Directory = slices.Concat(entry.Roles, entry.Withheld), &entry
	return &u
}

// renamed leaves out the applications that this call renames or removes: that
// their admins lose the old name and gain the new is no change of power.
func (c *call) renamed(power policy.Reach) policy.Reach {
	power.Apps = slices.DeleteFunc(power.Apps, func(app string) bool {
		return c.found.plant.Admins[app] == nil && c.wasRenamedTo(app) || c.apps.get(app) == nil
	})
	return power
}

func (c *call) wasRenamedTo(app string) bool {
	return slices.ContainsFunc(c.apps.edits, func(e *edit[api.App]) bool {
		return e.before != nil && e.after != nil && e.after.Name == app && e.before.Name != app
	})
}

// managesAll reports whether the caller is an admin of every application that
// the grants and denies name.
func (c *call) managesAll(lists ...[]string) bool {
	return !slices.ContainsFunc(slices.Concat(lists...), func(entry string) bool {
		app, _, _ := strings.Cut(entry, "/")
		return !c.reach.Manages(app)
	})
}

// differing returns the members of only one of the lists.
func differing(a, b []string) []string {
	count := map[string]int{}
	for _, member := range a {
		count[member]++
	}
	for _, member := range b {
		count[member]--
	}
	maps.DeleteFunc(count, func(_ string, n int) bool { return n == 0 })
	return slices.Collect(maps.Keys(count))
}

func (c *call) separationsChanged() bool {
	before, after := c.found.plant.Separations, c.plant().Separations
	return len(before)+len(after) > 0 && !reflect.DeepEqual(before, after)
}

func orZero[T any](p *T) T {
	if p == nil {
		p = new(T)
	}
	return *p
}
