//go:build unix

package cli_test

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/icp/icp/internal/demo"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/ui"
)

const leadsPassword = "night on the river"

// A demoRun is `icp demo` on a terminal, with one folder as both its home and
// its place for temporary files.
type demoRun struct {
	*termtest.Terminal
	cmd    *exec.Cmd
	folder string
}

func startDemo(t *testing.T) demoRun {
	t.Parallel()
	d := demoRun{cmd: exec.Command("icp", "demo"), folder: t.TempDir()}
	d.cmd.Dir = d.folder
	d.cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + d.folder, "TMPDIR=" + d.folder, "TERM=xterm-256color", "LANG=C.UTF-8"}
	d.Terminal = termtest.Start(t, d.cmd)
	return d
}

// signIn types the password that the screen shows, and returns the menu.
func (d demoRun) signIn(name, lastOnMenu string) string {
	accounts := demo.Accounts()
	account := accounts[slices.IndexFunc(accounts, func(a ui.Account) bool { return a.Name == name })]
	d.WaitFor("User name", account.Password)
	d.Type(name, termtest.Enter, account.Password, termtest.Enter)
	return d.WaitFor("Menu", lastOnMenu)
}

func (d demoRun) launch(title string) {
	d.Type("/", title)
	d.Until(title+" selected", func(screen string) bool {
		return slices.ContainsFunc(strings.Split(screen, "\n"), func(line string) bool {
			return strings.HasPrefix(line, "›") && strings.Contains(strings.Split(line, "│")[0], title)
		})
	})
	d.Type(termtest.Enter)
}

func (d demoRun) quitProgram() {
	d.Type("q")
	d.WaitFor("has ended")
}

func (d demoRun) leavesNothing(t *testing.T) {
	t.Helper()
	if status := d.Wait(); status != 0 {
		t.Errorf("exit status %d:\n%s", status, d.Screen())
	}
	if left, err := os.ReadDir(d.folder); len(left) > 0 || err != nil {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestInTheDemoTheOperatorLaunchesAndTheAccountantSeesAnotherMenu(t *testing.T) {
	d := startDemo(t)
	if menu := d.signIn("operator", "Staff directory"); strings.Contains(menu, "Finance") || strings.Contains(menu, "Sign a permit") {
		t.Errorf("the operator sees too much:\n%s", menu)
	}
	d.launch("Dispatch units")
	d.WaitFor("Setpoint")
	d.Type("+")
	d.WaitFor("Unit 1 is set to 150 MW")
	d.quitProgram()
	d.Type("o", "y")

	if menu := d.signIn("accountant", "Staff directory"); strings.Contains(menu, "Generation") || strings.Contains(menu, "Worksheets") {
		t.Errorf("the accountant sees too much:\n%s", menu)
	}
	d.launch("Finance")
	d.WaitFor("F-2207")
	d.Type("p")
	d.WaitFor("F-2207 is paid: 48,200.00")
	d.quitProgram()
	d.Type(termtest.Ctrl('c'))
	d.leavesNothing(t)
}

func TestTheDemosShiftLeadSignsButCannotApply(t *testing.T) {
	d := startDemo(t)
	if menu := d.signIn("lead1", "Shift roster"); strings.Contains(menu, "Apply for a permit") {
		t.Errorf("the deny does not hold:\n%s", menu)
	}
	d.launch("Sign a permit")
	d.WaitFor("W-101")
	d.Type("s")
	d.WaitFor("Sign this record", "W-101: Replace guide bearing")
	d.Type(leadsPassword, termtest.Enter)
	d.WaitFor("W-101 is signed")
	d.quitProgram()
	d.launch("Shift roster")
	d.WaitFor("asks for your password again")
	d.Type(leadsPassword, termtest.Enter)
	d.WaitFor("E-1001")
	d.Type(termtest.F12)
	d.WaitFor("Menu")
	_ = d.cmd.Process.Signal(syscall.SIGTERM)
	d.leavesNothing(t)
}

func TestTheDemosWorksheetsObeyTheirDataRules(t *testing.T) {
	d := startDemo(t)
	// step launches a function, and then takes keys and what must follow them by turns.
	step := func(title string, script ...string) {
		d.launch(title)
		d.WaitFor("W-104")
		for pair := range slices.Chunk(script, 2) {
			d.Type(pair[0])
			d.WaitFor(pair[1])
		}
		d.quitProgram()
	}
	d.signIn("operator", "Staff directory")
	step("Apply for a permit", "n"+termtest.Enter, "size(form.work)", "nGrease the gates"+termtest.Enter, "W-105 waits for a shift lead")
	step("Permit the work", "jjjjp", "W-105 is applied, and must be signed first", "kkkp", "W-102 is permitted")
	step("Cancel a permit", "c", "the data rule at worksheet/permits/cancel", "jjc", "W-103 is withdrawn")
	d.Type("o", "y")
	d.signIn("lead1", "Shift roster")
	step("Sign a permit", "jjjs", "the data rule at worksheet/permits/sign", "js", "Sign this record", leadsPassword+termtest.Enter, "W-105 is signed")
	step("Permit the work", "jjjjp", "data.signer != user.name")
	step("Cancel a permit", "c", "W-101 is withdrawn")
	_ = d.cmd.Process.Signal(syscall.SIGTERM)
	d.leavesNothing(t)
}

func TestTheDemosPlantIsShutDownByTwoPeopleAtOnePanel(t *testing.T) {
	d := startDemo(t)
	d.signIn("operator", "Staff directory")
	d.launch("Shut the plant down")
	d.WaitFor("Waiting for a second person with the role shift_lead")
	d.Type(termtest.Ctrl('l'))
	d.signIn("lead1", "operator asks for your approval: Shut the plant down")
	d.Type("w", termtest.Enter, termtest.Enter, leadsPassword, termtest.Enter)
	d.WaitFor("Approved Shut the plant down for operator")
	d.Type(termtest.Ctrl('l'))
	d.WaitFor("User name")
	d.Type("operator", termtest.Enter, demo.Accounts()[0].Password, termtest.Enter)
	d.WaitFor("stop every unit")
	d.Type("x")
	d.WaitFor("Every unit is stopping")
	_ = d.cmd.Process.Signal(syscall.SIGTERM)
	d.leavesNothing(t)
}

func TestTheDemosDisplayKeepsWhatItSaved(t *testing.T) {
	d := startDemo(t)
	d.signIn("operator", "Staff directory")
	d.launch("Real-time Display")
	d.WaitFor("600 MW")
	d.Type("u")
	d.WaitFor("100 %")
	d.quitProgram()
	d.launch("Real-time Display")
	d.WaitFor("100 %")
	_ = d.cmd.Process.Signal(syscall.SIGHUP)
	d.leavesNothing(t)
}

func TestEveryDemoAccountSignsIn(t *testing.T) {
	d := startDemo(t)
	for _, account := range demo.Accounts() {
		d.signIn(account.Name, "sign out")
		d.Type("o", "y")
	}
	_ = d.cmd.Process.Signal(os.Interrupt)
	d.leavesNothing(t)
}
