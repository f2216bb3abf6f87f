package gate

import (
	"maps"
	"slices"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

// signIn checks that a user's sign-in gets no weaker, by whatever route, now or when one of their assignments runs out.
// The settings say how strong a sign-in must be, so only icp/system may weaken one.
func (t scopeCheck) signIn(before, after *api.User) *api.Error {
	set := &t.found.settings
	if t.hasNoUser() || t.caller.Scope.Rights.Has(policy.System) || len(set.SecondFactorRoles)+len(set.NeverLockedOut) == 0 {
		return nil
	}
	moments := slices.Concat([]time.Time{t.Now}, slices.Collect(maps.Values(before.RoleUntil)), slices.Collect(maps.Values(after.RoleUntil)))
	for _, moment := range moments {
		if moment.Before(t.Now) {
			continue
		}
		was, is := t.policy.Subject(withAllRoles(*before, moment), moment), t.next.Subject(withAllRoles(*after, moment), moment)
		// A user with no power may change jobs, and then signs in as the new job demands.
		ordinary := is.Potential().IsZero()
		if slices.ContainsFunc(set.SecondFactorRoles, was.Holds) && !slices.ContainsFunc(set.SecondFactorRoles, is.Holds) &&
			(!ordinary || !permitsMore(was, is)) {
			return t.needs(policy.System, api.Say("action.drop_second_factor", "letting %s sign in without a second factor", after.Name))
		}
		if !slices.ContainsFunc(set.NeverLockedOut, was.Holds) && slices.ContainsFunc(set.NeverLockedOut, is.Holds) &&
			(!ordinary || !permitsMore(is, was)) {
			return t.needs(policy.System, api.Say("action.drop_lockout", "exempting %s from lock-outs", after.Name))
		}
	}
	return nil
}

// withAllRoles returns u with the roles that they have at that moment, and those that they may take in an emergency.
func withAllRoles(u api.User, at time.Time) *api.User {
	u.Roles = slices.DeleteFunc(slices.Clone(u.Roles), func(role string) bool {
		until, ends := u.RoleUntil[role]
		return ends && !at.Before(until)
	})
	u.Roles, u.RoleUntil = append(u.Roles, u.EmergencyRoles...), nil
	return &u
}

// permitsMore reports whether a is granted a path that b is not. The two may be of different versions of the policy.
func permitsMore(a, b *policy.Subject) bool {
	paths := map[string]bool{}
	for _, n := range b.Permissions() {
		paths[n.Path] = true
	}
	return slices.ContainsFunc(a.Permissions(), func(n *policy.Node) bool { return !paths[n.Path] })
}
