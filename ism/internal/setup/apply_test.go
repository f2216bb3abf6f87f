package setup_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestApplyingAgainOrApplyingTheExportChangesNothing(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.SheetPolicy)
	text := p.Export()
	for _, req := range []api.ApplyRequest{{Policy: planttest.Policy(t, planttest.SheetPolicy)}, {Policy: planttest.Policy(t, text), Prune: true}} {
		if reply := planttest.Do(t, p.Admin, api.Apply, req); reply.ChangeCount != 0 {
			t.Errorf("changed %+v", reply.Changes)
		}
	}
	if copied := planttest.New(t, text).Export(); copied != text {
		t.Errorf("another store exports\n%s\nof\n%s", copied, text)
	}
	planttest.WantText(t, text, "limit = 1.0", "2100-01-01T00:00:00+08:00", `"role:lead", "user:lead1"`)
}

func TestAWrongPolicyIsRefusedByNameAndChangesNothing(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.SheetPolicy)
	before := p.Export()
	var chain strings.Builder
	for i := range policy.MaxInheritance {
		fmt.Fprintf(&chain, "[roles.r%d]\ninherits = ['r%d']\n", i, i+1)
	}
	for _, c := range []struct{ toml, want, field string }{
		{"[users.op1]\nroles = ['opertor']", `no role "opertor" Did you mean "operator"?`, "users op1 roles opertor"},
		{"[roles.x]\ngrants = ['sheet/permit/*']", `no path "sheet/permit/*" Did you mean "sheet/permits"?`, "roles x grants sheet/permit/*"},
		{"[roles.x]\ngrants = ['sheet/*/sign']", "A star stands only at the end", "roles x grants sheet/*/sign"},
		{"[roles.operator]\ninherits = ['lead']", "cycle: operator → lead → operator", "roles lead inherits"},
		{"[roles.x]\ninherits = ['x']", "cycle: x → x", "roles x inherits"},
		{chain.String() + fmt.Sprintf("[roles.r%d]", policy.MaxInheritance), "more than 100 roles deep", "roles r0 inherits"},
		{"[users.op1]\nroles = ['applicant', 'approver']", `"apply-or-approve"`, "users op1 roles"},
		{"[users.lead1]\nattributes = { title = 'Chief' }", "approver (an automatic role)", "users lead1 roles"},
		{"[roles.lead]\ninherits = ['approver']", "approver (through lead)", "users lead1 roles"},
		{"[roles.approver]\nauto = 'user.grade > 5'", "lead1 would hold", "users lead1 roles"},
		{"[roles.x]\ninherits = ['applicant', 'approver']", "anyone with the role x", "roles x inherits"},
		{"[[separations]]\nname = 's'\nroles = ['lead', 'applicant']", "lead1 would hold", "users lead1 roles"},
		{"[[separations]]\nname = 's'\nroles = ['lead', 'LEAD']", "at least two roles", "separations s roles"},
		{"[apps.sheet]", "the role trainee denies sheet/permits/sign, which this change removes", "roles trainee denies sheet/permits/sign"},
		{"[apps.x]\ncommand = ['x', '{{secret:pw}}']", "anyone at the workstation can list", "apps x command"},
		{"[apps.x]\nenv = { A = '{{secrt:pw}}' }", "not a placeholder", "apps x env A"},
		{"[apps.x.functions.f]\nrule = 'user.name == '", "column 14", "apps x functions f rule"},
		{"[apps.icp]", "built in", "apps icp"},
		{"[roles.admin]\nauto = 'true'", "cannot be automatic", "roles admin auto"},
		{"[users.op1]\nattributes = { roles = 'admin' }", "cannot be an attribute", "users op1 attributes roles"},
		{"[users.op1]\nrole_until = { lead = 2099-01-01 }", "is not assigned", "users op1 role_until lead"},
		{"[users.'op/2']", "user name", "users op/2 name"},
		{"[settings]\ntimezon = 'UTC'", `Did you mean "timezone"?`, "settings timezon"},
		{"[settings]\ntimezone = 'Mars/Olympus'", "not a time zone", "settings timezone"},
		{"[settings]\nidle_timeout = 15", `Its default is "15m"`, "settings idle_timeout"},
	} {
		_, err := api.Apply.Call(t.Context(), p.Admin, api.ApplyRequest{Policy: planttest.Policy(t, "[apps.harmless]\n"+c.toml)})
		if err == nil {
			t.Fatalf("accepted %s", c.toml)
		}
		fault := api.AsError(err)
		planttest.WantText(t, fault.Message+" "+fault.Hint, c.want)
		if strings.Join(fault.Field, " ") != c.field {
			t.Errorf("%q is at %q, want %q", fault.Message, fault.Field, c.field)
		}
	}
	if after := p.Export(); after != before {
		t.Errorf("the policy became\n%s", after)
	}
}

func TestADryRunReportsWhoGainsAndLoses(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.SheetPolicy)
	before := p.Export()
	reply := planttest.Do(t, p.Admin, api.Apply, api.ApplyRequest{DryRun: true, Policy: planttest.Policy(t, `
[apps.display]
rule = 'time.hour < 12'
[roles.operator]
grants = ["display", "sheet"]
[users.op2]
roles = ["operator"]
`)})
	permits := []string{"sheet/permits", "sheet/permits/apply", "sheet/permits/sign"}
	want := []api.AccessChange{
		{User: "lead1", Loses: permits, NewRule: []string{"display"}},
		{User: "op1", Loses: append(permits, "sheet/history"), NewRule: []string{"display"}},
		{User: "op2", Gains: []string{"sheet", "display"}},
	}
	if reply.ChangeCount != 3 || !reflect.DeepEqual(reply.Access, want) {
		t.Errorf("got %+v", reply)
	}
	if p.Export() != before {
		t.Error("the dry run changed the policy")
	}
}

func TestApplyReplacesRolesWholeAndMergesUsers(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.SheetPolicy)
	planttest.Do(t, p.Admin, api.UserLock, api.Users{Names: []string{"lead1"}})
	p.Apply("[roles.trainee]\n[users.LEAD1]\nlocked = false\nemail = 'l@plant.example'\nattributes = { grade = 8 }")
	u := planttest.Do(t, p.Admin, api.UserGet, api.Named{Name: "lead1"})
	if !u.Locked || u.Name != "lead1" || len(u.Roles) != 2 || u.Attributes["title"] != `"Lead"` || u.Attributes["grade"] != "8" || u.Email == "" {
		t.Errorf("got %+v", u)
	}
	if role := planttest.Do(t, p.Admin, api.RoleGet, api.Named{Name: "trainee"}); len(role.Inherits)+len(role.Denies) > 0 {
		t.Errorf("got %+v", role)
	}
}

func TestPruneKeepsUsersAndApplicationsWithValues(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.SheetPolicy)
	p.Set("sheet", "pw", "x", "")
	prune := api.ApplyRequest{Prune: true, Policy: planttest.Policy(t, "[apps.display]\n[roles.operator]\ngrants = ['display']")}
	planttest.WantText(t, planttest.Refused(t, p.Admin, api.Apply, prune, api.Invalid).Message, "sheet", "stored values")
	planttest.Do(t, p.Admin, api.ConfigRemove, api.ConfigRef{App: "sheet", Name: "pw"})
	planttest.Do(t, p.Admin, api.Apply, prune)
	left := planttest.Do(t, p.Admin, api.Export, api.None{})
	if len(left.Apps) != 1 || len(left.Roles) != 1 || len(left.Separations) != 0 || len(left.Users) != 3 {
		t.Errorf("left %s", p.Export())
	}
	if u := planttest.Do(t, p.Admin, api.UserGet, api.Named{Name: "lead1"}); len(u.Roles)+len(u.RoleUntil)+len(u.Grants) > 0 {
		t.Errorf("lead1 still has %+v", u)
	}
}

func TestMenusKeepTheFilesOrder(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.SheetPolicy)
	lead := p.SignIn("lead1")
	const sheet = "sheet sheet/permits sheet/permits/apply sheet/permits/sign sheet/history"
	if got := planttest.MenuPaths(t, lead); got != sheet+" display" {
		t.Errorf("got %s", got)
	}
	p.Apply("[apps.zeta]\n[apps.display]\n[roles.everyone]\ngrants = ['zeta']")
	if got := planttest.MenuPaths(t, lead); got != sheet+" zeta display" {
		t.Errorf("got %s", got)
	}
	planttest.Do(t, p.Admin, api.AppMove, api.MoveRequest{Name: "display", By: -99})
	if got := planttest.MenuPaths(t, lead); got != "display "+sheet+" zeta" {
		t.Errorf("got %s", got)
	}
}
