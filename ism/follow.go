package ism

import (
	"cmp"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// moves maps stored names to their new ones, or to "" for those removed. The
// follow methods carry moves into every record that refers to the names.
type moves map[string]string

func (m moves) concern(list []string) bool {
	return slices.ContainsFunc(list, func(name string) bool {
		_, moved := m[name]
		return moved
	})
}

// apply keeps nil apart from empty, which a session's roles rely on.
func (m moves) apply(list []string) []string {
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

func (c *call) followRoles(m moves) {
	for role := range c.roles.each() {
		if m.concern(role.Inherits) {
			c.roles.follow(role.Name).Inherits = m.apply(role.Inherits)
		}
	}
	for a := range c.users.each() {
		if !m.concern(a.GivenRoles()) && !m.concern(orZero(a.Directory).Withheld) && !m.concern(a.EmergencyRoles) {
			continue
		}
		a = c.users.follow(a.Name)
		m.follow(a.Directory)
		for _, name := range a.Roles {
			if until, ends := a.RoleUntil[name]; ends && m.concern([]string{name}) {
				if delete(a.RoleUntil, name); m[name] != "" {
					a.RoleUntil[m[name]] = until
				}
			}
		}
		a.Roles, a.EmergencyRoles = m.apply(a.Roles), m.apply(a.EmergencyRoles)
		if a.Emergency != nil {
			a.Emergency.Role = cmp.Or(m[a.Emergency.Role], a.Emergency.Role)
		}
	}
	c.followInEmergencies(nil, m)
	p := c.changePlant()
	for i := range p.Separations {
		p.Separations[i].Roles = m.apply(p.Separations[i].Roles)
	}
	p.Separations = slices.DeleteFunc(p.Separations, func(s api.Separation) bool { return len(s.Roles) <= s.Max })
	c.followInSettings(m)
	c.followAdmins("role:", m)
	for app := range c.apps.each() {
		for i, f := range app.Functions {
			// An approval whose role is removed stays, for settle to refuse.
			if to, moved := m[f.Approval]; moved {
				c.apps.follow(app.Name).Functions[i].Approval = cmp.Or(to, f.Approval)
			}
		}
	}
	c.later(func() {
		for _, s := range slices.Collect(sessionTable.all(c.records)) {
			if m.concern(s.Roles) {
				s.Roles = m.apply(s.Roles)
				c.saveSession(s)
			}
		}
	})
}

func (c *call) followUsers(m moves) {
	c.followAdmins("user:", m)
	c.followInEmergencies(m, nil)
	c.later(func() {
		for _, s := range slices.Collect(sessionTable.all(c.records)) {
			if to := m[s.User]; to != "" {
				s.User = to
				c.saveSession(s)
			}
		}
	})
}

func (c *call) followAdmins(kind string, m moves) {
	admins := moves{}
	for from, to := range m {
		if admins[kind+from] = ""; to != "" {
			admins[kind+from] = kind + to
		}
	}
	for app := range c.apps.each() {
		if admins.concern(app.Admins) {
			c.apps.follow(app.Name).Admins = admins.apply(app.Admins)
		}
	}
}

// followApps carries the edits of applications into grants and denies. A grant
// goes with its node. A deny goes only with its whole application; otherwise
// it stays, for settle to refuse.
func (c *call) followApps() {
	grants, denies := moves{}, moves{}
	for _, e := range c.apps.edits {
		for from, to := range movedPaths(e) {
			grants[from], grants[from+"/*"] = to, ""
			if to != "" {
				grants[from+"/*"] = to + "/*"
			}
			if to != "" || e.after == nil {
				denies[from], denies[from+"/*"] = grants[from], grants[from+"/*"]
			}
		}
	}
	if len(grants) == 0 {
		return
	}
	for role := range c.roles.each() {
		if grants.concern(role.Grants) || grants.concern(role.Denies) {
			role = c.roles.follow(role.Name)
			role.Grants, role.Denies = grants.apply(role.Grants), denies.apply(role.Denies)
		}
	}
	for a := range c.users.each() {
		if grants.concern(a.Grants) || grants.concern(a.Denies) {
			a = c.users.follow(a.Name)
			a.Grants, a.Denies = grants.apply(a.Grants), denies.apply(a.Denies)
		}
	}
	c.later(func() {
		for _, l := range slices.Collect(launchTable.all(c.records)) {
			to := grants[l.Path]
			if app, below, found := strings.Cut(l.Path, "/"); to == "" && found && grants[app] != "" {
				to = grants[app] + "/" + below // a module's function, which the policy does not list
			}
			if to != "" {
				l.Path = to
				launchTable.put(c.records, l.ID, l)
			}
		}
	})
}

// movedPaths returns the paths that an edit respells or removes.
func movedPaths(e *edit[api.App]) moves {
	if e.before == nil {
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
	moved, after := moves{}, paths(e.after)
	for key, from := range paths(e.before) {
		if after[key] != from {
			moved[from] = after[key]
		}
	}
	return moved
}

// checkUnmentioned refuses to rename a role or user that a rule or one of its
// parameters spells out, since the rule would quietly come to mean something else.
func (c *call) checkUnmentioned(field, name string) error {
	key := names.Key(name)
	mentions := func(rule string, own map[string]api.Value) bool {
		if rule = names.Key(rule); !strings.Contains(rule, "user."+field) {
			return false
		}
		texts := []string{rule}
		for _, params := range []map[string]api.Value{c.plant().Params, own} {
			for param, value := range params {
				if strings.Contains(rule, names.Key(param)) {
					texts = append(texts, names.Key(string(value)))
				}
			}
		}
		return slices.ContainsFunc(texts, func(text string) bool {
			return strings.Contains(text, `"`+key+`"`) || strings.Contains(text, `'`+key+`'`)
		})
	}
	refuse := func(place string) error {
		return api.Errorf(api.Invalid, "%s cannot be renamed while the rule of %s names it", name, place).
			WithHint("Change that rule first, or the parameter that it reads.").At("name")
	}
	for app := range c.apps.each() {
		if mentions(app.Rule, app.Params) {
			return refuse(app.Name)
		}
		for _, f := range app.Functions {
			if mentions(f.Rule, app.Params) || mentions(f.DataRule, app.Params) {
				return refuse(app.Name + "/" + f.Path)
			}
		}
	}
	for _, auto := range c.plant().AutoRoles {
		if role := c.roles.get(auto); role != nil && mentions(role.Auto, nil) {
			return refuse("the role " + auto)
		}
	}
	return nil
}
