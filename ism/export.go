package ism

import (
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

func (c *call) export(api.None) (api.Policy, error) {
	sees := func(right policy.Rights) bool { return c.reach.Rights&(right|policy.Audit) != 0 }
	var p api.Policy
	if sees(policy.System) {
		p.Settings = c.plant().Settings
	}
	if sees(policy.Apps) {
		p.Params = c.plant().Params
		for _, app := range c.appsInOrder() {
			app.Identity, app.Order = api.Identity{}, 0
			p.Apps = append(p.Apps, *app)
		}
	}
	if sees(policy.Roles) {
		p.Separations = c.plant().Separations
		for _, role := range c.roles.all() {
			if role.Identity = (api.Identity{}); !policy.IsBuiltIn(role.Name) || !sameFields(*role, api.Role{Name: role.Name}) {
				p.Roles = append(p.Roles, *role)
			}
		}
	}
	if sees(policy.Users) {
		for _, e := range c.everyUser() {
			p.Users = append(p.Users, c.asEdit(&e.User))
		}
	}
	return p, nil
}

// asEdit returns the edit that would make u of a new user.
func (c *call) asEdit(u *api.User) api.UserEdit {
	text := func(s string) *string {
		if s == "" {
			return nil
		}
		return &s
	}
	spell := func(t time.Time) api.When { return api.When(t.In(c.policy.Zone()).Format(time.RFC3339)) }
	e := api.UserEdit{
		Name: u.Name, FullName: text(u.FullName), Email: text(u.Email), Department: text(u.Department),
		Roles: u.Roles, EmergencyRoles: u.EmergencyRoles, Locked: u.Locked, Attributes: u.Attributes, Grants: u.Grants, Denies: u.Denies,
	}
	if !u.Expires.IsZero() {
		e.Expires = new(spell(u.Expires))
	}
	for role, until := range u.RoleUntil {
		e.RoleUntil = with(e.RoleUntil, role, spell(until))
	}
	return e
}
