package gate

import (
	"context"
	"reflect"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

// maxRulesInTransaction is about a quarter of a second's worth of auto rules.
const maxRulesInTransaction = 150_000

const autoRolesWork SlowWork[api.None] = "auto roles"

// looksAtEverybody reports whether a check, a subject or a dry run's report will ask for the roles of every user.
func (t *tx) looksAtEverybody() bool {
	return t.diff().AffectsEverybody() || t.snapshot && t.editsPolicy() || !reflect.DeepEqual(t.found.plant.Admins, t.plant().Admins)
}

// prepareAutoRoles keeps a large plant's auto rules from holding up launches. If there are many to evaluate for the
// affected users, that is done outside the transaction, and the call is served again with the results.
func (t *tx) prepareAutoRoles(everybody bool) error {
	_, done := autoRolesWork.Result(&t.Read)
	if done || t.call.op == nil || t.policy.AutoCost()+t.next.AutoCost() == 0 { // the ISM's own work is not served again
		return nil
	}
	var work []func() []string
	cost := 0
	add := func(p policy.Policy, a *Account) {
		if a == nil {
			return
		}
		if later := p.Later(&a.User); later != nil {
			work, cost = append(work, later), cost+p.AutoCost()
		}
	}
	for e := range t.diff().Affected(everybody) {
		add(t.policy, e.Before)
		add(t.next, e.After)
	}
	if cost <= maxRulesInTransaction {
		return nil
	}
	return autoRolesWork.Request(&t.Read, func(ctx context.Context) api.None {
		for i := 0; i < len(work) && ctx.Err() == nil; i++ {
			work[i]()
		}
		return api.None{}
	})
}
