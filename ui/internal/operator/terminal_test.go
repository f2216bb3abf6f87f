package operator_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ui/internal/paneltest"
)

// launchReal runs an installed program from a panel, on a file of 200 numbered lines.
func launchReal(t *testing.T, program string, args ...string) (p *paneltest.Panel, file string) {
	t.Helper()
	file = filepath.Join(t.TempDir(), "rows.txt")
	var rows strings.Builder
	for i := range 200 {
		fmt.Fprintf(&rows, "row %03d 工作票\n", i+1)
	}
	paneltest.WriteFile(t, file, rows.String())
	command := fmt.Sprintf("%q", testenv.Program(t, program))
	for _, arg := range args {
		command += fmt.Sprintf(", %q", strings.ReplaceAll(arg, "FILE", file))
	}
	p = paneltest.NewPlant(t, "[apps.real]\ncommand = ["+command+"]\n[users.visitor]\ngrants = [\"real\"]").Panel("visitor")
	p.Type(enter)
	return p, file
}

func TestVimIsRedrawnAfterTheMenuAndFollowsResizing(t *testing.T) {
	p, file := launchReal(t, "vim", "-u", "NONE", "-N", "-n", "-i", "NONE", "FILE")
	p.Shows([]string{"row 001 工作票", "row 022"}, "row 023")
	p.Type(down, "Ichanged ", esc)
	p.WaitFor("changed row 002")
	p.Type(termtest.F12)
	p.Shows([]string{"My session", "running"}, "row 0")
	p.Resize(100, 40)
	p.Type(enter)
	p.WaitFor("changed row 002", "row 038")
	p.Type(":echo &columns . 'x' . &lines", enter)
	p.WaitFor("100x39")
	p.Type(":wq", enter)
	p.WaitFor("has ended")
	if saved, _ := os.ReadFile(file); !strings.Contains(string(saved), "\nchanged row 002") {
		t.Errorf("the file starts %.60q", saved)
	}
}

func TestLessGetsThePanelsOwnKeysAndFollowsResizing(t *testing.T) {
	p, _ := launchReal(t, "less", "FILE")
	p.WaitFor("row 022")
	p.Type(lock, termtest.PageDown)
	p.Shows([]string{"row 044"}, "Locked")
	p.Type("g")
	p.WaitFor("row 001")
	p.Resize(60, 32)
	p.WaitFor("row 001", "row 030")
	p.Type("q")
	p.WaitFor("has ended")
}

func TestTopFollowsResizingAndLeavesItsLastScreen(t *testing.T) {
	p, _ := launchReal(t, "top")
	p.WaitFor("PID", "COMMAND")
	p.Resize(40, 24)
	p.Until("top without its last column", func(screen string) bool {
		return strings.Contains(screen, "PID") && !strings.Contains(screen, "COMMAND")
	})
	p.Resize(120, 40)
	p.WaitFor("COMMAND")
	p.Type("q")
	p.WaitFor("has ended")
	p.Type(termtest.Home)
	p.WaitFor("PID")
}

func TestARunningProgramIsScrolledBackSearchedAndSaved(t *testing.T) {
	p, file := launchReal(t, "sh", "-c", "seq 9000; cat FILE -")
	p.WaitFor("row 200")
	p.Type(termtest.WheelUp)
	p.Shows([]string{"row 197", "of 9,200"}, "row 198")
	p.Type(termtest.WheelDown, termtest.WheelDown, "typed", enter)
	p.Shows([]string{"row 200", "typed\ntyped"}, "of 9,200")

	p.Type(termtest.ShiftPageUp, "/", "ROW 01", enter)
	p.WaitFor("row 019")
	p.Type("/", "777", enter, "n", "n")
	p.Shows([]string{"7779", "7777"}, "row")
	p.Type("m", termtest.Up, termtest.Up, "c")
	p.WaitFor("Copied 3 lines")
	p.Type("/", "no such text")
	p.WaitFor("not found")

	p.Type(esc)
	for _, want := range []string{"Saved", "exists"} {
		p.Type("s", termtest.Ctrl('u'), file+".saved", termtest.Ctrl('s'))
		p.WaitFor(want)
	}
	p.Type(esc)
	if saved, _ := os.ReadFile(file + ".saved"); !strings.HasPrefix(string(saved), "1\n2\n") || !strings.HasSuffix(string(saved), "row 200 工作票\ntyped\ntyped\n") {
		t.Errorf("the file has %d bytes, and starts %.20q", len(saved), saved)
	}
	p.Type(termtest.F12)
	p.WaitFor("My session", "running")
}

func TestANarrowerWindowLosesNoText(t *testing.T) {
	p, _ := launchReal(t, "sh", "-c", "echo "+strings.Repeat("工作票", 10)+" end; cat")
	p.WaitFor("票 end")
	p.Resize(40, 24)
	p.WaitFor("工作\n票工作票")
	p.Resize(80, 24)
	p.WaitFor(strings.Repeat("工作票", 10) + " end")
}

func TestAProgramInAnotherEncodingIsReadAndTypedToInIt(t *testing.T) {
	command := fmt.Sprintf(`[%q, "-c", 'printf "Pression \340 105 bar\n"; head -n 1 | od -An -tx1; cat']`, testenv.Program(t, "sh"))
	p := paneltest.NewPlant(t, "[apps.old]\nencoding = 'Latin-1'\ncommand = "+command+"\n[users.visitor]\ngrants = ['old']").Panel("visitor")
	p.Type(enter)
	p.WaitFor("Pression à 105 bar")
	p.Type("é°°", "\x7f", "工", enter)
	p.WaitFor("é°?", "e9 b0 3f 0a")
}
