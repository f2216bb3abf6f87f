package ui_test

import (
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/ism/api"
)

func TestFirstRunNeverFallsBackFromTheKeyringAndShowsTheRecoveryKeyOnce(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "home")
	p := startPanel(t, dir)
	p.WaitFor("First-run set-up", "(•) key file")
	p.Type(enter, password, enter, password, enter, termtest.Left, save)
	p.shows([]string{"(•) OS keyring", "Choose a key file"}, "--key-file")
	if _, err := os.Stat(filepath.Join(dir, "icp.db")); err == nil {
		t.Fatal("a store was made though its key had nowhere to go")
	}

	p.Type(termtest.Left)
	p.shows([]string{"It is asked for whenever"}, "Choose a key file")
	p.Type(enter, "a phrase for the store", enter, "a phrase for the store", enter)
	p.WaitFor("Your recovery key")
	p.Type(quit, enter, enter, "y") // quitting asks, and starts on No
	p.shows([]string{"Administration", "The store is ready"}, "recovery key")
	p.Type(quit)
	p.Wait()

	p = startPanel(t, dir)
	p.WaitFor("behind a passphrase")
	p.Type("a wrong phrase", enter)
	p.WaitFor("does not open this store")
	p.Type("a phrase for the store", enter)
	p.signIn("admin")
	p.WaitFor("Administration")
}

func TestEachUserSeesTheirOwnMenuInTheirLanguage(t *testing.T) {
	p := newPlant(t, shift).panel("operator1", "ICP_LOCALE=de_DE.UTF-8")
	p.shows([]string{"Betriebsbuch", "Alarms", "operator1"}, "Ledger", "Administration")
	p.Type("o")
	p.WaitFor("Signed out")
	p.Type("accountant1", enter, "not the password", enter)
	p.WaitFor("The name or the password is wrong", "accountant1")
	p.Type(password, enter)
	p.shows([]string{"Ledger"}, "Betriebsbuch", "Alarms")
	p.Type(enter)
	p.WaitFor("ledger closed", "Ledger has ended")
}

func TestAGivenPasswordMustBeChangedBeforeTheMenu(t *testing.T) {
	plant := newPlant(t, shift)
	planttest.Do(t, plant.Admin, api.UserPasswd, api.UserPasswdRequest{Name: "operator1", Password: password})
	p := startPanel(t, plant.home)
	p.signIn("operator1")
	p.WaitFor("a password of your own")
	p.Type(password, enter, "short", enter, "short", enter)
	p.WaitFor("› New password", "✗")
	p.Type(" but not any more", enter, termtest.Paste(" but not any more\n"), enter)
	p.WaitFor("›   Logbook")
	plant.Login(api.LoginRequest{Name: "operator1", Password: "short but not any more"})
}

func TestALockHidesOnesProgramsAndKeepsThemFromOthers(t *testing.T) {
	plant := newPlant(t, shift)
	p := plant.panel("operator1")
	p.Type(enter)
	p.WaitFor("logbook of operator1")
	p.Type(termtest.ShiftF12)
	p.shows([]string{"Locked"}, "logbook", "operator1")
	p.Type(quit)
	p.WaitFor("The panel stays open")

	p.signIn("accountant1")
	p.shows([]string{"Ledger"}, "Logbook", "Running programs")
	if s := plant.sessionsOf("operator1"); len(s) != 1 || !s[0].Locked || !slices.Equal(s[0].Running, []string{"logbook"}) {
		t.Errorf("the operator's sessions are %+v, want one that is locked and runs the logbook", s)
	}
	p.Type(quit)
	p.WaitFor("The panel stays open")
	p.Type("o")

	p.signIn("OPERATOR1")
	p.WaitFor("logbook of operator1")
	p.Type("back again", enter)
	p.WaitFor("noted back again")
	if s := plant.sessionsOf("operator1"); len(s) != 1 || s[0].Locked {
		t.Errorf("the operator's sessions are %+v, want the same one, unlocked", s)
	}
}

func TestANewUserOfAnOldNameGetsNothingOfTheOldOnes(t *testing.T) {
	plant := newPlant(t, shift)
	p := plant.panel("operator1")
	p.choose("alarms")
	p.WaitFor("alarms of operator1")
	p.Type(termtest.F12, lock)
	p.WaitFor("Locked")
	planttest.Do(t, plant.Admin, api.UserRemove, api.Users{Names: []string{"operator1"}})
	planttest.Do(t, plant.Admin, api.UserAdd, api.UserAddRequest{UserEdit: api.UserEdit{Name: "operator1"}, Password: password, Permanent: true})
	p.signIn("operator1")
	p.shows([]string{"My session", "Nothing is open to you", "administrator."}, "Alarms", "Running programs")
}

func TestThePanelLocksOverAProgramWhenIdle(t *testing.T) {
	plant := newPlant(t, shift)
	p := plant.panel("operator1")
	p.Type(enter)
	p.WaitFor("logbook of operator1")
	plant.Apply("[settings]\nidle_timeout = \"1s\"")
	p.shows([]string{"Locked"}, "logbook")
}

func TestSigningOutAsksAndThenStopsPrograms(t *testing.T) {
	plant := newPlant(t, shift)
	p := plant.panel("operator1")
	p.Type(enter)
	p.WaitFor("logbook of operator1")
	p.Type(termtest.F12, quit)
	p.WaitFor("Sign out, and stop Logbook?")
	p.Type(enter, enter, "still here", enter)
	p.WaitFor("noted still here")
	p.Type(termtest.F12, quit, "y")
	if status := p.Wait(); status != 0 || plant.sessionsOf("operator1") != nil {
		t.Errorf("the panel ended with %d, leaving the sessions %+v", status, plant.sessionsOf("operator1"))
	}
}

func TestTheTerminalIsRestoredAfterASignal(t *testing.T) {
	plant := newPlant(t, shift+`
[apps.rude]
command = ["sh", "-c", "printf '\\033[?1003h\\033[?25l\\033[?1049hall modes set'; read line"]
[users.visitor]
grants = ["rude"]`)
	for _, signal := range []os.Signal{syscall.SIGTERM, syscall.SIGHUP, os.Interrupt} {
		p := plant.panel("visitor")
		p.Type(enter)
		p.WaitFor("all modes set")
		if err := p.cmd.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		p.Wait()
		for _, mode := range []ansi.Mode{ansi.ModeAltScreenSaveCursor, ansi.ModeMouseButtonEvent, ansi.ModeMouseAnyEvent, ansi.ModeBracketedPaste} {
			if p.Mode(mode) {
				t.Errorf("after %v, mode %d is still set", signal, mode.Mode())
			}
		}
		if !p.Mode(ansi.ModeTextCursorEnable) || plant.sessionsOf("visitor") != nil {
			t.Errorf("after %v, the cursor is hidden or the user is still signed in", signal)
		}
	}
}

func TestAFailedLaunchSaysWhy(t *testing.T) {
	p := newPlant(t, `
[apps.missing]
command = ["/no/such/program"]
[apps.unconfigured]
command = ["sh"]
env = { KEY = "{{secret:licence}}" }
[apps.crashing]
mode = "window"
command = ["sh", "-c", "echo cannot reach the database >&2; exit 3"]
[users.visitor]
grants = ["missing", "unconfigured", "crashing"]`).panel("visitor")
	p.choose("missing")
	p.WaitFor("did not start", "/no/such/program")
	p.Type(esc)
	p.choose("unconfigured")
	p.WaitFor("did not start", "licence")
	p.Type(esc)
	p.choose("crashing")
	p.WaitFor("failed with status 3", "cannot reach the database")
}

func TestTwoPanelsShareAHomeAndOneFollowsTheOthersChanges(t *testing.T) {
	plant := newPlant(t, shift)
	operator, admin := plant.panel("operator1"), plant.panel("admin")
	operator.Type(enter)
	operator.WaitFor("logbook of operator1")

	admin.choose("roles")
	admin.Type("/operator", enter, enter)
	admin.choose("ledger")
	admin.Type(" ", esc, termtest.Home, " ")
	admin.WaitFor("Take logbook from operator?")
	admin.Type("y")

	operator.WaitFor("Logbook was stopped")
	operator.Type(enter)
	operator.WaitFor("Ledger")
	operator.WaitGone("Logbook")
}

func TestAnEssentialProgramOutlivesItsSessionAndItsUserIsTold(t *testing.T) {
	plant := newPlant(t, shift)
	p := plant.panel("operator1")
	p.choose("alarms")
	p.WaitFor("alarms of operator1")
	planttest.Do(t, plant.Admin, api.RoleRevoke, api.Grant{Role: "operator", Path: "alarms"})
	p.WaitFor(" ! ", "Alarms")

	planttest.Do(t, plant.Admin, api.SessionEnd, api.SessionRef{ID: plant.sessionsOf("operator1")[0].ID})
	p.WaitFor("You were signed out", "essential")
	p.signIn("operator1")
	p.WaitFor("Running programs")
	p.Type("r", enter, "one", enter, "two", enter)
	p.WaitFor("noted two")
	p.Type(termtest.F12, "x", "y")
	p.WaitFor("Stopped Alarms")
}

func TestSeparatedRolesAreChosenAtSignInAndSwitchedLater(t *testing.T) {
	plant := newPlant(t, shift+`
[users.both]
roles = ["accountant", "operator"]
[[separations]]
name = "run-or-pay"
roles = ["accountant", "operator"]
kind = "dynamic"`)
	p := startPanel(t, plant.home)
	p.signIn("both")
	p.WaitFor("Choose the roles", "run-or-pay")
	p.Type(" ", down, " ", save)
	p.WaitFor("Leave one of them out")
	p.Type(" ", save)
	p.shows([]string{"Ledger"}, "Logbook")
	p.Type("a", " ", down, " ", save)
	p.shows([]string{"Logbook"}, "Ledger")
}

func TestQuittingOverAnothersEssentialProgramSaysWhatWorks(t *testing.T) {
	p := newPlant(t, shift).panel("operator1")
	p.choose("alarms")
	p.WaitFor("alarms of operator1")
	p.Type(termtest.ShiftF12)
	p.WaitFor("Locked")
	p.Type(quit)
	p.shows([]string{"The panel stays open", "essential", "window"}, "administrator")
}
