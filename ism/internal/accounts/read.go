package accounts

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/passwords"
)

func list(r *gate.Read, q api.UserQuery) (api.List[api.UserInfo], error) {
	holds := func(*gate.RosterEntry) bool { return true }
	if q.Role != "" {
		role, err := r.Roles.Find(q.Role)
		if err != nil {
			return api.List[api.UserInfo]{}, err
		}
		holds = func(e *gate.RosterEntry) bool {
			return slices.Contains(e.GivenRoles(), role.Name) && !q.Authorized || q.Authorized && r.Policy.Subject(&e.User, r.Now).Holds(role.Name)
		}
	}
	found := r.Roster()
	if words := strings.Fields(names.Key(q.Search)); len(words) > 0 || q.Role != "" {
		found = slices.DeleteFunc(slices.Clone(found), func(e *gate.RosterEntry) bool { return !listing.ContainsAll(e.Text, words) || !holds(e) })
	}
	skip := min(max(q.Skip, 0), len(found))
	list := listing.Page(found[skip:], q.Page, func(e *gate.RosterEntry) string { return e.Key }, func(e *gate.RosterEntry) api.UserInfo {
		return describe(e.Account, r.Policy.Subject(&e.User, r.Now))
	})
	list.Total = len(found)
	return list, nil
}

func describe(a *gate.Account, s *policy.Subject) api.UserInfo {
	info := a.Info(s.Now())
	info.AutomaticRoles, info.UnsetAttributes = s.Automatic(), s.UnsetAttributes()
	return info
}

func get(r *gate.Read, req api.Named) (api.UserDetail, error) {
	a, err := r.Users.Find(req.Name)
	if err != nil {
		return api.UserDetail{}, err
	}
	s := r.Policy.Subject(&a.User, r.Now)
	d := api.UserDetail{UserInfo: describe(a, s), Authorized: s.Authorized(), Permissions: policy.Paths(s.Permissions()), LastSignIn: passwords.SignInsOf(r, a).Last}
	d.LockedOutUntil = passwords.LockedOutUntil(r, a.Name)
	return d, nil
}
