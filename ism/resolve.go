package ism

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A resolver respells references as the records that they name are spelt.
type resolver struct {
	*call
	tree      policy.Policy
	roleNames map[string]string // as given, to as stored
}

func (r resolver) all() *api.Error {
	for _, e := range r.apps.edits {
		if e.after != nil {
			if err := r.app(e.after); err != nil {
				return err.At("apps", e.after.Name)
			}
		}
	}
	for _, e := range r.roles.edits {
		if role := e.after; role != nil {
			if err := r.roleList(&role.Inherits); err != nil {
				return err.At("roles", role.Name, "inherits")
			}
			if err := r.entries("role "+role.Name, &role.Grants, &role.Denies); err != nil {
				return err.At("roles", role.Name)
			}
		}
	}
	for _, e := range r.users.edits {
		if e.after != nil {
			if err := r.user(&e.after.User); err != nil {
				return err.At("users", e.after.Name)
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
		role := r.roles.get(strings.TrimSpace(name))
		if role == nil {
			return "", r.roles.unknown(name)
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
			return api.Errorf(api.Invalid, "every user holds %s, so it cannot be taken", api.RoleEveryone).At("emergency_roles")
		}
	}
	var until map[string]time.Time
	for _, given := range slices.Sorted(maps.Keys(u.RoleUntil)) {
		i := names.Index(u.Roles, given)
		if i < 0 {
			return api.Errorf(api.Invalid, "%s is not assigned the role %q, so that cannot end", u.Name, given).At("role_until", given)
		}
		until = with(until, u.Roles[i], u.RoleUntil[given])
	}
	u.RoleUntil = until
	return r.entries("user "+u.Name, &u.Grants, &u.Denies)
}

func (r resolver) entries(owner string, grants, denies *[]string) *api.Error {
	if err := respell(grants, func(entry string) (string, *api.Error) { return resolveEntry(r.call, r.tree, entry) }); err != nil {
		return err.At("grants")
	}
	err := respell(denies, func(entry string) (string, *api.Error) {
		stored, err := resolveEntry(r.call, r.tree, entry)
		if old, _ := r.policy.Resolve(entry); err != nil && old != nil {
			// Were the function only renamed, dropping its deny would open it up.
			return "", api.Errorf(api.Invalid, "the %s denies %s, which this change removes", owner, old.Path).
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
func resolveEntry(c *call, tree policy.Policy, entry string) (string, *api.Error) {
	n, subtree := tree.Resolve(strings.TrimSpace(entry))
	switch {
	case n == nil:
		return "", c.unknownPath(tree, entry)
	case subtree:
		return n.Path + "/*", nil
	}
	return n.Path, nil
}

func (c *call) unknownPath(tree policy.Policy, entry string) *api.Error {
	path := strings.TrimSuffix(entry, "/*")
	err := api.Errorf(api.NotFound, "there is no path %.200q", entry)
	if strings.Contains(path, "*") {
		return err.WithHint(`A star stands only at the end, after a slash, as in "worksheet/*".`)
	}
	name, _, _ := strings.Cut(path, "/")
	app := tree.Node(name)
	if app == nil {
		err.Hint = c.apps.unknown(name).Hint
		return err
	}
	var known []string
	for _, n := range app.Subtree() {
		known = append(known, n.Path)
	}
	return suggest(err, path, known)
}

func (r resolver) app(app *api.App) *api.Error {
	if err := respell(&app.Admins, r.admin); err != nil {
		return err.At("admins")
	}
	for i := range app.Functions {
		if f := &app.Functions[i]; f.Approval != "" {
			role, err := r.role(f.Approval)
			if err != nil && roleTable.get(r.roles.base, f.Approval) != nil {
				err = api.Errorf(api.Invalid, "the role %s cannot be removed while %s/%s needs its approval", f.Approval, app.Name, f.Path).
					WithHint("Give that function another role first.")
			}
			if f.Approval = role; err != nil {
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
	if role := r.roles.get(name); role != nil && (kind == "" || kind == "role") {
		found = append(found, "role:"+role.Name)
	}
	if user := r.users.get(name); user != nil && (kind == "" || kind == "user") {
		found = append(found, "user:"+user.Name)
	}
	switch len(found) {
	case 0:
		return "", api.Errorf(api.NotFound, "there is no role or user %.200q to be an admin", given)
	case 1:
		return found[0], nil
	}
	return "", api.Errorf(api.Invalid, "the admin %q is both a role and a user", given).WithHint("Write %q or %q.", found[0], found[1])
}
