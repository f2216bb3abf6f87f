package roles

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
)

// Check says what is wrong with a role's own fields, and cleans the name.
func Check(role *api.Role) error {
	name, err := names.Plain("role", role.Name)
	role.Auto = strings.TrimSpace(role.Auto)
	if err == nil && role.Auto != "" {
		if policy.IsBuiltIn(name) {
			err = api.NewError(api.Invalid, "roles.built_role_cannot_automatic", "the built-in role %s cannot be automatic", name).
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

func list(r *gate.Read, q api.RoleQuery) (api.List[api.Role], error) {
	words := strings.Fields(names.Key(q.Search))
	found := slices.DeleteFunc(r.Roles.Sorted(), func(role *api.Role) bool {
		return !listing.ContainsAll(names.Key(role.Name+"\n"+role.Description), words)
	})
	return listing.Page(found, q.Page, func(r *api.Role) string { return names.Key(r.Name) }, func(r *api.Role) api.Role { return *r }), nil
}

func get(r *gate.Read, req api.Named) (api.RoleDetail, error) {
	role, err := r.Roles.Find(req.Name)
	if err != nil {
		return api.RoleDetail{}, err
	}
	detail := r.Policy.Describe(*role)
	detail.Heirs = []string{}
	for _, other := range r.Roles.Sorted() {
		if slices.Contains(other.Inherits, role.Name) {
			detail.Heirs = append(detail.Heirs, other.Name)
		}
	}
	return detail, nil
}

func add(w *gate.Write, req api.RoleAddRequest) (api.Role, error) {
	role := &req.Role
	if err := Check(role); err != nil {
		return api.Role{}, err
	}
	if err := w.Roles.Add(role); err != nil {
		return api.Role{}, err
	}
	for _, name := range req.Heirs {
		heir, err := w.Roles.Change(name, 0)
		if err != nil {
			return api.Role{}, err
		}
		heir.Inherits = append(heir.Inherits, role.Name)
	}
	err := w.Verify()
	return *role, err
}

func edit(w *gate.Write, req api.RoleEditRequest) (api.Role, error) {
	role, err := w.Roles.Change(req.Name, req.Role.Revision)
	if err != nil {
		return api.Role{}, err
	}
	if err := Check(&req.Role); err != nil {
		return api.Role{}, err
	}
	if err := w.ReplaceRole(role, req.Role); err != nil {
		return api.Role{}, err
	}
	err = w.Verify()
	return *role, err
}

func remove(w *gate.Write, req api.Named) (api.None, error) {
	role, err := w.Roles.Change(req.Name, 0)
	if err != nil {
		return api.None{}, err
	}
	if policy.IsBuiltIn(role.Name) {
		return api.None{}, api.NewError(api.Invalid, "roles.built_role_cannot_removed", "the built-in role %s cannot be removed", role.Name)
	}
	w.RemoveRoles(role)
	return api.None{}, nil
}
