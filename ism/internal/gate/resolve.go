package gate

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/settings"
)

// resolveEdits resolves every reference in the edited records, drops the edits that change nothing,
// and compiles the result. It refuses an unknown reference by name.
func (t *tx) resolveEdits() *api.Error {
	res := resolver{tx: t, tree: t.policy, roleNames: map[string]string{}}
	if len(t.apps.edits) > 0 {
		res.tree = policy.New(policy.Shared{}, &t.draft)
	}
	if err := res.all(); err != nil {
		return err
	}
	t.users.identify(t.state)
	t.roles.identify(t.state)
	t.apps.identify(t.state)
	t.updatePlantIndexes()
	t.next = t.policy
	if t.editsPolicy() {
		t.next = compile(t.store, 0, t.plant()).policy.Over(&t.draft).Remembering(t.call.autoRoles)
	}
	return nil
}

// updatePlantIndexes brings up to date what the plant record repeats from roles and applications.
func (t *tx) updatePlantIndexes() {
	for _, e := range t.roles.edits {
		if e.Before != nil && e.Before.Auto != "" {
			p := t.changePlant()
			p.AutoRoles = slices.DeleteFunc(p.AutoRoles, func(name string) bool { return name == e.Before.Name })
		}
		if e.After != nil && e.After.Auto != "" {
			p := t.changePlant()
			p.AutoRoles = append(p.AutoRoles, e.After.Name)
		}
	}
	for _, e := range t.apps.edits {
		if e.Before != nil && len(e.Before.Admins) > 0 {
			delete(t.changePlant().Admins, e.Before.Name)
		}
		if e.After != nil && len(e.After.Admins) > 0 {
			t.changePlant().Admins = nilsafe.With(t.plant().Admins, e.After.Name, e.After.Admins)
		}
		if e.Before != nil && e.Before.Module != "" {
			delete(t.changePlant().Modules, e.Before.ID)
		}
		if e.After != nil && e.After.Module != "" {
			t.changePlant().Modules = nilsafe.With(t.plant().Modules, e.After.ID, e.After.Name)
		}
	}

	p, old := t.newPlant, t.found.plant
	if p == nil {
		return
	}
	slices.Sort(p.AutoRoles)
	if !maps.Equal(p.Settings, old.Settings) || !maps.Equal(p.Params, old.Params) {
		p.Revision++
	} else if bytes.Equal(sealed.Encode(t.store, p), sealed.Encode(t.store, old)) {
		t.newPlant = nil
	}
}

// A resolver spells each reference as the record that it names is spelt.
type resolver struct {
	*tx
	tree      policy.Policy
	roleNames map[string]string // from the name as given to the name as stored
}

func (r resolver) all() *api.Error {
	for _, e := range r.apps.edits {
		if e.After != nil {
			if err := r.app(e.After); err != nil {
				return err.At("apps", e.After.Name)
			}
		}
	}
	for _, e := range r.roles.edits {
		if role := e.After; role != nil {
			if err := r.roleList(&role.Inherits); err != nil {
				return err.At("roles", role.Name, "inherits")
			}
			if err := r.entries("role "+role.Name, &role.Grants, &role.Denies); err != nil {
				return err.At("roles", role.Name)
			}
		}
	}
	for _, e := range r.users.edits {
		if e.After != nil {
			if err := r.user(&e.After.User); err != nil {
				return err.At("users", e.After.Name)
			}
		}
	}
	if r.newPlant != nil {
		for i := range r.newPlant.Separations {
			s := &r.newPlant.Separations[i]
			if err := r.roleList(&s.Roles); err != nil {
				return err.At("separations", s.Name, "roles")
			}
			if err := checkSeparation(s); err != nil {
				return err.At("separations", s.Name)
			}
		}
		return r.respellSettingRoles(r.role)
	}
	return nil
}

func (r resolver) role(name string) (string, *api.Error) {
	if r.roleNames[name] == "" {
		role := r.roles.Get(strings.TrimSpace(name))
		if role == nil {
			return "", r.roles.Unknown(name)
		}
		r.roleNames[name] = role.Name
	}
	return r.roleNames[name], nil
}

func (r resolver) roleList(list *[]string) *api.Error { return respell(list, r.role) }

// respell replaces each member of a list by its stored spelling, once.
func respell(list *[]string, stored func(string) (string, *api.Error)) *api.Error {
	out := make([]string, 0, len(*list))
	seen := make(map[string]bool, len(*list))
	for _, given := range *list {
		name, err := stored(given)
		if err != nil {
			return err.At(given)
		}
		if !seen[name] {
			out, seen[name] = append(out, name), true
		}
	}
	*list = out
	return nil
}

func (r resolver) user(u *api.User) *api.Error {
	if err := r.roleList(&u.Roles); err != nil {
		return err.At("roles")
	}
	u.Roles = slices.DeleteFunc(u.Roles, func(name string) bool { return name == api.RoleEveryone })
	if len(u.EmergencyRoles) > 0 {
		if err := r.roleList(&u.EmergencyRoles); err != nil {
			return err.At("emergency_roles")
		}
		if slices.Contains(u.EmergencyRoles, api.RoleEveryone) {
			return api.NewError(api.Invalid, "gate.every_user_holds",
				"every user holds %s, so it cannot be taken", api.RoleEveryone).At("emergency_roles")
		}
	}
	var until map[string]time.Time
	for _, given := range slices.Sorted(maps.Keys(u.RoleUntil)) {
		i := names.Index(u.Roles, given)
		if i < 0 {
			return api.NewError(api.Invalid, "gate.not_assigned_role",
				"%s is not assigned the role %q, so that cannot end", u.Name, given).At("role_until", given)
		}
		until = nilsafe.With(until, u.Roles[i], u.RoleUntil[given])
	}
	u.RoleUntil = until
	return r.entries("user "+u.Name, &u.Grants, &u.Denies)
}

func (r resolver) entries(owner string, grants, denies *[]string) *api.Error {
	if err := respell(grants, func(entry string) (string, *api.Error) { return resolveEntry(r.tx, r.tree, entry) }); err != nil {
		return err.At("grants")
	}
	err := respell(denies, func(entry string) (string, *api.Error) {
		stored, err := resolveEntry(r.tx, r.tree, entry)
		if old, _ := r.policy.Resolve(entry); err != nil && old != nil {
			// The function may only have been renamed. Dropping its deny would then give access to it.
			return "", api.NewError(api.Invalid, "gate.denies_change_removes", "the %s denies %s, which this change removes", owner, old.Path).
				WithHint("Remove that deny too, or point it at the function's new path.")
		}
		return stored, err
	})
	if err != nil {
		return err.At("denies")
	}
	return nil
}

// resolveEntry returns a grant or deny as it is stored.
func resolveEntry(t *tx, tree policy.Policy, entry string) (string, *api.Error) {
	n, subtree := tree.Resolve(strings.TrimSpace(entry))
	switch {
	case n == nil:
		return "", t.unknownPath(tree, entry)
	case subtree:
		return n.Path + "/*", nil
	}
	return n.Path, nil
}

func (t *tx) unknownPath(tree policy.Policy, entry string) *api.Error {
	path := strings.TrimSuffix(entry, "/*")
	err := api.NewError(api.NotFound, "gate.no_path", "there is no path %.200q", entry)
	if strings.Contains(path, "*") {
		return err.Advise(api.Say("hint.star_stands_only_end", `A star stands only at the end, after a slash, as in "worksheet/*".`))
	}
	name, _, _ := strings.Cut(path, "/")
	app := tree.Node(name)
	if app == nil {
		return err.Advise(t.apps.Unknown(name).Advice())
	}
	var known []string
	for _, n := range app.Subtree() {
		known = append(known, n.Path)
	}
	return listing.Suggest(err, path, known)
}

func (r resolver) app(app *api.App) *api.Error {
	if err := respell(&app.Admins, r.admin); err != nil {
		return err.At("admins")
	}
	for i := range app.Functions {
		if f := &app.Functions[i]; f.Approval != "" {
			role, err := r.role(f.Approval)
			if err != nil && readNamed[api.Role](r.roles.base, rolePrefix, f.Approval) != nil {
				err = api.NewError(api.Invalid, "gate.role_cannot_removed_while_needs",
					"the role %s cannot be removed while %s/%s needs its approval", f.Approval, app.Name, f.Path).
					WithHint("Give that function another role first.")
			}
			f.Approval = role
			if err != nil {
				return err.At("functions", f.Path, "approval")
			}
		}
	}
	return nil
}

// admin returns one of an application's admins as "role:NAME" or "user:NAME".
func (r resolver) admin(given string) (string, *api.Error) {
	kind, name, explicit := strings.Cut(given, ":")
	if !explicit {
		kind, name = "", given
	}
	var found []string
	if role := r.roles.Get(name); role != nil && (kind == "" || kind == "role") {
		found = append(found, "role:"+role.Name)
	}
	if user := r.users.Get(name); user != nil && (kind == "" || kind == "user") {
		found = append(found, "user:"+user.Name)
	}
	switch len(found) {
	case 0:
		return "", api.NewError(api.NotFound, "gate.no_role_user_admin", "there is no role or user %.200q to be an admin", given)
	case 1:
		return found[0], nil
	}
	return "", api.NewError(api.Invalid, "gate.admin_both_role_user", "the admin %q is both a role and a user", given).
		WithHint("Write %q or %q.", found[0], found[1])
}

// checkSeparation says what is wrong with a separation whose roles are resolved.
func checkSeparation(s *api.Separation) *api.Error {
	switch {
	case s.Kind != api.Static && s.Kind != api.Dynamic:
		return api.NewError(api.Invalid, "gate.kind_separation_neither_static_nor",
			"the kind %.64q of the separation %s is neither static nor dynamic", s.Kind, s.Name).At("kind")
	case slices.Contains(s.Roles, api.RoleEveryone):
		return api.NewError(api.Invalid, "gate.separation_cannot_name_everyone",
			"the separation %s cannot name everyone, which no user can do without", s.Name).At("roles")
	case len(s.Roles) < 2:
		return api.NewError(api.Invalid, "gate.separation_needs_least_two_roles", "the separation %s needs at least two roles", s.Name).At("roles")
	case s.Max < 1 || s.Max >= len(s.Roles):
		return api.NewError(api.Invalid, "gate.separation_roles",
			"the separation %s has %d roles, so max must be from 1 to %d", s.Name, len(s.Roles), len(s.Roles)-1).At("max")
	}
	return nil
}

// respellSettingRoles replaces each role that the staged settings name by what stored returns for it.
func (t *tx) respellSettingRoles(stored func(role string) (string, *api.Error)) *api.Error {
	set, err := settings.Read(t.plant().Settings)
	if err != nil {
		return err
	}
	before := settings.Values(set)
	refuse := func(err *api.Error, key string) *api.Error {
		err.Reword(api.Say("settings.names_missing_role", "the setting %s names a role that would not exist: %s", key, err))
		if err.Hint == "" {
			err.Advise(api.Say("hint.add_role_for_setting", "Add the role, or take it out of the setting first."))
		}
		return err.At("settings", key)
	}
	if err := respell((*[]string)(&set.SecondFactorRoles), stored); err != nil {
		return refuse(err, "second_factor_roles")
	}
	if err := respell((*[]string)(&set.NeverLockedOut), stored); err != nil {
		return refuse(err, "lockout_exempt_roles")
	}
	groups := set.Directory.Groups
	for _, dn := range slices.Sorted(maps.Keys(groups)) {
		if groups[dn], err = stored(groups[dn]); err != nil {
			return refuse(err.At("groups", dn), api.DirectorySetting)
		}
	}
	for key, value := range settings.Values(set) {
		if value != before[key] {
			t.changePlant().Settings[key] = value
		}
	}
	return nil
}
