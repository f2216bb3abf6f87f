package ism_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

const sheetPolicy = `
[settings]
timezone = "Asia/Shanghai"
[params]
limit = 1.0

[apps.sheet]
titles = { zh = "工作票" }
command = ["sheet", "{{file:sheet.ini}}"]
env = { PW = "{{secret:pw}}" }
admins = ["lead", "lead1"]
[apps.sheet.windows]
command = ['C:\sheet.exe']
[apps.sheet.functions."permits/apply"]
[apps.sheet.functions.history]
[apps.sheet.functions."permits/sign"]
rule = '"Lead" in user.roles'

[apps.display]

[roles.operator]
grants = ["SHEET/*", "display"]
[roles.lead]
inherits = ["Operator"]
[roles.trainee]
inherits = ["operator"]
denies = ["sheet/permits/sign"]
[roles.applicant]
[roles.approver]
auto = 'user.title == "Chief"'

[users.lead1]
roles = ["lead", "applicant"]
role_until = { LEAD = 2099-06-30 }
expires = 2099-12-31
attributes = { title = "Lead", grade = 7 }
grants = ["sheet/history"]
[users.op1]
roles = ["operator"]

[[separations]]
name = "apply-or-approve"
roles = ["applicant", "approver"]
`

func TestApplyingAgainOrApplyingTheExportChangesNothing(t *testing.T) {
	p := planttest.New(t, sheetPolicy)
	text := p.Export()
	for _, req := range []api.ApplyRequest{{Policy: planttest.Policy(t, sheetPolicy)}, {Policy: planttest.Policy(t, text), Prune: true}} {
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
	p := planttest.New(t, sheetPolicy)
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
		{"[users.'op 2']", "user name", "users op 2 name"},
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
	p := planttest.New(t, sheetPolicy)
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
	p := planttest.New(t, sheetPolicy)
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
	p := planttest.New(t, sheetPolicy)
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
	p := planttest.New(t, sheetPolicy)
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

func TestRenamingLosesNothing(t *testing.T) {
	p := planttest.New(t, sheetPolicy)
	p.Set("sheet", "pw", "hunter2", "")
	p.Set("sheet", "sheet.ini", "", "")
	lead := p.SignIn("lead1", "lead", "applicant")
	running := planttest.Do(t, lead, api.LaunchStart, api.LaunchRequest{Path: "sheet/history"})
	id, before := planttest.Do(t, lead, api.Whoami, api.None{}).UserID, p.Export()

	app := planttest.Do(t, p.Admin, api.AppGet, api.Named{Name: "sheet"})
	app.Name = "work"
	planttest.Do(t, p.Admin, api.AppEdit, api.AppEditRequest{Name: "sheet", App: app})
	rename := func(from, to string) error {
		role := planttest.Do(t, p.Admin, api.RoleGet, api.Named{Name: from}).Role
		role.Name = to
		return calling(api.RoleEdit, api.RoleEditRequest{Name: from, Role: role})(t, p.Admin)
	}
	if err := rename("applicant", "asker"); err != nil {
		t.Fatal(err)
	}
	planttest.Do(t, p.Admin, api.UserSet, api.UserSetRequest{UserEdit: api.UserEdit{Name: "lead1"}, Rename: "lead2"})

	lines := func(text string) []string { return slices.Sorted(strings.Lines(text)) }
	want := strings.NewReplacer("apps.sheet", "apps.work", `"sheet/`, `"work/`, "applicant", "asker", "lead1", "lead2").Replace(before)
	if got := p.Export(); !slices.Equal(lines(got), lines(want)) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	if s := planttest.Do(t, lead, api.Whoami, api.None{}); s.User != "lead2" || s.UserID != id || !slices.Contains(s.Roles, "asker") {
		t.Errorf("the session became %+v", s)
	}
	if seen := planttest.Do(t, lead, api.Watch, api.WatchRequest{Launch: running.Token}); seen.Ended != "" {
		t.Errorf("the running program was told %q", seen.Ended)
	}
	if got := planttest.Do(t, lead, api.ConfigGet, api.ConfigRef{App: "work", Name: "pw"}); string(got.Data) != "hunter2" {
		t.Errorf("the value became %q", got.Data)
	}
	if err := rename("lead", "boss"); err == nil || !strings.Contains(err.Error(), "rule of work/permits/sign") {
		t.Errorf("renaming a role that a rule names: %v", err)
	}
}

func TestANameUsedAgainInheritsNothing(t *testing.T) {
	p := planttest.New(t, sheetPolicy)
	old := p.SignIn("lead1")
	id := planttest.Do(t, old, api.Whoami, api.None{}).UserID
	planttest.Do(t, p.Admin, api.UserRemove, api.Users{Names: []string{"lead1"}})
	p.Apply("[users.lead1]")
	planttest.Refused(t, old, api.Whoami, api.None{}, api.NotSignedIn)
	if s := planttest.Do(t, p.SignIn("lead1"), api.Whoami, api.None{}); s.UserID == id || len(s.Administers) > 0 {
		t.Errorf("the new lead1 is %+v", s)
	}
}

func TestTwoEditorsNeverOverwriteEachOther(t *testing.T) {
	p := planttest.New(t, sheetPolicy)
	user := planttest.Do(t, p.Admin, api.UserGet, api.Named{Name: "op1"})
	role := planttest.Do(t, p.Admin, api.RoleGet, api.Named{Name: "lead"}).Role
	app := planttest.Do(t, p.Admin, api.AppGet, api.Named{Name: "display"})
	settings := planttest.Do(t, p.Admin, api.SettingsGet, api.None{})
	separation := planttest.Do(t, p.Admin, api.SeparationList, api.None{}).Items[0]
	role.Description, app.Title = "edited", "edited"
	wider := separation
	wider.Kind = api.Dynamic
	for i, edit := range []attempt{
		calling(api.UserSet, api.UserSetRequest{UserEdit: api.UserEdit{Name: "op1", Email: new("a@b")}, Revision: user.Revision}),
		calling(api.RoleEdit, api.RoleEditRequest{Name: "lead", Role: role}),
		calling(api.AppEdit, api.AppEditRequest{Name: "display", App: app}),
		calling(api.SettingsSet, api.SettingsEdit{Revision: settings.Revision, Params: map[string]api.Value{"x": "1"}}),
		calling(api.SeparationSet, api.SeparationSetRequest{Separation: wider, Replaces: &separation}),
		calling(api.ConfigSet, api.ConfigSetRequest{App: "sheet", Name: "pw", Replaces: new(0)}),
	} {
		if first, second := edit(t, p.Admin), edit(t, p.Admin); first != nil || !api.Is(second, api.Conflict) {
			t.Errorf("edit %d: first %v, then %v", i, first, second)
		}
	}
}

func TestTheUserListFollowsAnotherProcess(t *testing.T) {
	p := planttest.New(t, sheetPolicy)
	other := api.Client{Conn: p.Open().Local(), Token: p.Admin.Token}
	list := func(q api.UserQuery) string {
		var all []string
		for q.Limit = 2; ; {
			page := planttest.Do(t, other, api.UserList, q)
			for _, u := range page.Items {
				all = append(all, u.Name)
			}
			q.Cursor = page.Next
			if page.Next == "" {
				return strings.Join(all, " ")
			}
		}
	}
	list(api.UserQuery{})
	p.Apply("[users.Bo]\nfull_name = 'Opérateur Un'\nroles = ['trainee']\n[users.zed]")
	planttest.Do(t, p.Admin, api.UserRemove, api.Users{Names: []string{"op1"}})
	planttest.Do(t, p.Admin, api.UserSet, api.UserSetRequest{UserEdit: api.UserEdit{Name: "zed"}, Rename: "aa"})
	for want, q := range map[string]api.UserQuery{
		"aa admin Bo lead1": {},
		"Bo":                {Search: "un OPÉR"},
		"Bo lead1":          {Role: "operator", Authorized: true},
		"":                  {Role: "operator"},
		"lead1":             {Skip: 3},
	} {
		if got := list(q); got != want {
			t.Errorf("%+v: got %q, want %q", q, got, want)
		}
	}
}

func TestANameInAParameterThatARuleReadsCannotBeRenamed(t *testing.T) {
	p := planttest.New(t, "[params]\nbarred = ['op1']\nguests = ['op2']\n[apps.sheet]\nrule = '!(user.name in param.barred)'\n[users.op1]\n[users.op2]")
	rename := func(name string) api.UserSetRequest {
		return api.UserSetRequest{UserEdit: api.UserEdit{Name: name}, Rename: name + "b"}
	}
	planttest.Refused(t, p.Admin, api.UserSet, rename("op1"), api.Invalid)
	planttest.Do(t, p.Admin, api.UserSet, rename("op2"))
}
