package roles

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/accounts"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
)

// entriesOf returns the list of grants or denies that g is about, to edit in place.
func entriesOf(w *gate.Write, g api.Grant) (*[]string, error) {
	var grants, denies *[]string
	switch {
	case (g.Role == "") == (g.User == ""):
		return nil, api.NewError(api.Invalid, "roles.grant_needs_either_role_user", "a grant needs either a role or a user")
	case g.Role != "":
		role, err := w.Roles.Change(g.Role, 0)
		if err != nil {
			return nil, err
		}
		grants, denies = &role.Grants, &role.Denies
	default:
		a, err := w.Users.Change(g.User, 0)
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

func grant(w *gate.Write, g api.Grant) (api.None, error) {
	w.Entry.Path = strings.TrimSuffix(g.Path, "/*")
	return api.None{}, AddGrant(w, g)
}

// AddGrant stages a grant or a deny.
func AddGrant(w *gate.Write, g api.Grant) error {
	entries, err := entriesOf(w, g)
	if err == nil {
		*entries = append(*entries, g.Path)
	}
	return err
}

func revoke(w *gate.Write, g api.Grant) (api.None, error) {
	w.Entry.Path = strings.TrimSuffix(g.Path, "/*")
	entries, err := entriesOf(w, g)
	if err != nil {
		return api.None{}, err
	}
	i := names.Index(*entries, g.Path)
	if i < 0 {
		// Saying "done" here would leave somebody believing that access is gone.
		kind := map[bool]string{false: "grant", true: "deny"}[g.Deny]
		return api.None{}, listing.Suggest(api.NewError(api.NotFound, "roles.no_such_entry",
			"%s has no %s %.200q of its own", g.Role+g.User, kind, g.Path).
			WithHint("Write it as it was granted. To take a part out of a wider grant, add a deny."), g.Path, slices.Clone(*entries))
	}
	*entries = slices.Delete(*entries, i, i+1)
	return api.None{}, nil
}

func assign(w *gate.Write, req api.Assignment) (api.None, error) {
	until, err := accounts.Deadline(w.Read, req.Until)
	if err != nil {
		return api.None{}, err.At("until")
	}
	return w.ChangeUsers(req.Users, func(a *gate.Account) error {
		a.Roles = append(a.Roles, req.Role)
		accounts.SetUntil(a, req.Role, until)
		return nil
	})
}

func unassign(w *gate.Write, req api.Assignment) (api.None, error) {
	role, err := w.Roles.Find(req.Role)
	if err != nil {
		return api.None{}, err
	}
	return w.ChangeUsers(req.Users, func(a *gate.Account) error {
		if !slices.Contains(a.Roles, role.Name) && slices.Contains(a.GivenRoles(), role.Name) {
			return api.NewError(api.Invalid, "roles.role_company_directory", "%s has the role %s from the company directory", a.Name, role.Name).
				WithHint("Take them out of its group there.")
		}
		if len(req.Users) == 1 && !slices.Contains(a.Roles, role.Name) {
			return api.NewError(api.NotFound, "roles.not_assigned_role", "%s is not assigned the role %s", a.Name, role.Name).
				WithHint("`icp user show %s` lists the roles assigned, and those that are inherited or automatic.", a.Name)
		}
		a.Roles = gate.Moves{role.Name: ""}.Apply(a.Roles)
		delete(a.RoleUntil, role.Name)
		return nil
	})
}
