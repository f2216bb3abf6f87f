package ism

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// checkRole says what is wrong with a role taken by itself, and cleans the name.
func checkRole(role *api.Role) error {
	name, err := names.Plain("role", role.Name)
	if role.Auto = strings.TrimSpace(role.Auto); err == nil && role.Auto != "" {
		if policy.IsBuiltIn(name) {
			err = api.Errorf(api.Invalid, "the built-in role %s cannot be automatic", name).
				WithHint("Let an automatic role of your own inherit it.").At("auto")
		} else {
			_, err = policy.ParseRule(role.Auto, api.AutoRule)
		}
	}
	if err != nil {
		return err.At("roles", role.Name)
	}
	role.Name = name
	return nil
}

func (c *call) listRoles(q api.RoleQuery) (api.List[api.Role], error) {
	words := strings.Fields(names.Key(q.Search))
	found := slices.DeleteFunc(c.roles.all(), func(r *api.Role) bool { return !containsAll(names.Key(r.Name+"\n"+r.Description), words) })
	return paged(found, q.Page, func(r *api.Role) string { return names.Key(r.Name) }, func(r *api.Role) api.Role { return *r }), nil
}

func (c *call) getRole(req api.Named) (api.RoleDetail, error) {
	role, err := c.roles.find(req.Name)
	if err != nil {
		return api.RoleDetail{}, err
	}
	detail := c.policy.Describe(*role)
	detail.Heirs = []string{}
	for _, other := range c.roles.all() {
		if slices.Contains(other.Inherits, role.Name) {
			detail.Heirs = append(detail.Heirs, other.Name)
		}
	}
	return detail, nil
}

func (c *call) addRole(req api.RoleAddRequest) (api.Role, error) {
	role := &req.Role
	if err := checkRole(role); err != nil {
		return api.Role{}, err
	}
	if err := c.roles.add(role); err != nil {
		return api.Role{}, err
	}
	for _, name := range req.Heirs {
		heir, err := c.roles.change(name, 0)
		if err != nil {
			return api.Role{}, err
		}
		heir.Inherits = append(heir.Inherits, role.Name)
	}
	err := c.verify()
	return *role, err
}

func (c *call) editRole(req api.RoleEditRequest) (api.Role, error) {
	role, err := c.roles.change(req.Name, req.Role.Revision)
	if err != nil {
		return api.Role{}, err
	}
	if err := checkRole(&req.Role); err != nil {
		return api.Role{}, err
	}
	from := role.Name
	if err := c.roles.replace(role, req.Role); err != nil {
		return api.Role{}, err
	}
	if role.Name != from {
		if policy.IsBuiltIn(from) {
			return api.Role{}, api.Errorf(api.Invalid, "the built-in role %s cannot be renamed", from).At("name")
		}
		if err := c.checkUnmentioned("roles", from); err != nil {
			return api.Role{}, err
		}
		c.followRoles(moves{from: role.Name})
	}
	err = c.verify()
	return *role, err
}

func (c *call) removeRole(req api.Named) (api.None, error) {
	role, err := c.roles.change(req.Name, 0)
	if err != nil {
		return api.None{}, err
	}
	if policy.IsBuiltIn(role.Name) {
		return api.None{}, api.Errorf(api.Invalid, "the built-in role %s cannot be removed", role.Name)
	}
	c.roles.remove(role)
	c.followRoles(moves{role.Name: ""})
	return api.None{}, nil
}

// entriesOf returns the list of grants or denies that g is about, to edit in place.
func (c *call) entriesOf(g api.Grant) (*[]string, error) {
	var grants, denies *[]string
	switch {
	case (g.Role == "") == (g.User == ""):
		return nil, api.Errorf(api.Invalid, "a grant needs either a role or a user")
	case g.Role != "":
		role, err := c.roles.change(g.Role, 0)
		if err != nil {
			return nil, err
		}
		grants, denies = &role.Grants, &role.Denies
	default:
		a, err := c.users.change(g.User, 0)
		if err != nil {
			return nil, err
		}
		grants, denies = &a.Grants, &a.Denies
	}
	if g.Deny {
		return denies, nil
	}
	return grants, nil
}

func (c *call) grant(g api.Grant) (api.None, error) {
	c.entry.Path = strings.TrimSuffix(g.Path, "/*")
	return api.None{}, c.addEntry(g)
}

func (c *call) addEntry(g api.Grant) error {
	entries, err := c.entriesOf(g)
	if err == nil {
		*entries = append(*entries, g.Path)
	}
	return err
}

func (c *call) revoke(g api.Grant) (api.None, error) {
	c.entry.Path = strings.TrimSuffix(g.Path, "/*")
	entries, err := c.entriesOf(g)
	if err != nil {
		return api.None{}, err
	}
	i := names.Index(*entries, g.Path)
	if i < 0 {
		// Saying "done" here would leave somebody believing that access is gone.
		kind := map[bool]string{false: "grant", true: "deny"}[g.Deny]
		return api.None{}, suggest(api.Errorf(api.NotFound, "%s has no %s %.200q of its own", g.Role+g.User, kind, g.Path).
			WithHint("Write it as it was granted. To take a part out of a wider grant, add a deny."), g.Path, slices.Clone(*entries))
	}
	*entries = slices.Delete(*entries, i, i+1)
	return api.None{}, nil
}

func (c *call) assign(req api.Assignment) (api.None, error) {
	until, err := c.deadline(req.Until)
	if err != nil {
		return api.None{}, err.At("until")
	}
	return c.eachUser(req.Users, func(a *account) error {
		a.Roles = append(a.Roles, req.Role)
		a.setUntil(req.Role, until)
		return nil
	})
}

func (c *call) unassign(req api.Assignment) (api.None, error) {
	role, err := c.roles.find(req.Role)
	if err != nil {
		return api.None{}, err
	}
	return c.eachUser(req.Users, func(a *account) error {
		if !slices.Contains(a.Roles, role.Name) && slices.Contains(a.GivenRoles(), role.Name) {
			return api.Errorf(api.Invalid, "%s has the role %s from the company directory", a.Name, role.Name).WithHint("Take them out of its group there.")
		}
		if len(req.Users) == 1 && !slices.Contains(a.Roles, role.Name) {
			return api.Errorf(api.NotFound, "%s is not assigned the role %s", a.Name, role.Name).
				WithHint("`icp user show %s` lists the roles assigned, and those that are inherited or automatic.", a.Name)
		}
		a.Roles = moves{role.Name: ""}.apply(a.Roles)
		delete(a.RoleUntil, role.Name)
		return nil
	})
}
