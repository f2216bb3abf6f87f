package setup_test

import (
	"crypto/sha1"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/storetest"
)

func saltedSHA(password string) string {
	sum := sha1.Sum([]byte(password + "salt"))
	return "{SSHA}" + base64.StdEncoding.EncodeToString(append(sum[:], "salt"...))
}

func staffFile(users ...api.ImportedUser) api.UserImportRequest {
	for i := range users {
		users[i].Line = i + 2
	}
	return api.UserImportRequest{Source: "staff.csv", Users: users}
}

func TestTheTrailNamesAnAccountThatAnImportGivesOnlyAPassword(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[users.lead1]")
	planttest.Do(t, p.Admin, api.UserImport, staffFile(api.ImportedUser{Name: "lead1", PasswordHash: saltedSHA("x")}))
	planttest.WantText(t, p.LastEvent("user.import"), `"name":"lead1"`, `"password":"imported"`)
}

func TestImportingAgainUpdatesWithoutDuplicatingOrUnlocking(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[roles.Operator]\n[roles.local]")
	first := staffFile(
		api.ImportedUser{Name: "op1", Email: "op1@plant.example", Roles: []string{"OPERATOR", "fitter"}, Expires: new(api.When("2999-01-01"))},
		api.ImportedUser{Name: "op2", Locked: true, Roles: []string{"Fitter"}})
	if r := planttest.Do(t, p.Admin, api.UserImport, first); r.Added != 2 || !slices.Equal(r.NewRoles, []string{"fitter"}) {
		t.Fatalf("first: %+v", r)
	}
	if r := planttest.Do(t, p.Admin, api.UserImport, first); r.Unchanged != 2 || len(r.Changes)+len(r.NewRoles)+len(r.Warnings) > 0 {
		t.Errorf("again: %+v", r)
	}
	planttest.Do(t, p.Admin, api.RoleAssign, api.Assignment{Users: []string{"op1"}, Role: "local"})

	second := staffFile(api.ImportedUser{Name: "OP1", Department: "Boilers", Roles: []string{"fitter"}, Expires: new(api.When)}, api.ImportedUser{Name: "op2"})
	r := planttest.Do(t, p.Admin, api.UserImport, second)
	if r.Updated != 1 || !slices.Equal(r.Changes[0].Fields, []string{"department", "expires"}) || len(r.Warnings) != 1 || !p.User("op2").Locked {
		t.Errorf("second: %+v", r)
	}
	if u := p.User("op1"); u.Name != "op1" || u.Email == "" || !slices.Equal(u.Roles, []string{"Operator", "fitter", "local"}) {
		t.Errorf("op1 is %+v", u)
	}

	second.ReplaceRoles, second.Users[1].Name = true, planttest.AdminName
	planttest.Do(t, p.Admin, api.UserImport, second)
	if op, admin := p.User("op1").Roles, p.User(planttest.AdminName).Roles; len(op) != 1 || len(admin) != 2 {
		t.Errorf("with roles replaced, op1 has %v and admin %v", op, admin)
	}
}

func TestADryRunOrABadRowImportsNobody(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[roles.a]\n[roles.b]\n[[separations]]\nname = 'apart'\nroles = ['a', 'b']")
	good := api.ImportedUser{Name: "op1", Roles: []string{"fitter"}}
	dry := staffFile(good)
	dry.DryRun = true
	if r := planttest.Do(t, p.Admin, api.UserImport, dry); r.Added != 1 {
		t.Errorf("dry run: %+v", r)
	}
	for _, bad := range []api.ImportedUser{
		{Name: "OP1"}, {Name: "op/2"}, {Name: "op2", Roles: []string{"a", "b"}}, {Name: "op2", Roles: []string{"a/b"}},
		{Name: "op2", Expires: new(api.When("01/02/2026"))}, {Name: "op2", Attributes: map[string]api.Value{"roles": `"admin"`}},
	} {
		if err := planttest.Refused(t, p.Admin, api.UserImport, staffFile(good, bad), api.Invalid); !strings.HasPrefix(err.Message, "staff.csv, line 3: ") {
			t.Errorf("%+v: %v", bad, err)
		}
	}
	planttest.Refused(t, p.Admin, api.UserGet, api.Named{Name: "op1"}, api.NotFound)
	planttest.Refused(t, p.Admin, api.RoleGet, api.Named{Name: "fitter"}, api.NotFound)
}

func TestNobodyGainsARightByAnImport(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, `
		roles.personnel.grants = ["icp/users"]
		roles.deputies.inherits = ["admin"]
		users.clerk.roles = ["personnel"]
		users.deputy.roles = ["deputies"]`)
	r := planttest.Do(t, p.Admin, api.UserImport, staffFile(api.ImportedUser{Name: "op1", Roles: []string{"Admin", "ＡＵＤＩＴＯＲ", "everyone"}}))
	if u := p.User("op1"); len(u.Roles)+len(u.Permissions)+len(r.NewRoles) > 0 || len(r.Warnings) != 2 {
		t.Errorf("groups named like built-in roles gave %+v, %+v", u, r)
	}
	clerk := p.SignIn("clerk")
	planttest.Do(t, clerk, api.UserImport, staffFile(api.ImportedUser{Name: "op2"}))
	for _, row := range []api.ImportedUser{
		{Name: "clerk", Roles: []string{"deputies"}},
		{Name: "op3", Roles: []string{"deputies"}},
		{Name: "op3", Roles: []string{"missing"}},
		{Name: "deputy", PasswordHash: saltedSHA("known to the clerk")},
		{Name: "deputy", Locked: true},
	} {
		planttest.Refused(t, clerk, api.UserImport, staffFile(row), api.Denied)
	}
	planttest.Refused(t, p.SignIn("op1"), api.UserImport, staffFile(), api.Denied)
	planttest.Refused(t, p.Admin, api.UserImport, staffFile(api.ImportedUser{Name: planttest.AdminName, Locked: true}), api.Denied)
}

func TestAnImportedPasswordSignsInAndIsThenThePlantsOwn(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "")
	withPassword := func(name, password string) api.UserImportResult {
		return planttest.Do(t, p.Admin, api.UserImport, staffFile(api.ImportedUser{Name: name, PasswordHash: saltedSHA(password)}))
	}
	withPassword("op1", "stale")
	if r := withPassword("op1", "old"); r.Passwords != 1 || !slices.Equal(r.Changes[0].Fields, []string{"password"}) {
		t.Errorf("a hash that was never used was not replaced: %+v", r)
	}
	planttest.Refused(t, p.Nobody(), api.Login, api.LoginRequest{Name: "op1", Password: "stale"}, api.NotSignedIn)
	if hash := storetest.PasswordHash(t, p, "op1"); hash != saltedSHA("old") {
		t.Errorf("before signing in, the hash is %s", hash)
	}
	p.Login(api.LoginRequest{Name: "op1", Password: "old"})
	if hash := storetest.PasswordHash(t, p, "op1"); !strings.HasPrefix(hash, "$argon2id$") {
		t.Errorf("after signing in, the hash is %s", hash)
	}
	for name, password := range map[string]string{"op1": "old", planttest.AdminName: planttest.Password} {
		if r := withPassword(name, "other"); r.Passwords != 0 || r.Unchanged != 1 || len(r.Warnings) != 1 {
			t.Errorf("%s: %+v", name, r)
		}
		p.Login(api.LoginRequest{Name: name, Password: password})
	}
}

func TestAnUnusableHashIsReportedAndNoHashIsShownOrRecorded(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "")
	hashes := []string{"Hunter2", "$apr1$Hunter2$x", "$2b$31$" + strings.Repeat("Hunter2", 8)[:53], "{SSHA}" + strings.Repeat("Hunter2", 4) + "AAAA"}
	var rows []api.ImportedUser
	for i, hash := range hashes {
		rows = append(rows, api.ImportedUser{Name: fmt.Sprint("op", i), PasswordHash: hash})
	}
	r := planttest.Do(t, p.Admin, api.UserImport, staffFile(rows...))
	if r.Added != 4 || r.Passwords != 1 || len(r.Warnings) != 3 {
		t.Fatalf("%+v", r)
	}
	for i, w := range r.Warnings {
		if w.Rows[0].Line != i+2 || p.User(w.Rows[0].Name).HasPassword {
			t.Errorf("%+v", w)
		}
	}
	shown, _ := json.Marshal(r)
	if stored := storetest.RecordsHolding(t, p, "Hunter2"); strings.Contains(string(shown), "Hunter2") || stored != 1 {
		t.Errorf("%d stored records hold a password, and the result is %s", stored, shown)
	}
}

func BenchmarkImportAHundredThousandUsers(b *testing.B) {
	rows := make([]api.ImportedUser, 100_000)
	for i := range rows {
		rows[i] = api.ImportedUser{Name: fmt.Sprint("op", i), FullName: "Operator", Roles: []string{fmt.Sprint("crew", i%100)}, PasswordHash: saltedSHA("x")}
	}
	for b.Loop() {
		planttest.Do(b, planttest.New(b, "").Admin, api.UserImport, staffFile(rows...))
	}
}

func TestAnImportListsThoseWhomItLocksFirst(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[users.leaver]\n[users.gone]\nlocked = true")
	var users []api.ImportedUser
	for i := range 1000 {
		users = append(users, api.ImportedUser{Name: fmt.Sprint("op", i)})
	}
	req := staffFile(append(users, api.ImportedUser{Name: "gone", Locked: true, Department: "None"},
		api.ImportedUser{Name: "leaver", Locked: true}, api.ImportedUser{Name: "suspended", Locked: true})...)
	req.DryRun = true
	r := planttest.Do(t, p.Admin, api.UserImport, req)
	if c := r.Changes; r.Locked != 2 || len(c) != 1000 || !c[0].Locked || !c[1].Locked || c[2].Locked || c[0].Name != "leaver" {
		t.Errorf("it locks %d, and lists %+v first", r.Locked, c[:3])
	}
}

func TestAnImportedAttributeKeepsItsType(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, `users.op1.attributes = { grade = 4, rate = 1.5, trained = true, sites = ["A, north"], gates = [1], badge = "7" }`)
	for _, c := range [][3]string{
		{"grade", "4", "4"}, {"grade", "05", "5"}, {"grade", "6.0", "6"}, {"grade", "1.2E+01", "12"}, {"grade", "５", "5"}, {"rate", "2", "2.0"}, {"rate", "2,25", "2.25"},
		{"trained", "FALSE", "false"}, {"trained", "ja", "true"}, {"sites", "A, north", `["A, north"]`}, {"sites", "B; C", `["B","C"]`},
		{"sites", `["D"]`, `["D"]`}, {"gates", "2,3", "[2,3]"}, {"badge", "8", `"8"`}, {"floor", "3", `"3"`},
	} {
		given, newcomer := map[string]api.Value{c[0]: api.Text(c[1])}, fmt.Sprintf("new%x", c[0]+c[1])
		planttest.Do(t, p.Admin, api.UserImport, staffFile(api.ImportedUser{Name: newcomer, Attributes: given}, api.ImportedUser{Name: "op1", Attributes: given}))
		for _, name := range []string{"op1", newcomer} {
			if got := p.User(name).Attributes[c[0]]; string(got) != c[2] {
				t.Errorf("%s = %s gives %s the value %s, want %s", c[0], c[1], name, got, c[2])
			}
		}
	}
	for _, text := range []string{"n/a", "1,234", "NaN", "0x10"} {
		unfit := map[string]api.Value{"grade": api.Text(text)}
		err := planttest.Refused(t, p.Admin, api.UserImport, staffFile(api.ImportedUser{Name: "op1", Attributes: unfit}), api.Invalid)
		planttest.WantText(t, err.Message, "line 2", "grade", "a number")
	}
	r := planttest.Do(t, p.Admin, api.UserImport, staffFile(api.ImportedUser{Name: "op2", Attributes: map[string]api.Value{"grade": `"n/a"`}}))
	if len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0].Message, "grade") {
		t.Errorf("a newcomer's grade that is no number gives %+v", r.Warnings)
	}
}
