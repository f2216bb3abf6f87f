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
	"github.com/icp/icp/ui/internal/paneltest"
)

func TestFirstRunNeverFallsBackFromTheKeyringAndShowsTheRecoveryKeyOnce(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "home")
	p := paneltest.Start(t, dir)
	p.WaitFor("First-run set-up", "(•) key file")
	p.Type(enter, password, enter, password, enter, termtest.Left, save)
	p.Shows([]string{"(•) OS keyring", "Choose a key file"}, "--key-file")
	if _, err := os.Stat(filepath.Join(dir, "icp.db")); err == nil {
		t.Fatal("a store was made though its key had nowhere to go")
	}

	p.Type(termtest.Left)
	p.Shows([]string{"It is asked for whenever"}, "Choose a key file")
	p.Type(enter, "a phrase for the store", enter, "a phrase for the store", enter)
	p.WaitFor("Your recovery key")
	p.Type(quit, enter, enter, "y") // quitting asks, and starts on No
	p.Shows([]string{"Administration", "The store is ready"}, "recovery key")
	p.Type(quit)
	p.Wait()

	p = paneltest.Start(t, dir)
	p.WaitFor("behind a passphrase")
	p.Type("a wrong phrase", enter)
	p.WaitFor("does not open this store")
	p.Type("a phrase for the store", enter)
	p.SignIn("admin")
	p.WaitFor("Administration")
}

func TestALockHidesOnesProgramsAndKeepsThemFromOthers(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	p := plant.Panel("operator1")
	p.Type(enter)
	p.WaitFor("logbook of operator1")
	p.Type(termtest.ShiftF12)
	p.Shows([]string{"Locked", "operator1 has 1 program running."}, "logbook")
	p.Type(quit)
	p.WaitFor("The panel stays open")

	p.SignIn("accountant1")
	p.Shows([]string{"Ledger"}, "Logbook", "Running programs")
	if s := plant.SessionsOf("operator1"); len(s) != 1 || !s[0].Locked || !slices.Equal(s[0].Running, []string{"logbook"}) {
		t.Errorf("the operator's sessions are %+v, want one that is locked and runs the logbook", s)
	}
	p.Type(quit)
	p.WaitFor("The panel stays open")
	p.Type("o", "y")

	p.SignIn("OPERATOR1")
	p.WaitFor("logbook of operator1")
	p.Type("back again", enter)
	p.WaitFor("noted back again")
	if s := plant.SessionsOf("operator1"); len(s) != 1 || s[0].Locked {
		t.Errorf("the operator's sessions are %+v, want the same one, unlocked", s)
	}
}

func TestANewUserOfAnOldNameGetsNothingOfTheOldOnes(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	p := plant.Panel("operator1")
	p.Choose("alarms")
	p.WaitFor("alarms of operator1")
	p.Type(termtest.F12, lock)
	p.WaitFor("Locked")
	planttest.Do(t, plant.Admin, api.UserRemove, api.Users{Names: []string{"operator1"}})
	planttest.Do(t, plant.Admin, api.UserAdd, api.UserAddRequest{UserEdit: api.UserEdit{Name: "operator1"}, Password: password, Permanent: true})
	p.SignIn("operator1")
	p.Shows([]string{"My session", "Nothing is open to you", "administrator."}, "Alarms", "Running programs")
}

func TestThePanelLocksOverAProgramWhenIdle(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	p := plant.Panel("operator1")
	p.Type(enter)
	p.WaitFor("logbook of operator1")
	plant.Apply("[settings]\nidle_timeout = \"1s\"")
	p.Shows([]string{"Locked"}, "logbook")
}

func TestSigningOutAsksAndThenStopsPrograms(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	p := plant.Panel("operator1")
	p.Type(enter)
	p.WaitFor("logbook of operator1")
	p.Type(termtest.F12, quit)
	p.WaitFor("Sign out, and stop Logbook?")
	p.Type(enter, enter, "still here", enter)
	p.WaitFor("noted still here")
	p.Type(termtest.F12, quit, "y")
	if status := p.Wait(); status != 0 || plant.SessionsOf("operator1") != nil {
		t.Errorf("the panel ended with %d, leaving the sessions %+v", status, plant.SessionsOf("operator1"))
	}
}

func TestTheTerminalIsRestoredAfterASignal(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift+`
[apps.rude]
command = ["sh", "-c", "printf '\\033[?1003h\\033[?25l\\033[?1049hall modes set'; read line"]
[users.visitor]
grants = ["rude"]`)
	for _, signal := range []os.Signal{syscall.SIGTERM, syscall.SIGHUP, os.Interrupt} {
		p := plant.Panel("visitor")
		p.Type(enter)
		p.WaitFor("all modes set")
		if err := p.Cmd.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		p.Wait()
		for _, mode := range []ansi.Mode{ansi.ModeAltScreenSaveCursor, ansi.ModeMouseButtonEvent, ansi.ModeMouseAnyEvent, ansi.ModeBracketedPaste} {
			if p.Mode(mode) {
				t.Errorf("after %v, mode %d is still set", signal, mode.Mode())
			}
		}
		if !p.Mode(ansi.ModeTextCursorEnable) || plant.SessionsOf("visitor") != nil {
			t.Errorf("after %v, the cursor is hidden or the user is still signed in", signal)
		}
	}
}

func TestAnEssentialProgramOutlivesItsSessionAndItsUserIsTold(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	p := plant.Panel("operator1")
	p.Choose("alarms")
	p.WaitFor("alarms of operator1")
	planttest.Do(t, plant.Admin, api.RoleRevoke, api.Grant{Role: "operator", Path: "alarms"})
	p.WaitFor(" ! ", "Alarms")

	planttest.Do(t, plant.Admin, api.SessionEnd, api.SessionRef{ID: plant.SessionsOf("operator1")[0].ID})
	p.WaitFor("You were signed out", "essential")
	p.SignIn("operator1")
	p.WaitFor("Running programs")
	p.Type("r", enter, "one", enter, "two", enter)
	p.WaitFor("noted two")
	p.Type(termtest.F12, "x", "y")
	p.WaitFor("Stopped Alarms")
}

func TestQuittingOverAnothersEssentialProgramSaysWhatWorks(t *testing.T) {
	p := paneltest.NewPlant(t, paneltest.Shift).Panel("operator1")
	p.Choose("alarms")
	p.WaitFor("alarms of operator1")
	p.Type(termtest.ShiftF12)
	p.WaitFor("Locked")
	p.Type(quit)
	p.Shows([]string{"The panel stays open", "essential", "window"}, "administrator")
}
