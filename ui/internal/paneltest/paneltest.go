// Package paneltest runs the real panel on a pseudo-terminal, for the tests of ui and its screens.
// Only tests import it.
package paneltest

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/clitest"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// Main is the TestMain of a package that starts the panel: the test binary also serves as icp.
func Main(m *testing.M) {
	if os.Getenv(clitest.Variable) == "" { // screens look the same whatever terminal runs the tests
		_, _ = os.Unsetenv("TERM"), os.Setenv("WT_SESSION", "tests")
	}
	clitest.Main(m)
}

// Shift is a small plant. Its programs say who they run for, and then echo what is typed.
const Shift = `
[apps.logbook]
title = "Logbook"
titles = { de = "Betriebsbuch" }
command = ["sh", "-c", "echo logbook of $ICP_USER; while read line; do echo noted $line; done"]

[apps.alarms]
title = "Alarms"
essential = true
command = ["sh", "-c", "echo alarms of $ICP_USER; while read line; do echo noted $line; done"]

[apps.ledger]
title = "Ledger"
command = ["sh", "-c", "echo ledger closed"]

[roles.operator]
grants = ["logbook", "alarms"]

[roles.accountant]
grants = ["ledger"]

[users.operator1]
roles = ["operator"]

[users.accountant1]
roles = ["accountant"]
`

// A Plant is a home whose store the test also has open, as a second process would.
type Plant struct {
	*planttest.Plant
	t    *testing.T
	Home string
}

// NewPlant gives every user the password.
func NewPlant(t *testing.T, appsTOML string) *Plant {
	t.Helper()
	t.Parallel()
	testenv.Program(t, "sh")
	p := &Plant{Plant: planttest.New(t, appsTOML), t: t}
	p.Home = filepath.Dir(p.Options.File)
	WriteFile(t, filepath.Join(p.Home, "home.json"), `{"key_file": "icp.key"}`)
	WriteFile(t, filepath.Join(p.Home, "icp.key"), p.Options.Key.Text())
	for _, u := range planttest.Do(t, p.Admin, api.UserList, api.UserQuery{}).Items {
		if !u.HasPassword {
			planttest.Do(t, p.Admin, api.UserPasswd, api.UserPasswdRequest{Name: u.Name, Password: planttest.Password, Permanent: true})
		}
	}
	return p
}

// WriteFile writes a file, or fails the test.
func WriteFile(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

// A Panel is the real program on a real terminal.
type Panel struct {
	*termtest.Terminal
	t   *testing.T
	Cmd *exec.Cmd
}

// Start starts the panel with dir as its home.
func Start(t *testing.T, dir string, env ...string) *Panel {
	t.Helper()
	return StartICP(t, dir, nil, env...)
}

// StartICP starts icp with arguments.
func StartICP(t *testing.T, dir string, args []string, env ...string) *Panel {
	t.Helper()
	cmd := icpCommand(t, dir, args, env...)
	return &Panel{termtest.Start(t, cmd), t, cmd}
}

// StartOnConsole starts the panel on a Linux console.
func StartOnConsole(t *testing.T, dir string) *Panel {
	t.Helper()
	cmd := icpCommand(t, dir, nil)
	return &Panel{termtest.StartOnConsole(t, cmd), t, cmd}
}

func icpCommand(t *testing.T, dir string, args []string, env ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(self, args...)
	cmd.Env = append(os.Environ(), clitest.Variable+"=1", "ICP_HOME="+dir, "HOME="+t.TempDir(), "LC_ALL=C.UTF-8", "ICP_LOCALE=", "TZ=UTC",
		"DBUS_SESSION_BUS_ADDRESS=unix:path="+filepath.Join(dir, "no-bus"))
	cmd.Env = append(cmd.Env, env...)
	return cmd
}

// Panel starts a panel and signs in.
func (p *Plant) Panel(user string, env ...string) *Panel {
	p.t.Helper()
	panel := Start(p.t, p.Home, env...)
	panel.SignIn(user)
	panel.WaitFor("Ctrl+L lock")
	return panel
}

// SignIn waits for the sign-in screen, and fills it in.
func (p *Panel) SignIn(user string) {
	p.t.Helper()
	p.WaitFor("User name", "Sign in")
	p.Type(user, termtest.Enter, planttest.Password, termtest.Enter)
}

// Choose searches the list in front and acts on what it finds.
func (p *Panel) Choose(title string) { p.t.Helper(); p.Type("/", title, termtest.Enter) }

// Shows waits for some texts, and fails if the screen then has any of the others.
func (p *Panel) Shows(texts []string, but ...string) {
	p.t.Helper()
	screen := p.WaitFor(texts...)
	for _, text := range but {
		if strings.Contains(screen, text) {
			p.t.Errorf("the screen shows %q:\n%s", text, screen)
		}
	}
}

// SessionsOf returns a user's live login sessions.
func (p *Plant) SessionsOf(user string) (sessions []api.LiveSession) {
	p.t.Helper()
	for _, s := range planttest.Do(p.t, p.Admin, api.SessionList, api.Page{}).Items {
		if s.User == user {
			sessions = append(sessions, s)
		}
	}
	return sessions
}

// User reads a user from the store.
func (p *Plant) User(name string) api.UserDetail {
	p.t.Helper()
	return planttest.Do(p.t, p.Admin, api.UserGet, api.Named{Name: name})
}

// Signal sends signals to the panel's process.
func (p *Panel) Signal(signals ...os.Signal) {
	p.t.Helper()
	for _, sig := range signals {
		if err := p.Cmd.Process.Signal(sig); err != nil {
			p.t.Fatal(err)
		}
	}
}
