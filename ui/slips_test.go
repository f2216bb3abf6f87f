package ui

import (
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestNoWordTypedInTheMenuSignsOut(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[apps.sheet]\n[users.op1]\ngrants = ['sheet']")
	p.SignIn("op1")
	l := signedIn(t, p.Conn, "op1")
	for _, word := range []string{"work", "okay", "memory", "o"} {
		l.press(strings.Split(word, "")...)
		if l.front == l.anonymous {
			t.Fatalf("%q signed the user out", word)
		}
	}
	l.press("y")
	l.until("Signed out")
}

func TestASecondSearchStartsAfresh(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "[users.op1]\n[users.lead1]").Conn, planttest.AdminName)
	l.press("/users", "enter", "/op1", "enter")
	l.until("› op1")
	l.press("/lead", "enter")
	l.until("› lead1")
}

func TestAGrantOfAdministrationAsksFirst(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[roles.clerk]")
	l := signedIn(t, p.Conn, planttest.AdminName)
	l.press("/roles", "enter", "/clerk", "enter", "enter")
	l.until("Administration")
	l.press(" ")
	l.until("Grant icp/* to clerk?")
	if records := p.Events(api.RoleGrant.Name); len(records) > 0 {
		t.Errorf("it was granted before the answer: %+v", records)
	}
	l.press("y")
	l.until("Granted icp/* to clerk")
}

func TestTheListsShowAutomaticRolesAndWhatIsNotSet(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, `
[params]
least = 3
[apps.gate]
command = ["true"]
env = { PW = "{{secret:pw}}" }
rule = 'user.grade >= param.least && (!has(user.note) || user.note != "")'
[roles.crew]
auto = 'user.department == "Dam"'
grants = ["gate"]
[users.op1]
department = "Dam"`)
	if u := p.User("op1"); !slices.Equal(u.AutomaticRoles, []string{"crew"}) || !slices.Equal(u.UnsetAttributes, []string{"grade"}) {
		t.Errorf("got %+v", u.UserInfo)
	}
	l := signedIn(t, p.Conn, planttest.AdminName)
	l.press("/applications", "enter")
	l.until("1 missing")
	l.press("esc", "/users", "enter", "/op1", "enter", "i")
	l.until("crew")
	l.until("not set, so a rule")

	p.Apply("[users.op1]\nattributes = { grade = '4' }")
	why := planttest.Do(t, p.Admin, api.Check, api.CheckRequest{Question: api.Question{User: "op1", Path: "gate"}})
	planttest.WantText(t, strings.Join(why.Reasons, "\n"), `user.grade = "4"; param.least = 3; user.note is not set`)
}

func TestAPasswordTypedIntoAnApplicationIsOfferedToTheStore(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[apps.log]\ncommand = ['true']")
	p.Set("log", "db_password", "another", "")
	l := signedIn(t, p.Conn, planttest.AdminName)
	l.press("/applications", "enter", "enter")
	l.fill("Environment", "DB_PASSWORD = hunter2")
	l.save()
	l.until("Keep the password as a stored value?")
	l.press("y")
	l.until("Saved log")
	planttest.WantText(t, p.Export(), "{{secret:db_password_2}}")
	if got := planttest.Do(t, p.Admin, api.ConfigGet, api.ConfigRef{App: "log", Name: "db_password_2"}); string(got.Data) != "hunter2" {
		t.Errorf("the value is %q", got.Data)
	}
	for _, r := range p.Records() {
		if strings.Contains(string(r.Detail), "hunter2") {
			t.Errorf("the trail has it: %s", r.Detail)
		}
	}

	applied := p.Apply("[apps.log]\ncommand = ['true']\nenv = { DB_PASSWORD = 'hunter2' }")
	report := planttest.Do(t, p.Admin, api.Upkeep, api.UpkeepRequest{})
	if len(applied.Warnings) != 1 || !slices.Equal(report.PlainSecrets, applied.Warnings) {
		t.Errorf("apply warns of %q, and the report of %q", applied.Warnings, report.PlainSecrets)
	}
	l.press("enter")
	l.fill("Title", "Log")
	l.save()
	l.press("n")
	l.save()
	l.until("Saved log")
	planttest.WantText(t, p.Export(), "hunter2")
}
