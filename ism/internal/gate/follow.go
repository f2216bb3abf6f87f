package gate

import (
	"cmp"
	"slices"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/nilsafe"
)

// Moves maps stored names to their new ones, or to "" for those that are removed.
type Moves map[string]string

// Concern reports whether any name in the list moves.
func (m Moves) Concern(list []string) bool {
	return slices.ContainsFunc(list, func(name string) bool {
		_, moved := m[name]
		return moved
	})
}

// Apply returns the list with the moves made. It keeps nil apart from empty, which a session's roles
// rely on.
func (m Moves) Apply(list []string) []string {
	out := list[:0:0]
	for _, name := range list {
		if to, moved := m[name]; !moved {
			out = append(out, name)
		} else if to != "" {
			out = append(out, to)
		}
	}
	return out
}

// RenameUser gives a changed account another name, also where applications name it as an admin.
func (w *Write) RenameUser(a *Account, typed string) error {
	from, f := a.Name, follower{w.tx}
	to, fault := names.User(typed)
	if fault != nil {
		return fault.At("name")
	}
	if err := f.checkUnmentioned("name", from, to); err != nil {
		return err
	}
	if !names.Same(from, to) && !names.Has(a.FormerNames, from) {
		a.FormerNames = append(a.FormerNames, from)
	}
	f.followAdmins("user:", Moves{from: to})
	return f.users.rename(a, to)
}

// RemoveUsers removes changed accounts, also where applications name them as admins.
func (w *Write) RemoveUsers(accounts ...*Account) {
	gone := Moves{}
	for _, a := range accounts {
		gone[a.Name] = ""
		w.tx.users.remove(a)
	}
	follower{w.tx}.followAdmins("user:", gone)
}

// ReplaceRole gives a changed role the content of another. A new name is carried into all that refers to the role.
func (w *Write) ReplaceRole(role *api.Role, with api.Role) error {
	from, f := role.Name, follower{w.tx}
	if err := f.roles.replace(role, with); err != nil || role.Name == from {
		return err
	}
	if policy.IsBuiltIn(from) {
		return api.NewError(api.Invalid, "gate.built_role_cannot_renamed", "the built-in role %s cannot be renamed", from).At("name")
	}
	if err := f.checkUnmentioned("roles", from, role.Name); err != nil {
		return err
	}
	f.followRoles(Moves{from: role.Name})
	return nil
}

// RemoveRoles removes changed roles, also from all that refers to them.
func (w *Write) RemoveRoles(roles ...*api.Role) {
	gone := Moves{}
	for _, role := range roles {
		gone[role.Name] = ""
		w.tx.roles.remove(role)
	}
	if len(gone) > 0 {
		follower{w.tx}.followRoles(gone)
	}
}

// ReplaceApp gives a changed application the content of another. FollowApps must come after the last one.
func (w *Write) ReplaceApp(app *api.App, with api.App) error { return w.tx.apps.replace(app, with) }

// RemoveApp removes a changed application. FollowApps must come after the last one.
func (w *Write) RemoveApp(app *api.App) { w.tx.apps.remove(app) }

// FollowApps carries the staged edits of applications into grants and denies.
func (w *Write) FollowApps() { follower{w.tx}.followApps() }

// A follower carries renames and removals into the policy's records that refer to the names.
type follower struct{ *tx }

func (t follower) followRoles(m Moves) {
	for role := range t.roles.All() {
		if m.Concern(role.Inherits) {
			t.roles.follow(role.Name).Inherits = m.Apply(role.Inherits)
		}
	}
	for a := range t.users.All() {
		if !m.Concern(a.GivenRoles()) && !m.Concern(nilsafe.Value(a.Directory).Withheld) && !m.Concern(a.EmergencyRoles) {
			continue
		}
		a = t.users.follow(a.Name)
		if entry := a.Directory; entry != nil {
			entry.Roles, entry.Withheld = m.Apply(entry.Roles), m.Apply(entry.Withheld)
		}
		for _, name := range a.Roles {
			if until, ends := a.RoleUntil[name]; ends && m.Concern([]string{name}) {
				delete(a.RoleUntil, name)
				if m[name] != "" {
					a.RoleUntil[m[name]] = until
				}
			}
		}
		a.Roles, a.EmergencyRoles = m.Apply(a.Roles), m.Apply(a.EmergencyRoles)
		if a.Emergency != nil {
			a.Emergency.Role = cmp.Or(m[a.Emergency.Role], a.Emergency.Role)
		}
	}

	p := t.changePlant()
	for i := range p.Separations {
		p.Separations[i].Roles = m.Apply(p.Separations[i].Roles)
	}
	p.Separations = slices.DeleteFunc(p.Separations, func(s api.Separation) bool { return len(s.Roles) <= s.Max })
	t.followInSettings(m)
	t.followAdmins("role:", m)
	for app := range t.apps.All() {
		for i, f := range app.Functions {
			// An approval whose role is removed stays, and the resolver refuses it.
			if to, moved := m[f.Approval]; moved {
				t.apps.follow(app.Name).Functions[i].Approval = cmp.Or(to, f.Approval)
			}
		}
	}
}

// followInSettings carries renames of roles into the settings. A removed role stays named, and the
// resolver refuses it. Otherwise, whoever manages roles could lift the need for a second factor.
func (t follower) followInSettings(m Moves) {
	_ = t.respellSettingRoles(func(role string) (string, *api.Error) { // the resolver meets any error again
		if to := m[role]; to != "" {
			return to, nil
		}
		return role, nil
	})
}

func (t follower) followAdmins(kind string, m Moves) {
	admins := Moves{}
	for from, to := range m {
		admins[kind+from] = ""
		if to != "" {
			admins[kind+from] = kind + to
		}
	}
	for app := range t.apps.All() {
		if admins.Concern(app.Admins) {
			t.apps.follow(app.Name).Admins = admins.Apply(app.Admins)
		}
	}
}

func (t follower) followApps() {
	grants, denies := movedEntries(t.apps.edits)
	if len(grants) == 0 {
		return
	}
	for role := range t.roles.All() {
		if grants.Concern(role.Grants) || grants.Concern(role.Denies) {
			role = t.roles.follow(role.Name)
			role.Grants, role.Denies = grants.Apply(role.Grants), denies.Apply(role.Denies)
		}
	}
	for a := range t.users.All() {
		if grants.Concern(a.Grants) || grants.Concern(a.Denies) {
			a = t.users.follow(a.Name)
			a.Grants, a.Denies = grants.Apply(a.Grants), denies.Apply(a.Denies)
		}
	}
}

// movedEntries returns what edits of applications do to grants and to denies. A grant goes with its node.
// A deny is removed only with its whole application. Otherwise it stays, and the resolver refuses it.
func movedEntries(edits []*Edit[api.App]) (grants, denies Moves) {
	grants, denies = Moves{}, Moves{}
	for _, e := range edits {
		for from, to := range movedPaths(e) {
			grants[from], grants[from+"/*"] = to, ""
			if to != "" {
				grants[from+"/*"] = to + "/*"
			}
			if to != "" || e.After == nil {
				denies[from], denies[from+"/*"] = grants[from], grants[from+"/*"]
			}
		}
	}
	return grants, denies
}

// movedPaths returns the paths that an edit respells or removes.
func movedPaths(e *Edit[api.App]) Moves {
	if e.Before == nil {
		return nil
	}
	paths := func(app *api.App) map[string]string { // by the key of the part below the application
		if app == nil {
			return nil
		}
		all := map[string]string{"": app.Name}
		for _, f := range app.Functions {
			all[names.Key(f.Path)] = app.Name + "/" + f.Path
		}
		return all
	}
	moved, after := Moves{}, paths(e.After)
	for key, from := range paths(e.Before) {
		if after[key] != from {
			moved[from] = after[key]
		}
	}
	return moved
}

// checkUnmentioned refuses to rename a role or user that a rule or one of its parameters names. The
// rule would come to mean something else without anybody noticing.
func (t follower) checkUnmentioned(field, name, to string) error {
	reads := map[string]policy.Reads{} // many functions share one rule
	mentions := func(rule string, own map[string]api.Value) bool {
		if _, known := reads[rule]; !known {
			reads[rule] = policy.ReadsOf(rule)
		}
		return reads[rule].NoticesRename(field, name, to, t.plant().Params, own)
	}
	refuse := func(place string) error {
		return api.NewError(api.Invalid, "gate.cannot_renamed_while_rule_names", "%s cannot be renamed while the rule of %s names it", name, place).
			WithHint("Change that rule first, or the parameter that it reads.").At("name")
	}
	for app := range t.apps.All() {
		if mentions(app.Rule, app.Params) {
			return refuse(app.Name)
		}
		for _, f := range app.Functions {
			if mentions(f.Rule, app.Params) || mentions(f.DataRule, app.Params) {
				return refuse(app.Name + "/" + f.Path)
			}
		}
	}
	for _, auto := range t.plant().AutoRoles {
		if role := t.roles.Get(auto); role != nil && mentions(role.Auto, nil) {
			return refuse("the role " + auto)
		}
	}
	return nil
}
