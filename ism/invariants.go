package ism

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// checkInvariants checks the policy that the settled edits would leave: no
// cycle, no broken separation, no power out of the caller's reach, and a
// working administrator.
func (c *call) checkInvariants() error {
	everybody := c.affectsEverybody()
	if everybody {
		if err := c.checkRoles(); err != nil {
			return err
		}
	}
	var demoted *account
	for e := range c.affected(everybody) {
		var before, after *policy.Subject
		if e.before != nil {
			before = c.policy.Subject(&e.before.User, c.now)
		}
		if e.after != nil {
			after = c.next.Subject(&e.after.User, c.now)
		}
		name := cmp.Or(e.after, e.before).Name
		if err := c.reachHolder(name, before, after); err != nil {
			return err.At("users", name)
		}
		if after != nil {
			if err := after.CheckSeparations(); err != nil {
				return err
			}
			if err := c.checkNewEmergencyRoles(e); err != nil {
				return err
			}
		}
		if isWorkingAdmin(e.before, before) && !isWorkingAdmin(e.after, after) {
			demoted = e.before
		}
	}
	if demoted == nil {
		return nil
	}
	for a := range c.users.each() {
		if isWorkingAdmin(a, c.next.Subject(&a.User, c.now)) {
			return nil
		}
	}
	return api.Errorf(api.Denied, "%s is the last working administrator, and this would leave none", demoted.Name).
		WithHint("First give the role admin, with no end, to another user who has a password.").At("users", demoted.Name)
}

func isWorkingAdmin(a *account, s *policy.Subject) bool {
	return a != nil && a.Password != "" && s.Lasting().Has(policy.Admin)
}

func (c *call) checkRoles() *api.Error {
	var all []string
	for _, e := range c.roles.edits { // first, so that a fault is laid at an edited role's door
		if e.after != nil {
			all = append(all, e.after.Name)
		}
	}
	for _, role := range c.roles.all() {
		all = append(all, role.Name)
	}
	return c.next.CheckRoles(all)
}

// affectsEverybody reports whether users who were not edited may now hold
// other roles or rights, or be bound by another separation.
func (c *call) affectsEverybody() bool {
	before, after := c.found.plant, c.plant()
	if c.separationsChanged() || len(after.AutoRoles) > 0 && !maps.Equal(before.Params, after.Params) {
		return true
	}
	return slices.ContainsFunc(c.roles.edits, func(e *edit[api.Role]) bool {
		before, after := orZero(e.before), orZero(e.after)
		entries := slices.Concat(differing(before.Grants, after.Grants), differing(before.Denies, after.Denies))
		return before.Auto != after.Auto || !slices.Equal(before.Inherits, after.Inherits) ||
			slices.ContainsFunc(entries, func(entry string) bool {
				app, _, _ := strings.Cut(entry, "/")
				return app == api.BuiltInApp
			})
	})
}

// affected yields the edited accounts and, for everybody, the others as edits
// that change nothing.
func (c *call) affected(everybody bool) iter.Seq[*edit[account]] {
	return func(yield func(*edit[account]) bool) {
		for _, e := range c.users.edits {
			if !yield(e) {
				return
			}
		}
		if !everybody {
			return
		}
		for a := range accountTable.all(c.users.base) {
			if _, edited := c.users.byName[names.Key(a.Name)]; !edited && !yield(&edit[account]{before: a, after: a}) {
				return
			}
		}
	}
}
