package gate_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

// manyAutoRoles is too many rules to evaluate inside a transaction: 200 roles, each for one department of 1,000 users.
func manyAutoRoles() (users, roles string) {
	var u, r strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&u, "[users.u%d]\ndepartment = 'd%d'\n", i, i%200)
	}
	for i := range 200 {
		fmt.Fprintf(&r, "[roles.r%d]\nauto = 'user.department == \"d%d\"'\n", i, i)
	}
	return u.String(), r.String()
}

// meanwhile is a context that runs a step when it is asked for the nth time whether it has ended.
type meanwhile struct {
	context.Context
	n    *int
	step func()
}

func (m meanwhile) Err() error {
	*m.n--
	if *m.n == 0 {
		m.step()
	}
	return m.Context.Err()
}

func TestManyAutoRulesAreEvaluatedOutsideTheTransaction(t *testing.T) {
	planttest.InProcessOnly(t)
	t.Parallel()
	users, roles := manyAutoRoles()
	p := planttest.New(t, users+"[roles.clerk]")
	// The work asks its context before each user. An edit from there would wait for ever if the store were held.
	ctx := meanwhile{t.Context(), new(500), func() { p.Apply("[users.u7]\nroles = ['clerk']\ndepartment = 'd9'") }}
	separated := planttest.Policy(t, roles+"[[separations]]\nname = 's'\nroles = ['clerk', 'r9']")
	_, err := api.Apply.Call(ctx, p.Admin, api.ApplyRequest{Policy: separated})
	planttest.WantError(t, err, api.Invalid, "u7")

	p.Apply(roles)
	if held := p.User("u7").Authorized; !slices.Contains(held, "r9") || slices.Contains(held, "r7") {
		t.Errorf("u7 holds %v", held)
	}
	if failed := slices.DeleteFunc(p.Events("apply"), func(r api.Record) bool { return r.Outcome == api.OutcomeOK }); len(failed) != 1 {
		t.Errorf("%d calls are recorded as refused, want only the first", len(failed))
	}
}
