package launcher_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

// A plant is a real ISM with one application, tool, which an operator launches.
type plant struct {
	t               testing.TB
	home            string
	launcher        *launcher.Launcher
	conn            *faultyConn
	admin, operator api.Client
}

func newPlant(t testing.TB) *plant {
	ism := planttest.New(t, "[apps.tool]\n[roles.operator]\ngrants = ['tool/*']\n[users.operator]\nroles = ['operator']\n")
	p := &plant{t: t, home: t.TempDir(), admin: ism.Admin, operator: ism.SignIn("operator")}
	p.conn = &faultyConn{Conn: ism.Conn, exits: make(chan api.ExitRequest, 100), watches: make(chan struct{}, 100)}
	p.operator.Conn, p.launcher = p.conn, p.newLauncher()
	return p
}

func (p *plant) newLauncher() *launcher.Launcher {
	l := launcher.New(p.home)
	p.t.Cleanup(l.Close)
	return l
}

func app(command []string) api.App {
	return api.App{Name: "tool", Program: api.Program{Command: command}}
}

func (p *plant) install(a api.App) {
	p.t.Helper()
	planttest.Do(p.t, p.admin, api.Apply, api.ApplyRequest{Policy: api.Policy{Apps: []api.App{a}}})
}

func (p *plant) store(name, value, fixedPath string) {
	p.t.Helper()
	planttest.Do(p.t, p.admin, api.ConfigSet, api.ConfigSetRequest{App: "tool", Name: name, Data: []byte(value), FixedPath: &fixedPath})
}

func (p *plant) revoke() {
	p.t.Helper()
	planttest.Do(p.t, p.admin, api.RoleRevoke, api.Grant{Role: "operator", Path: "tool/*"})
}

func (p *plant) wantValue(name string, version int, data string) {
	p.t.Helper()
	if got := planttest.Do(p.t, p.admin, api.ConfigGet, api.ConfigRef{App: "tool", Name: name}); got.Version != version || string(got.Data) != data {
		p.t.Errorf("%s is %.80q at version %d, want %q at %d", name, got.Data, got.Version, data, version)
	}
}

func (p *plant) journal() []string {
	entries, err := filepath.Glob(filepath.Join(p.home, "launches*", "*"))
	check(p.t, err)
	return entries
}

func (p *plant) wantEmptyJournal() {
	p.t.Helper()
	if entries := p.journal(); len(entries) > 0 {
		p.t.Errorf("the journal still holds %q", entries)
	}
}

type result struct {
	launcher.Exit
	output string
	err    error
}

func (p *plant) run(args ...string) result { return p.runPath("tool", args...) }

func (p *plant) runPath(path string, args ...string) (r result) {
	out, err := os.CreateTemp(p.home, "output")
	check(p.t, err)
	defer out.Close()
	r.Exit, r.err = p.launcher.Run(p.t.Context(), p.operator, api.LaunchRequest{Path: path, Args: args}, launcher.Streams{Out: out, Err: out})
	output, err := os.ReadFile(out.Name())
	check(p.t, err)
	r.output = string(output)
	return r
}

func (r result) wantFailure(t *testing.T, status int, says string) {
	t.Helper()
	wantError(t, r.err, says)
	if r.Status != status || r.output != "" {
		t.Errorf("got the status %d and the output %.80q, want %d and none", r.Status, r.output, status)
	}
}

func (p *plant) start() *launcher.Program {
	p.t.Helper()
	program, err := p.launcher.Start(p.t.Context(), p.operator, api.LaunchRequest{Path: "tool"}, launcher.Size{Width: 80, Height: 24})
	check(p.t, err)
	return program
}

// recordedExit returns the next exit that the ISM has accepted.
func (p *plant) recordedExit() api.ExitRequest {
	p.t.Helper()
	return receive(p.t, p.conn.exits, "no exit was recorded")
}

// A faultyConn is a connection to the ISM. A test can make it fail, and see its calls.
type faultyConn struct {
	api.Conn
	fullFor             atomic.Int32 // so many exits find the disk full
	cut, cutAfterLaunch atomic.Bool
	forgets             atomic.Bool // the launches that are watched, as a restore does
	losesReply          atomic.Bool // to the next exit
	exits               chan api.ExitRequest
	watches             chan struct{}
}

func (c *faultyConn) Call(ctx context.Context, call api.Call) (json.RawMessage, error) {
	cut := c.cut.Load()
	if call.Op == api.Watch.Name {
		c.watches <- struct{}{}
		if c.forgets.Load() {
			call.Body = bytes.Replace(call.Body, []byte(`"launch":"`), []byte(`"launch":"x`), 1)
		}
	}
	if cut {
		return nil, api.Errorf(api.Unavailable, "the cable is cut")
	}
	if call.Op == api.LaunchExit.Name && c.fullFor.Add(-1) >= 0 {
		return nil, api.NewError(api.Unavailable, "store.no_room", "the disk is full")
	}
	reply, err := c.Conn.Call(ctx, call)
	if call.Op == api.LaunchStart.Name {
		c.cut.Store(c.cutAfterLaunch.Load())
	}
	if call.Op == api.LaunchExit.Name && err == nil {
		var exit api.ExitRequest
		err = json.Unmarshal(call.Body, &exit)
		c.exits <- exit
		if c.losesReply.Swap(false) {
			return nil, api.Errorf(api.Unavailable, "the reply was lost")
		}
	}
	return reply, err
}

func (c *faultyConn) awaitWatch(t *testing.T) {
	t.Helper()
	receive(t, c.watches, "the launch is not watched")
}

func receive[T any](t testing.TB, from <-chan T, otherwise string) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(waitTimeout):
		t.Fatal(otherwise)
	}
	return value
}

func await(t testing.TB, program *launcher.Program) launcher.Exit {
	t.Helper()
	receive(t, program.Done(), "the program did not end")
	return program.Exit()
}

func awaitChange(t *testing.T, program *launcher.Program, reached func() bool) {
	t.Helper()
	for timeout := time.After(waitTimeout); !reached(); {
		select {
		case <-program.Changed():
		case <-timeout:
			t.Fatalf("waited in vain; the program's exit is %+v and it shows:\n%s", program.Exit(), screenText(program))
		}
	}
}

func awaitScreen(t *testing.T, program *launcher.Program, text string) {
	t.Helper()
	awaitChange(t, program, func() bool { return strings.Contains(screenText(program), text) })
}

func screenText(program *launcher.Program) string {
	rows := strings.Split(ansi.Strip(program.Screen().Content), "\n")
	for i, row := range rows {
		rows[i] = strings.TrimRight(row, " ")
	}
	return strings.Join(rows, "\n")
}

func typeText(program *launcher.Program, text string) {
	for _, r := range text {
		program.Send(uv.KeyPressEvent{Code: r, Text: string(r)})
	}
}

func wantNote(t *testing.T, exit launcher.Exit, says string) {
	t.Helper()
	if !slices.ContainsFunc(exit.Notes, func(note string) bool { return strings.Contains(note, says) }) {
		t.Errorf("no note says %q in %+v", says, exit)
	}
}

func wantGone(t *testing.T, path string) {
	t.Helper()
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("%s is still there (%v)", path, err)
	}
}

func wantFile(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %.80q (%v), want %q", path, got, err, want)
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
