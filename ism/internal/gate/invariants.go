package gate

import (
	"cmp"
	"reflect"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

// checkInvariants checks the policy that the resolved edits would leave: no cycle, no broken
// separation, no power outside the caller's scope, and a working administrator.
func (t *tx) checkInvariants() error {
	everybody := t.diff().AffectsEverybody()
	if everybody {
		if err := t.checkRoles(); err != nil {
			return err
		}
	}
	var demoted *Account
	for e := range t.diff().Affected(everybody) {
		var before, after *policy.Subject
		if e.Before != nil {
			before = t.policy.Subject(&e.Before.User, t.Now)
		}
		if e.After != nil {
			after = t.next.Subject(&e.After.User, t.Now)
		}
		name := cmp.Or(e.After, e.Before).Name
		if err := (scopeCheck{t}).holder(name, before, after); err != nil {
			return err.At("users", name)
		}
		if after != nil {
			if err := after.CheckSeparations(); err != nil {
				return err
			}
		}
		if IsWorkingAdmin(e.Before, before) && !IsWorkingAdmin(e.After, after) {
			demoted = e.Before
		}
	}
	if demoted == nil {
		return nil
	}
	if err := t.prepareAutoRoles(true); err != nil {
		return err
	}
	for a := range t.users.All() {
		if IsWorkingAdmin(a, t.next.Subject(&a.User, t.Now)) {
			return nil
		}
	}
	return api.NewError(api.Denied, "gate.last_working_administrator",
		"%s is the last working administrator, and this would leave none", demoted.Name).
		WithHint("First give the role admin, with no end, to another user who has a password.").At("users", demoted.Name)
}

func (t *tx) checkRoles() *api.Error {
	var all []string
	for _, e := range t.roles.edits { // first, so that an error names an edited role
		if e.After != nil {
			all = append(all, e.After.Name)
		}
	}
	for _, role := range t.roles.Sorted() {
		all = append(all, role.Name)
	}
	return t.next.CheckRoles(all)
}

func (t *tx) separationsChanged() bool {
	before, after := t.found.plant.Separations, t.plant().Separations
	return len(before)+len(after) > 0 && !reflect.DeepEqual(before, after)
}
