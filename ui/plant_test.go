package ui_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/testkit/clitest"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func TestMain(m *testing.M) {
	if os.Getenv(clitest.Variable) == "" { // screens look the same whatever terminal runs the tests
		_, _ = os.Unsetenv("TERM"), os.Setenv("WT_SESSION", "tests")
	}
	clitest.Main(m)
}

const (
	enter, tab, esc, down = termtest.Enter, termtest.Tab, termtest.Esc, termtest.Down
	save, lock, quit      = "\x13", "\x0c", "\x03" // Ctrl with S, L and C
	clearLine             = "\x15"                 // Ctrl+U
	password              = planttest.Password
)

// shift is a small plant. Its programs say who they run for, and then echo what is typed.
const shift = `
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

// A plant is a home whose store the test also has open, as a second process would.
type plant struct {
	*planttest.Plant
	t    *testing.T
	home string
}

// newPlant gives every user the password.
func newPlant(t *testing.T, appsTOML string) *plant {
	t.Helper()
	t.Parallel()
	testenv.Program(t, "sh")
	p := &plant{Plant: planttest.New(t, appsTOML), t: t}
	p.home = filepath.Dir(p.Options.File)
	settings, _ := json.Marshal(home.Settings{KeyFile: "icp.key"})
	writeFile(t, filepath.Join(p.home, "home.json"), string(settings))
	writeFile(t, filepath.Join(p.home, "icp.key"), p.Options.Key.Text())
	for _, u := range planttest.Do(t, p.Admin, api.UserList, api.UserQuery{}).Items {
		if !u.HasPassword {
			planttest.Do(t, p.Admin, api.UserPasswd, api.UserPasswdRequest{Name: u.Name, Password: password, Permanent: true})
		}
	}
	return p
}

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

// A panel is the real program on a real terminal.
type panel struct {
	*termtest.Terminal
	t   *testing.T
	cmd *exec.Cmd
}

func startPanel(t *testing.T, dir string, env ...string) *panel {
	t.Helper()
	return startICP(t, dir, nil, env...)
}

func startICP(t *testing.T, dir string, args []string, env ...string) *panel {
	t.Helper()
	cmd := icpCommand(t, dir, args, env...)
	return &panel{termtest.Start(t, cmd), t, cmd}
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

// panel starts a panel and signs in.
func (p *plant) panel(user string, env ...string) *panel {
	p.t.Helper()
	panel := startPanel(p.t, p.home, env...)
	panel.signIn(user)
	panel.WaitFor("Ctrl+L lock")
	return panel
}

func (p *panel) signIn(user string) {
	p.t.Helper()
	p.WaitFor("User name", "Sign in")
	p.Type(user, enter, password, enter)
}

// choose searches the list in front and acts on what it finds.
func (p *panel) choose(title string) { p.t.Helper(); p.Type("/", title, enter) }

// shows waits for some texts, and fails if the screen then has any of the others.
func (p *panel) shows(texts []string, but ...string) {
	p.t.Helper()
	screen := p.WaitFor(texts...)
	for _, text := range but {
		if strings.Contains(screen, text) {
			p.t.Errorf("the screen shows %q:\n%s", text, screen)
		}
	}
}

// sessionsOf returns a user's live login sessions.
func (p *plant) sessionsOf(user string) (sessions []api.LiveSession) {
	p.t.Helper()
	for _, s := range planttest.Do(p.t, p.Admin, api.SessionList, api.Page{}).Items {
		if s.User == user {
			sessions = append(sessions, s)
		}
	}
	return sessions
}

func (p *plant) user(name string) api.UserDetail {
	p.t.Helper()
	return planttest.Do(p.t, p.Admin, api.UserGet, api.Named{Name: name})
}
