package server_test

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/servetest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// Each program ends with status 7 at the first line that it reads.
const operatorPolicy = `
[apps.logbook]
title = "Logbook"
command = ["sh", "-c", "echo logbook is open; read line; exit 7"]
[apps.alarms]
title = "Alarms"
command = ["sh", "-c", "echo alarms are open; read line; exit 7"]
essential = true
[roles.operator]
grants = ["logbook", "alarms"]
[users.operator]
roles = ["operator"]
`

// An operatorSite is a site with an operator, who works from the home in use.
type operatorSite struct {
	*servetest.Site
	t    *testing.T
	home string
}

func newOperatorSite(t *testing.T, database string) *operatorSite {
	f := &operatorSite{Site: servetest.New(t, "icp", database, operatorPolicy), t: t}
	f.home = f.Home
	f.Run(planttest.Password, "user", "passwd", "operator", "--password-stdin", "--permanent")
	return f
}

// connect moves the operator to a workstation of their own.
func (f *operatorSite) connect(n *servetest.Node) {
	f.home = f.t.TempDir()
	f.Run("", "connect", n.Address.String(), "--ca", f.CA(), "--home", f.home)
}

// A program is one under `icp run`.
type program struct {
	*exec.Cmd
	input io.Writer
	said  *bufio.Reader
}

func (f *operatorSite) signIn() (token string) {
	return strings.TrimSpace(f.Run(planttest.Password, "login", "operator", "--password-stdin", "--print-token", "--home", f.home))
}

func (f *operatorSite) run(token, path string) program {
	cmd := f.Command("run", path, "--home", f.home)
	cmd.Env = append(cmd.Env, "ICP_TOKEN="+token)
	input, err := cmd.StdinPipe()
	check(f.t, err)
	output, both, err := os.Pipe()
	check(f.t, err)
	cmd.Stdout, cmd.Stderr = both, both
	check(f.t, cmd.Start())
	both.Close()
	check(f.t, output.SetReadDeadline(time.Now().Add(2*time.Minute)))
	f.t.Cleanup(func() { _, _ = cmd.Process.Kill(), output.Close() })
	p := program{cmd, input, bufio.NewReader(output)}
	p.says(f.t, "open")
	return p
}

func (p program) says(t *testing.T, text string) {
	t.Helper()
	for said := ""; !strings.Contains(said, text); {
		line, err := p.said.ReadString('\n')
		said += line
		if err != nil {
			t.Fatalf("got %q and %v, want %q", said, err, text)
		}
	}
}

func (p program) endsWith(t *testing.T, status int) {
	t.Helper()
	rest, err := io.ReadAll(p.said)
	check(t, err)
	_ = p.Wait()
	if p.ProcessState.ExitCode() != status {
		t.Fatalf("got status %d, want %d: %s", p.ProcessState.ExitCode(), status, rest)
	}
}

func (f *operatorSite) panel() *termtest.Terminal {
	panel := termtest.Start(f.t, f.Command("--home", f.home))
	panel.WaitFor("Password")
	panel.Type("operator", termtest.Enter, planttest.Password, termtest.Enter)
	panel.WaitFor("Logbook", "Alarms")
	return panel
}

func TestARevocationOnOneNodeStopsProgramsWatchingAnother(t *testing.T) {
	t.Parallel()
	f := newOperatorSite(t, testenv.Postgres(t).URL())
	f.Start()
	f.connect(f.Join())
	for _, c := range []struct{ revoke, restore string }{
		{"user lock operator", "user unlock operator"},
		{"role unassign operator operator", "role assign operator operator"},
		{"session end SESSION", "whoami"},
	} {
		token := f.signIn()
		ordinary, essential := f.run(token, "logbook"), f.run(token, "alarms")
		session, _, _ := strings.Cut(token, ".")
		f.Run("", strings.Fields(strings.Replace(c.revoke, "SESSION", session, 1))...)
		start := time.Now()
		ordinary.endsWith(t, 128+15)
		t.Logf("%s: stopped after %s", c.revoke, time.Since(start))
		essential.says(t, "essential")
		_, _ = io.WriteString(essential.input, "\n")
		essential.endsWith(t, 7)
		f.Run("", strings.Fields(c.restore)...)
	}
	if got := strings.Count(f.Run("", "audit", "export", "--format", "jsonl", "--event", "launch.revoke"), `"essential":true`); got != 3 {
		t.Errorf("%d records tell of an essential program that lost its permission, want 3", got)
	}
}

func TestLosingTheServerStopsNothingAndExitsAreReportedLater(t *testing.T) {
	t.Parallel()
	f := newOperatorSite(t, "")
	node := f.Start()
	f.connect(node)
	survivor, panel := f.run(f.signIn(), "logbook"), f.panel()
	panel.Type(termtest.Enter)
	panel.WaitFor("logbook is open")

	node.Kill()
	panel.WaitFor("Disconnected")
	panel.Type(termtest.Enter)
	panel.WaitFor("recorded later")
	node.Start()
	panel.WaitGone("Disconnected")
	admin := api.Client{Conn: f.Connect(client.Options{}, node), Token: f.Admin}
	testenv.Until(t, "the late exit", func() bool { return len(trail(t, admin, "exit")) > 0 })
	if got := trail(t, admin, "exit"); len(got) != 1 || got[0].Occurred.IsZero() || !strings.Contains(string(got[0].Detail), `"status":7`) {
		t.Errorf("got %+v", got)
	}

	f.Run("", "user", "lock", "operator") // both are watching again
	survivor.endsWith(t, 128+15)
	panel.WaitFor("signed out")
}

func TestAPanelOnTheServersOwnHomeCarriesOnAsTheServerComesAndGoes(t *testing.T) {
	t.Parallel()
	f := newOperatorSite(t, "")
	panel, running := f.panel(), f.run(f.signIn(), "logbook")
	toggle := func() {
		t.Helper()
		f.Run("", "role", "revoke", "operator", "alarms")
		panel.WaitGone("Alarms")
		f.Run("", "role", "grant", "operator", "alarms")
		panel.WaitFor("Alarms")
	}
	node := f.Start()
	toggle()
	if out, _ := f.Command("serve", "--listen", "127.0.0.1:0").CombinedOutput(); !strings.Contains(string(out), "held by a running `icp serve`") {
		t.Errorf("a second server said: %s", out)
	}
	node.Stop()
	if _, err := os.Lstat(filepath.Join(f.Home, "icp.sock")); err == nil {
		t.Error("the socket was left behind")
	}
	toggle()
	node.Start()
	toggle()
	node.Kill()
	toggle()
	node.Start()
	f.Run("", "user", "lock", "operator")
	running.endsWith(t, 128+15)
	if log := node.Log(); strings.Contains(log, `"level":"ERROR"`) || strings.Contains(log, f.Admin) {
		t.Errorf("the log:\n%s", log)
	}
}
