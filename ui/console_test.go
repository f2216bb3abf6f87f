package ui_test

import (
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/ui/internal/paneltest"
)

func TestThePanelWorksOnALinuxConsole(t *testing.T) {
	const f1, f2, f5, shiftTab = "\x1b[[A", "\x1b[[B", "\x1b[[E", "\x1b\t"
	p := paneltest.NewPlant(t, "[apps.keys]\ncommand = ['sh', '-c', 'echo ready; cat']\n[users.operator1]\ngrants = ['keys']")
	console := paneltest.StartOnConsole(t, p.Home)
	console.WaitFor("> User name")
	console.Type(tab)
	console.WaitFor("> Password")
	console.Type(shiftTab, f1)
	console.WaitFor("Help")
	console.Type(esc)
	console.SignIn("operator1")
	console.WaitFor("▼ My session")
	console.Type(enter)
	console.WaitFor("ready")
	console.Type(f1, f2, f5, "A")
	console.WaitFor("^[OP^[OQ^[[15~A")
	console.Type(termtest.F12, quit)
	console.WaitFor("┌", "┐", "└", "┘") // the question's frame, which Lip Gloss draws
	console.Type("y")
	console.Wait()
	if strings.TrimSpace(console.Screen()) != "" {
		t.Errorf("the panel has left this behind:\n%s", console.Screen())
	}
}
