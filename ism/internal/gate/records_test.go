package gate_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestRenamingLosesNothing(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.SheetPolicy)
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
	t.Parallel()
	p := planttest.New(t, planttest.SheetPolicy)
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
	t.Parallel()
	p := planttest.New(t, planttest.SheetPolicy)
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
	t.Parallel()
	p := planttest.New(t, planttest.SheetPolicy)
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
	t.Parallel()
	p := planttest.New(t, "[params]\nbarred = ['op1']\nguests = ['op2']\n[apps.sheet]\nrule = '!(user.name in param.barred)'\n[users.op1]\n[users.op2]")
	rename := func(name string) api.UserSetRequest {
		return api.UserSetRequest{UserEdit: api.UserEdit{Name: name}, Rename: name + "b"}
	}
	planttest.Refused(t, p.Admin, api.UserSet, rename("op1"), api.Invalid)
	planttest.Do(t, p.Admin, api.UserSet, rename("op2"))
}

func TestARenameIsJudgedOnWhatARuleReadsHoweverItIsWritten(t *testing.T) {
	t.Parallel()
	for rule, refused := range map[string]bool{
		`!("visitor" in user.roles)`:                         true,
		`!("Visitor" in user["roles"])`:                      true,
		`!("visitor" in user . roles)`:                       true,
		`!("\x76isitor" in (user).roles)`:                    true,
		`!(r"""visitor""" in user.roles)`:                    true,
		`[user].all(u, !("visitor" in u.roles))`:             true,
		`!("visitor" in user["ro" + "les"])`:                 true,
		`!("visi" + "tor" in user.roles)`:                    true,
		`!user.roles.exists(r, r.startsWith("visit"))`:       true,
		`!user.roles.exists(r, r.matches("^v.*r$"))`:         true,
		`!(param["barred"] in user.roles)`:                   true,
		`!param.table.exists(role, role in user.roles)`:      true,
		`user.department != "visitor"`:                       false,
		`"staff" in user.roles // not for "visitor"`:         false,
		`"staff" in user.roles && param.site == "the works"`: false,
	} {
		t.Run(rule, func(t *testing.T) {
			t.Parallel()
			p := planttest.New(t, "[params]\nbarred = 'visitor'\nsite = 'dam'\ntable = { visitor = 1 }\n[roles.visitor]\n[apps.sheet]\nrule = '''"+rule+"'''")
			_, err := api.RoleEdit.Call(t.Context(), p.Admin, api.RoleEditRequest{Name: "visitor", Role: api.Role{Name: "guest"}})
			if refused {
				planttest.WantError(t, err, api.Invalid, "while the rule of sheet names it")
			} else if err != nil {
				t.Error(err)
			}
		})
	}
}

func TestNamesThatLookAlikeAreOneUser(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[users.\"Ren\u00e9@plant.example\"]")
	p.SignIn("ren\u00e9@plant.example")
	for _, typed := range []string{"RENE\u0301@PLANT.EXAMPLE", " ｒｅｎé@plant.example "} {
		p.Login(api.LoginRequest{Name: typed, Password: planttest.Password})
		planttest.Refused(t, p.Admin, api.UserAdd, api.UserAddRequest{UserEdit: api.UserEdit{Name: typed}}, api.Invalid)
	}
}
