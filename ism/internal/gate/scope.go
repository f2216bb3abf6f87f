package gate

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/fields"
	"github.com/icp/icp/ism/internal/nilsafe"
)

// A scopeCheck holds all the access code for edits of the policy. An operation's declared right only lets
// the caller in. Here, each edited record must be of a kind that the caller manages, and nobody's
// administrative power may change by more than the caller has.
type scopeCheck struct{ *tx }

// hasNoUser reports whether the call is trusted to edit without a user whose scope could be checked.
func (t scopeCheck) hasNoUser() bool { return t.waived && t.caller.Account == nil }

// edits checks the resolved edits. The users whom they affect without editing them are checked with
// the invariants, in the same pass.
func (t scopeCheck) edits() *api.Error {
	if t.hasNoUser() {
		return nil
	}
	for _, e := range t.apps.edits {
		if err := t.app(e); err != nil {
			return err.At("apps", cmp.Or(e.After, e.Before).Name)
		}
	}
	for _, e := range t.roles.edits {
		if err := t.role(e); err != nil {
			return err.At("roles", cmp.Or(e.After, e.Before).Name)
		}
	}
	for _, e := range t.users.edits {
		if err := t.user(e); err != nil {
			return err.At("users", cmp.Or(e.After, e.Before).Name)
		}
	}
	before, after := t.found.plant, t.plant()
	switch {
	case !maps.Equal(before.Settings, after.Settings) && !t.caller.Scope.Rights.Has(policy.System):
		return t.denied("scope.changing_settings_needs", "changing settings needs %s", policy.System).At("settings")
	case t.separationsGiven && t.separationsChanged() && !t.caller.Scope.Rights.Has(policy.Roles):
		return t.needs(policy.Roles, api.Say("action.change_separations", "changing separations"))
	case !maps.Equal(before.Params, after.Params):
		return t.params(before.Params, after.Params)
	}
	return nil
}

func (t scopeCheck) needs(rights policy.Rights, action api.Phrase) *api.Error {
	if missing := rights &^ t.caller.Scope.Rights; missing != 0 {
		return t.denied("scope.action_needs", "%s needs %s", action, missing)
	}
	return nil
}

// within refuses power that the caller could not give to others.
func (t scopeCheck) within(power policy.Reach, whose api.Phrase) *api.Error {
	if lacking := t.caller.Scope.Lacks(power); !lacking.IsZero() {
		return t.denied("scope.power", "%s %s", whose, lacking)
	}
	return nil
}

// params checks a change of the plant's parameters. One that an auto rule reads says who holds that role.
func (t scopeCheck) params(before, after map[string]api.Value) *api.Error {
	rights := t.caller.Scope.Rights
	if rights&(policy.Apps|policy.System) == 0 {
		return t.denied("scope.changing_parameters_needs", "changing parameters needs %s", policy.Apps).At("params")
	}
	if rights&(policy.Roles|policy.Users|policy.System) != 0 {
		return nil
	}
	changed := slices.DeleteFunc(slices.Concat(slices.Sorted(maps.Keys(after)), slices.Sorted(maps.Keys(before))), func(name string) bool {
		return before[name] == after[name]
	})
	for _, role := range t.plant().AutoRoles {
		reads := policy.ReadsOf(nilsafe.Value(t.roles.Get(role)).Auto)
		if i := slices.IndexFunc(changed, func(name string) bool { return reads.Has("param", name) }); i >= 0 {
			action := api.Say("action.change_auto_param", "changing the parameter %s, which decides who holds the role %s,", changed[i], role)
			return t.needs(policy.Roles, action).At("params", changed[i])
		}
	}
	return nil
}

func (t scopeCheck) role(e *Edit[api.Role]) *api.Error {
	before, after := nilsafe.Value(e.Before), nilsafe.Value(e.After)
	name := cmp.Or(after.Name, before.Name)
	if !e.follows {
		rest := after
		rest.Identity, rest.Grants, rest.Denies = before.Identity, before.Grants, before.Denies
		if !fields.Same(before, rest) || !t.managesAll(differing(before.Grants, after.Grants), differing(before.Denies, after.Denies)) {
			if err := t.needs(policy.Roles, api.Say("action.change_role", "changing the role %s", name)); err != nil {
				return err
			}
		}
	}
	if t.caller.Scope.Rights.Has(policy.Admin) {
		return nil
	}
	// For a role that is added or removed, the missing side is what everyone holds anyway.
	gave, denied := t.policy.RoleReach(cmp.Or(before.Name, api.RoleEveryone))
	gives, denies := t.next.RoleReach(cmp.Or(after.Name, api.RoleEveryone))
	moved := gave.Diff(gives).Plus(policy.Reach{Rights: denied ^ denies})
	if before.Auto != after.Auto {
		moved = gave.Plus(gives).Plus(policy.Reach{Rights: denied | denies})
	}
	return t.within(t.withoutRenamed(moved), api.Say("power.role_change", "this change to the role %s concerns", name))
}

func (t scopeCheck) user(e *Edit[Account]) *api.Error {
	if e.follows || t.caller.Scope.Rights.Has(policy.Admin) {
		return nil
	}
	before, after := nilsafe.Value(e.Before), nilsafe.Value(e.After)
	name := cmp.Or(after.Name, before.Name)
	if e.After != nil && !t.managesAll(differing(before.Grants, after.Grants), differing(before.Denies, after.Denies)) {
		if err := t.needs(policy.Roles, api.Say("action.change_grants", "changing the grants and denies of %s", name)); err != nil {
			return err
		}
	}
	// A grant counts even if the user has the right already, because the role that gives it may end.
	added := slices.DeleteFunc(slices.Clone(after.Grants), func(grant string) bool { return slices.Contains(before.Grants, grant) })
	if len(added) > 0 {
		given := policy.Reach{Rights: t.next.Subject(&api.User{Grants: added}, t.Now).GrantedRights()}
		if err := t.within(given, api.Say("power.given", "this gives %s", name)); err != nil {
			return err
		}
	}
	if e.After == nil && before.Directory != nil {
		back := withAllGroups(api.User{Name: name, Directory: before.Directory})
		whose := api.Say("power.from_directory", "the directory would bring %s back with", name)
		if err := t.within(t.policy.Subject(back, t.Now).Potential(), whose); err != nil {
			return err
		}
	}
	rest := after
	rest.Identity, rest.Grants, rest.Denies = before.Identity, before.Grants, before.Denies
	if fields.Same(before, rest) {
		return nil
	}
	rest.Roles, rest.RoleUntil, rest.EmergencyRoles = before.Roles, before.RoleUntil, before.EmergencyRoles
	if onlyRoles := fields.Same(before, rest); !onlyRoles || !t.caller.Scope.Rights.Has(policy.Roles) {
		if err := t.needs(policy.Users, api.Say("action.change_user", "changing the user %s", name)); err != nil {
			return err
		}
	}
	if e.Before == nil {
		return nil
	}
	return t.within(t.policy.Subject(&before.User, t.Now).Potential(), accountHas(name))
}

func accountHas(name string) api.Phrase {
	return api.Say("power.of_account", "the account %s has", name)
}

// holder checks how a user's power and sign-in change, by whatever route.
func (t scopeCheck) holder(name string, before, after *policy.Subject) *api.Error {
	if t.hasNoUser() || t.caller.Scope.Rights.Has(policy.Admin) {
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
		moved = moved.Plus(before.Standing().Diff(after.Standing())) // a right for emergencies may have become permanent
	}
	if before != nil && after != nil && len(before.Contested())+len(after.Contested()) > 0 {
		// A dynamic separation takes power from a session that chooses no roles.
		was, _ := before.InSession(nil)
		is, _ := after.InSession(nil)
		moved = moved.Plus(was.Reach().Diff(is.Reach()))
	}
	if before != nil && after != nil && len(nilsafe.Value(after.User.Directory).Withheld) > 0 {
		// With a conflict gone, the next sync gives what was withheld.
		was, is := t.policy.Subject(withAllGroups(*before.User), t.Now), t.next.Subject(withAllGroups(*after.User), t.Now)
		if !reflect.DeepEqual(was.Contested(), is.Contested()) {
			moved = moved.Plus(is.Potential().Diff(has))
		}
	}
	if err := t.within(t.withoutRenamed(moved), api.Say("power.changed", "this would change whether %s has", name)); err != nil || before == nil || after == nil {
		return err
	}
	return t.signIn(before.User, after.User)
}

// withAllGroups returns u with the directory's withheld roles too.
func withAllGroups(u api.User) *api.User {
	entry := nilsafe.Value(u.Directory)
	entry.Roles, u.Directory = slices.Concat(entry.Roles, entry.Withheld), &entry
	return &u
}

// withoutRenamed leaves out the applications that this call renames or removes. Their admins lose the
// old name and gain the new one, which is no change of power.
func (t scopeCheck) withoutRenamed(power policy.Reach) policy.Reach {
	power.Apps = slices.DeleteFunc(power.Apps, func(app string) bool {
		return t.found.plant.Admins[app] == nil && t.wasRenamedTo(app) || t.apps.Get(app) == nil
	})
	return power
}

func (t scopeCheck) wasRenamedTo(app string) bool {
	return slices.ContainsFunc(t.apps.edits, func(e *Edit[api.App]) bool {
		return e.Before != nil && e.After != nil && e.After.Name == app && e.Before.Name != app
	})
}

// managesAll reports whether the caller is an admin of every application that
// the grants and denies name.
func (t scopeCheck) managesAll(lists ...[]string) bool {
	return !slices.ContainsFunc(slices.Concat(lists...), func(entry string) bool {
		app, _, _ := strings.Cut(entry, "/")
		return !t.caller.Scope.Manages(app)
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
