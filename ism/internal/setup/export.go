package setup

import (
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/fields"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
)

func export(r *gate.Read, _ api.None) (api.Policy, error) {
	sees := func(right policy.Rights) bool { return r.Caller.Scope.Rights&(right|policy.Audit) != 0 }
	var p api.Policy
	if sees(policy.System) {
		p.Settings = r.Plant().Settings
	}
	if sees(policy.Apps) {
		p.Params = r.Plant().Params
		for _, app := range r.AppsInOrder() {
			app.Identity, app.Order = api.Identity{}, 0
			p.Apps = append(p.Apps, *app)
		}
	}
	if sees(policy.Roles) {
		p.Separations = r.Plant().Separations
		for _, role := range r.Roles.Sorted() {
			role.Identity = api.Identity{}
			if !policy.IsBuiltIn(role.Name) || !fields.Same(*role, api.Role{Name: role.Name}) {
				p.Roles = append(p.Roles, *role)
			}
		}
	}
	if sees(policy.Users) {
		for _, e := range r.Roster() {
			p.Users = append(p.Users, asEdit(r, &e.User))
		}
	}
	return p, nil
}

// asEdit returns the edit that would make u of a new user.
func asEdit(r *gate.Read, u *api.User) api.UserEdit {
	text := func(s string) *string {
		if s == "" {
			return nil
		}
		return &s
	}
	spell := func(t time.Time) api.When { return api.When(t.In(r.Policy.Zone()).Format(time.RFC3339)) }
	e := api.UserEdit{
		Name: u.Name, FullName: text(u.FullName), Email: text(u.Email), Department: text(u.Department),
		Roles: u.Roles, EmergencyRoles: u.EmergencyRoles, Locked: u.Locked, Attributes: u.Attributes, Grants: u.Grants, Denies: u.Denies,
	}
	if !u.Expires.IsZero() {
		e.Expires = new(spell(u.Expires))
	}
	for role, until := range u.RoleUntil {
		e.RoleUntil = nilsafe.With(e.RoleUntil, role, spell(until))
	}
	return e
}
