package wintest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

// A console shows icp.exe on a pseudo-console. Wine's does not know escape
// sequences, and breaks lines as if they were text, so tests wait for single
// characters and cannot judge a layout.
type console struct {
	t *testing.T
	*launcher.Program
}

// openConsole borrows the launcher's pseudo-console, by launching icp.exe from another plant.
// It names a terminal that is asked no questions, since Wine turns the answers into keys.
func (s *station) openConsole(args ...string) console {
	outer := planttest.New(s.t, fmt.Sprintf(`
[apps.panel]
command = ['%s']
allow_args = true
env = { ICP_HOME = '%s', TEMP = '%[3]s', TMP = '%[3]s', TERM_PROGRAM = 'Apple_Terminal' }
[users.operator]
grants = ['panel/*']`, icpExe, s.home, s.dir))
	l := launcher.New(s.t.TempDir())
	s.t.Cleanup(l.Close)
	program, err := l.Start(s.t.Context(), outer.SignIn("operator"), api.LaunchRequest{Path: "panel", Args: args}, launcher.Size{Width: 80, Height: 24})
	check(s.t, err)
	return console{s.t, program}
}

func (c console) await(mark rune) {
	c.t.Helper()
	for timeout := time.After(waitTimeout); !strings.ContainsRune(c.Screen().Content, mark); {
		select {
		case <-c.Changed():
		case <-timeout:
			c.t.Fatalf("the screen never showed %c; the exit is %+v:\n%s", mark, c.Exit(), ansi.Strip(c.Screen().Content))
		}
	}
}

func (c console) typeLine(text string) {
	for _, r := range text {
		c.Send(uv.KeyPressEvent{Code: r, Text: string(r)})
	}
	c.Send(uv.KeyPressEvent{Code: uv.KeyEnter})
}

func (c console) signIn(user, password string) {
	c.t.Helper()
	c.await('+') // of the footer's keys, which come last and so are not drawn over
	c.typeLine(user)
	c.typeLine(password)
}

func TestThePanelSignsInAndLaunchesATerminalProgram(t *testing.T) {
	t.Parallel()
	s := newPlant(t, "title = 'Ж'\n"+showsSecret)
	s.give("Ω", "config", "set", "tool", "db_password")
	s.apply("[users.operator1]\nroles = ['operator']\n")
	s.give(password, "user", "passwd", "operator1", "--password-stdin", "--permanent")
	panel := s.openConsole()
	panel.signIn("operator1", password)
	panel.await('Ж')
	panel.typeLine("")
	panel.await('Ω')
}

func TestTheDemoRunsItsDisplay(t *testing.T) {
	t.Parallel()
	demo := newStation(t).openConsole("demo")
	demo.signIn("operator", "water turns wheels")
	demo.await('▼') // an open branch of the menu
	demo.typeLine("/Real-time")
	demo.await('━') // a unit's load
}
