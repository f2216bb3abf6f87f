package admin_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/paneltest"
)

func TestAnAdministratorSetsUpByKeyboardWhatAUserThenLaunches(t *testing.T) {
	p := paneltest.NewPlant(t, "").Panel("admin")

	p.Choose("applications")
	p.WaitFor("Press a to add")
	p.Type("a", "meter", enter, "Meter Reading", enter, enter, enter, `sh -c 'echo "$ICP_USER has $KEY"'`, enter, "KEY = {{secret:key}}", save)
	p.WaitFor("Added meter")
	p.Type("v")
	p.WaitFor("› key", "missing")
	p.Type(enter, "s3cret value", save)
	p.Shows([]string{"Added key", "********"}, "s3cret", "missing")
	p.Type(esc, esc)

	p.Choose("roles")
	p.Type("a", "reader", save)
	p.WaitFor("Added reader")
	p.Type(enter, " ")
	p.WaitFor("Grants of reader", "[x]   Meter Reading")
	p.Type(esc, esc)

	p.Choose("users")
	p.Type("a", "reader1", enter, "Reader One", enter, "first words to type", enter, "first words to type", enter, enter)
	p.Type(enter, "/reader", enter, esc, save)
	p.WaitFor("Added reader1")
	p.Type(esc, "o", "y")

	p.WaitFor("Signed out")
	p.Type("reader1", enter, "first words to type", enter)
	p.WaitFor("a password of your own")
	p.Type("first words to type", enter, password, enter, password, enter)
	p.Shows([]string{"Meter Reading"}, "Administration")
	p.Choose("meter")
	p.WaitFor("reader1 has s3cret value")
}

func TestTwoAdministratorsNeverOverwriteEachOtherSilently(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	p := plant.Panel("admin")
	p.Choose("users")
	p.Choose("operator1")
	p.Type(enter, tab, "Mine", tab, tab, "Turbines")
	p.WaitFor("Turbines")

	planttest.Do(t, plant.Admin, api.UserSet, api.UserSetRequest{UserEdit: api.UserEdit{Name: "operator1", FullName: new("Theirs"), Email: new("shift@plant.example")}})
	p.Type(save)
	p.WaitFor("Not saved", "They made this “Theirs”", "Mine", "Turbines", "shift@plant.example")
	if u := plant.User("operator1"); u.FullName != "Theirs" || u.Department != "" {
		t.Fatalf("the refused form changed the user to %+v", u.User)
	}
	p.Type(save)
	p.WaitFor("Saved operator1")
	if u := plant.User("operator1"); u.FullName != "Mine" || u.Department != "Turbines" || u.Email != "shift@plant.example" {
		t.Errorf("the user is %+v, want both administrators' changes", u.User)
	}
}

func TestARefusedFormKeepsItsTextAndMarksTheField(t *testing.T) {
	p := paneltest.NewPlant(t, paneltest.Shift).Panel("admin")
	p.Choose("users")
	p.Type("a", "newcomer", strings.Repeat(tab, 8), "next blue moon", tab, save)
	p.WaitFor("newcomer", "› Account ends", "✗")
	p.Type(esc)
	p.WaitFor("Leave without saving?")
	p.Type(enter, clearLine, "2099-01-31", save)
	p.WaitFor("Added newcomer", "2099-0")
}

func TestSeveralUsersAreActedOnAtOnce(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	p := plant.Panel("admin")
	p.Choose("users")
	p.Type("/1", enter, termtest.Ctrl('a'), "l")
	p.WaitFor("Lock ", "accountant1", "operator1", "› No")
	p.Type("y")
	p.WaitFor("Locked ")
	if !plant.User("operator1").Locked || !plant.User("accountant1").Locked || plant.User("admin").Locked {
		t.Error("exactly the two users found should be locked")
	}
	p.Type(" ", " ", "r", enter, "/auditor", enter, save)
	p.WaitFor("Gave auditor to")
	if !slices.Contains(plant.User("operator1").Roles, "auditor") {
		t.Error("the marked user did not get the role")
	}
	p.Type("d", enter, "m") // Enter alone answers No
	p.WaitFor("Menu of operator1")
}

func TestGrantsTellOwnInheritedAndDeniedApart(t *testing.T) {
	p := paneltest.NewPlant(t, paneltest.Shift+`
[roles.lead]
inherits = ["operator"]
grants = ["ledger"]
denies = ["alarms"]`).Panel("admin")
	p.Choose("roles")
	p.Type("t")
	p.WaitFor("▾ lead", "    operator")
	p.Choose("lead")
	p.Type(enter)
	p.WaitFor("(x)   Logbook", "granted by the role operator", "[-]   Alarms", "[x]   Ledger")
	p.Type(down, " ")
	p.WaitFor("(x)   Alarms")
}

func TestARuleIsCheckedAsItIsTypedAndTriedOnAUser(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	p := plant.Panel("admin")
	p.Choose("applications")
	p.Type(enter, strings.Repeat(tab, 8), "time.hour >")
	p.WaitFor("✗")
	p.Type("= 6")
	p.WaitFor("The rule is sound")
	p.Type(tab, enter, "/accountant1", enter)
	p.WaitFor(" for accountant1.")
	p.Type(enter, "/operator1", enter)
	p.WaitFor(" for operator1.")
	p.Type(tab, "2027-01-04 05:00")
	p.Shows([]string{"It does not hold for operator1."}, "the rule does not hold")
	p.Type(clearLine, "2027-01-04 12:00")
	p.WaitFor("It holds for operator1")
	before := planttest.Do(t, plant.Admin, api.AppGet, api.Named{Name: "logbook"})
	p.Type(save)
	p.WaitFor("Saved logbook")
	after := planttest.Do(t, plant.Admin, api.AppGet, api.Named{Name: "logbook"})
	if after.Rule != "time.hour >= 6" || !slices.Equal(after.Command, before.Command) || after.Titles["de"] != "Betriebsbuch" {
		t.Errorf("the application is %+v, want only a new rule", after)
	}

	p.Type(esc)
	p.Choose("why")
	p.Type(enter, "/operator1", enter, tab, enter, "/logbook", enter, tab, "2027-01-04 05:00", save)
	p.WaitFor("operator1 cannot use logbook", "time.hour >= 6")
}

func TestFunctionsAreAddedMovedAndRenamedWithTheirGroup(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	p := plant.Panel("admin")
	p.Choose("applications")
	p.Type("f", "a", "entries/write", save, "a", "reports", save, "-", down, enter, clearLine, "notes", save)
	p.WaitFor("Saved notes")
	var paths []string
	for _, f := range planttest.Do(t, plant.Admin, api.AppGet, api.Named{Name: "logbook"}).Functions {
		paths = append(paths, f.Path)
	}
	if want := []string{"reports", "notes", "notes/write"}; !slices.Equal(paths, want) {
		t.Errorf("the functions are %q, want %q", paths, want)
	}
}

func TestAFileIsAdoptedReplacedRolledBackAndReleased(t *testing.T) {
	file := filepath.Join(t.TempDir(), "log.ini")
	const content = "key\t= first\x1b[2J\r\n"
	paneltest.WriteFile(t, file, content)
	p := paneltest.NewPlant(t, paneltest.Shift).Panel("admin")
	p.Choose("stored values")
	p.Type(enter, "t", file, enter)
	p.WaitFor("Added log.ini")
	if _, err := os.Stat(file); err == nil {
		t.Error("the adopted file is still on the disk")
	}
	p.Type(enter, termtest.Paste("two\nlines"))
	p.WaitFor("Nothing was pasted")
	p.Type("second", save, "h", down, "r", "y")
	p.WaitFor("Rolled back to version 1")
	p.Type(esc, "s", "y")
	p.WaitFor("log.ini, version 3", "= first␛[2J")
	p.Type(esc, "r", "y")
	p.WaitFor("is back at")
	if got, _ := os.ReadFile(file); string(got) != content {
		t.Errorf("the released file holds %q, want %q", got, content)
	}
}

func TestAFileThatCannotBeAValueIsRefusedByName(t *testing.T) {
	dir := t.TempDir()
	paneltest.WriteFile(t, filepath.Join(dir, "large"), strings.Repeat("x", api.MaxValueSize+1))
	paneltest.WriteFile(t, filepath.Join(dir, "just so"), strings.Repeat("x", api.MaxValueSize))
	p := paneltest.NewPlant(t, paneltest.Shift).Panel("admin")
	p.Resize(250, 24)
	p.Choose("stored values")
	p.Type(enter, "a", "table", enter, termtest.Left, enter)
	for name, cause := range map[string]string{"large": "MiB", "absent": "directory.", "": "regular"} {
		p.Type(clearLine, filepath.Join(dir, name), save)
		p.WaitFor("› File", cause)
	}
	p.Type(clearLine, `"`+filepath.Join(dir, "just so")+`"`, save)
	p.WaitFor("Added table", "4,194,304 bytes")
}

func TestAnApplicationsAdminGetsItsGrantsAndValuesAlone(t *testing.T) {
	plant := paneltest.NewPlant(t, strings.Replace(paneltest.Shift, `title = "Ledger"`, "title = \"Ledger\"\nadmins = [\"role:accountant\"]", 1))
	p := plant.Panel("accountant1")
	p.Shows([]string{"Roles and grants", "Stored values"}, "Users", "Settings", "Applications")
	p.Choose("stored values")
	p.Shows([]string{"ledger"}, "logbook")
	p.Type(esc)
	p.Choose("roles")
	p.Type("/operator", enter, enter, " ")
	p.Shows([]string{"[x]   Ledger"}, "Logbook")

	plant.Apply(paneltest.Shift)
	p.Shows([]string{"no longer have the right", "My session"}, "Grants of")
}

func TestSessionsSettingsParametersAndSeparationsAreManaged(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	p := plant.Panel("admin")
	p.Choose("login sessions")
	p.WaitFor("2 sessions")
	plant.SignIn("operator1")
	p.WaitFor("3 sessions")
	p.Choose("operator1")
	p.Type("d", "y")
	p.WaitFor("Ended the session of operator1")
	if s := plant.SessionsOf("operator1"); s != nil {
		t.Errorf("the session lives on: %+v", s)
	}

	p.Type(esc, esc)
	p.Choose("settings")
	p.Type(enter, clearLine, "Mars/Olympus", enter)
	p.WaitFor("✗", "is not a time zone")
	p.Type(clearLine, "Asia/Shanghai", enter, esc)
	p.Choose("parameters")
	p.Type(`days = ["Mon"]`, enter, "limit = 5", save)
	p.WaitFor("Saved the parameters")
	got := planttest.Do(t, plant.Admin, api.SettingsGet, api.None{})
	if got.Settings[0].Value != `"Asia/Shanghai"` || got.Params["days"] != `["Mon"]` || got.Params["limit"] != "5" {
		t.Errorf("the settings are %+v", got)
	}

	p.Choose("roles")
	p.Type("s", "a", "run-or-pay", enter, enter, "/operator", enter, "/", clearLine, "accountant", enter, esc, save)
	p.WaitFor("Saved run-or-pay")
	_ = planttest.Refused(t, plant.Admin, api.RoleAssign, api.Assignment{Users: []string{"operator1"}, Role: "accountant"}, api.Invalid)
}
