package operator_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ui/internal/paneltest"
)

// controlRoom opens a panel whose applications are shell scripts, by title.
func controlRoom(t *testing.T, more string, scripts ...string) *paneltest.Panel {
	policy, grants := "", ""
	for i := 0; i < len(scripts); i += 2 {
		policy += fmt.Sprintf("[apps.%s]\ncommand = [%q, '-c', %q]\n", scripts[i], testenv.Program(t, "sh"), scripts[i+1])
		grants += fmt.Sprintf("%q,", scripts[i])
	}
	return paneltest.NewPlant(t, policy+more+"\n[users.visitor]\ngrants = ["+grants+"]").Panel("visitor")
}

func TestTheStatusRowLeadsFromProgramToProgramAndKeepsAFailure(t *testing.T) {
	signal := filepath.Join(t.TempDir(), "fail")
	p := controlRoom(t, "", "Alarms", "echo listening; until test -e "+signal+"; do sleep 0.05; done; echo no line to the unit; exit 3", "Ledger", "echo balance; cat")
	p.Choose("Alarms")
	p.WaitFor("listening", "1 Alarms ●", "visitor · ", "Shift+F12 lock · F12 menu")
	p.Type(termtest.F12)
	p.Choose("Ledger")
	p.WaitFor("balance", "1 Alarms  2 Ledger ●")
	p.Type(termtest.CtrlF12)
	p.WaitFor("listening", "1 Alarms ●")
	p.Type("\x1b[<0;16;24M") // a click on the second tab
	p.WaitFor("balance")

	paneltest.WriteFile(t, signal, "")
	p.WaitFor("1 Alarms ✗", "Alarms failed with status 3")
	p.Type(termtest.ShiftF12)
	p.Shows([]string{"visitor has 1 program running, and a program that has failed."}, "Alarms")
	p.SignIn("visitor")
	p.WaitFor("1 Alarms ✗")
	p.Type(termtest.F12)
	p.WaitFor("✗ failed")
	p.Type("1")
	p.WaitFor("no line to the unit")
	p.Type(enter, "2")
	p.Shows([]string{"balance", "2 Ledger ●"}, "Alarms")
}

func TestNoOutputDrawsOverTheStatusRowAndAFullScreenHasNone(t *testing.T) {
	const script = `stty size; printf '\033[99;1Hlast row\033[99Bdone'; cat`
	p := controlRoom(t, "full_screen = true", "Framed", script, "Whole", script)
	p.Choose("Framed")
	if rows := strings.Split(p.WaitFor("23 80", "done", "F12 menu"), "\n"); !strings.HasPrefix(rows[22], "last row") || !strings.Contains(rows[23], "1 Framed") {
		t.Errorf("the last rows are %q", rows[22:])
	}
	p.Type(termtest.F12)
	p.Choose("Whole")
	p.Shows([]string{"24 80", "done"}, "Framed")
}

func TestCtrlLOverAProgramSaysThatItDidNotLock(t *testing.T) {
	p := controlRoom(t, "", "Ledger", "echo balance; cat")
	p.Choose("Ledger")
	p.WaitFor("balance")
	p.Type(lock)
	p.WaitFor("^L", "NOT LOCKED", "Shift+F12")
}
