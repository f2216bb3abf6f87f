package offline_test

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/servetest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// Alarms logs each line that is typed, and ends with status 7 at "quit".
const shiftTimes = `
[settings]
require_station = true
[apps.alarms]
title = "Alarms"
essential = true
env = { PW = "{{secret:pw}}" }
command = ["sh", "-c", 'echo; echo "alarms of $ICP_USER with $PW"; while read line; do [ $line = quit ] && exit 7; icp ask log note $line && echo noted $line; done']
[apps.gates]
title = "Gates"
essential = true
command = ["sh", "-c", "echo gates of $ICP_USER; read line"]
[apps.ledger]
title = "Ledger"
command = ["sh", "-c", "echo ledger is open"]
[roles.operator]
grants = ["alarms", "gates", "ledger"]
[users.operator1]
roles = ["operator"]
[users.operator2]
roles = ["operator"]
`

// A floor is a real server, and a station that is enrolled with it.
type floor struct {
	*servetest.Site
	t      *testing.T
	server *servetest.Node
	home   string // the station's
	path   string
}

func newFloor(t *testing.T) *floor {
	t.Parallel()
	testenv.Lengthy(t)
	testenv.Program(t, "sh")
	self, err := os.Executable()
	bin := t.TempDir()
	if err != nil || os.Symlink(self, filepath.Join(bin, "icp")) != nil {
		t.Fatal("the test binary cannot be run as icp")
	}
	f := &floor{Site: servetest.New(t, filepath.Join(bin, "icp"), "", shiftTimes), t: t, home: t.TempDir(), path: bin + ":" + os.Getenv("PATH")}
	f.server = f.Start()
	f.Run("hunter2", "config", "set", "alarms", "pw")
	for _, name := range []string{"operator1", "operator2"} {
		f.Run(password, "user", "passwd", name, "--password-stdin", "--permanent")
	}
	f.Run("", "connect", f.server.Address.String(), "--ca", f.CA(), "--home", f.home, "--enroll", strings.TrimSpace(f.Run("", "station", "add", "hall")))
	return f
}

// atStation returns a command at the station, with a login session's token or none.
func (f *floor) atStation(token string, args ...string) *exec.Cmd {
	cmd := f.Command(args...)
	cmd.Env = append(cmd.Env, "ICP_HOME="+f.home, "ICP_TOKEN="+token, "PATH="+f.path, "LC_ALL=C.UTF-8")
	return cmd
}

// icp fails the test unless the command ends with status, and prints or says each of the texts.
func (f *floor) icp(token, input, command string, status int, texts ...string) (output string) {
	f.t.Helper()
	cmd, said := f.atStation(token, strings.Fields(command)...), new(strings.Builder)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), said
	out, _ := cmd.Output()
	all := string(out) + said.String()
	if got := cmd.ProcessState.ExitCode(); got != status || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(all, text) }) {
		f.t.Fatalf("icp %s ended with %d, want %d and %q:\n%s", command, got, status, texts, all)
	}
	return strings.TrimSpace(string(out))
}

func (f *floor) login(name, typed string, status int, texts ...string) (token string) {
	f.t.Helper()
	return f.icp("", typed, "login --password-stdin --print-token "+name, status, texts...)
}

// spooled verifies the trail, and returns a user's offline records.
func (f *floor) spooled(user string) (records []api.Record) {
	f.t.Helper()
	f.Run("", "audit", "verify")
	for line := range strings.Lines(f.Run("", "audit", "export", "--format", "jsonl", "--user", user)) {
		var r api.Record
		if err := json.Unmarshal([]byte(line), &r); err != nil {
			f.t.Fatal(err)
		}
		if isOffline(r) {
			records = append(records, r)
			if r.Occurred.IsZero() || r.Occurred.After(r.Time) || r.Station != "hall" {
				f.t.Errorf("%s", line)
			}
		}
	}
	return records
}

func (f *floor) wantEvents(user, want string) []api.Record {
	f.t.Helper()
	records := f.spooled(user)
	if got := eventsOf(records); got != want {
		f.t.Fatalf("the offline records of %s are\n%s\nwant\n%s", user, got, want)
	}
	return records
}

func TestAnOutageInTheMiddleOfAShiftByCommands(t *testing.T) {
	f := newFloor(t)
	token := f.login("operator1", password, 0)
	f.login("operator2", password, 0)
	f.icp("", "", "doctor", 0, "without the ISM: operator1 until")
	f.server.Kill()

	f.icp(token, "first\nquit\n", "run alarms", 7, "alarms of operator1 with hunter2", "noted first")
	f.icp(token, "", "run ledger", 126, "Only essential applications work offline")
	if menu := f.icp(token, "", "menu", 0, "offline", "Alarms"); strings.Contains(menu, "Ledger") {
		t.Errorf("the menu is\n%s", menu)
	}
	f.icp(token, "", "whoami --json", 0, `"offline"`, `"hall"`)
	for _, command := range []string{"user list", "approval list", "approval show K4QX7M", "approval approve K4QX7M"} {
		f.icp(token, "", command, 5, "cannot be reached")
	}
	f.icp(token, "", "prompt list", 0, "Nothing is waiting")
	f.icp(token, "", "logout", 0)
	f.icp(token, "", "run alarms", 126, "signed out")
	f.login("operator2", "a guess", 3, "wrong")
	relief := f.login("operator2", password, 0, "you are offline")
	f.icp("", "", "doctor", 5, "offline records wait for the ISM: 8")
	f.icp("", "", "disconnect", 5, "8 offline records")
	f.icp("", "", "disconnect --server https://127.0.0.1:1", 5, "cannot be counted")

	// A launcher that is killed leaves a launch whose exit the next one reports.
	killed := f.atStation(relief, "run", "alarms")
	input, _ := killed.StdinPipe()
	out, _ := killed.StdoutPipe()
	if err := killed.Start(); err != nil {
		t.Fatal(err)
	}
	_, _ = input.Write([]byte("second\n"))
	for lines := bufio.NewScanner(out); lines.Scan() && lines.Text() != "noted second"; {
		t.Log(lines.Text())
	}
	_ = killed.Process.Kill()
	_ = killed.Wait()

	f.server.Start()
	f.Run("", "user", "lock", "operator1")
	f.icp(relief, "", "run gates", 126, "the ISM is back")
	relief = f.login("operator2", password, 0)
	for tries := 0; tries < 20 && !strings.Contains(eventsOf(f.spooled("operator2")), "exit"); tries++ { // its guard may still be clearing up
		f.icp(relief, "", "run ledger", 0, "ledger is open")
	}
	records := f.wantEvents("operator1", "login launch log exit:failed launch:denied logout")
	wantText(t, records[3], `"status":7`)
	wantText(t, f.wantEvents("operator2", "login:failed login launch log exit:failed")[4], `"lost":true`)
	wantText(t, f.Run("", "audit", "timeline", "operator1"), "(occurred ")
	if sessions := f.Run("", "audit", "sessions", "--user", "operator1"); !strings.Contains(sessions, "alarms") {
		t.Errorf("the sessions are\n%s", sessions)
	}

	f.server.Kill()
	f.login("operator1", password, 3, "cannot work offline here")
	f.login("operator2", password, 0, "you are offline")
	f.server.Start()
	f.Run("", "station", "revoke", "hall")
	f.login("operator2", password, 3, "revoked")
	f.server.Kill()
	f.login("operator2", password, 5, "cannot be reached")
}

func TestAnOutageInTheMiddleOfAShiftInThePanel(t *testing.T) {
	const enter, menu = termtest.Enter, termtest.F12
	f := newFloor(t)
	f.login("operator2", password, 0)
	panel := termtest.Start(t, f.atStation(""))
	signIn := func(name string) {
		panel.WaitFor("User name")
		panel.Type(name, enter, planttest.Password, enter)
	}
	signIn("operator1")
	panel.WaitFor("Ledger")
	panel.Type("/Alarms", enter)
	panel.WaitFor("alarms of operator1 with hunter2")

	f.server.Kill()
	panel.WaitFor("Offline: the ISM cannot be reached", "alarms of operator1")
	panel.Type("trip", enter)
	panel.WaitFor("noted trip")
	panel.Type(menu)
	if screen := panel.WaitFor("OFFLINE", "Essential applications only", "Offline time ends at", "Gates"); strings.Contains(screen, "Ledger") || strings.Contains(screen, "password") {
		t.Errorf("the menu offers what needs the ISM:\n%s", screen)
	}
	panel.Type("/Gates", enter)
	panel.WaitFor("gates of operator1")
	panel.Type(enter)
	panel.WaitFor("Gates has ended")
	panel.Type(enter, termtest.Ctrl('l'))

	panel.WaitFor("OFFLINE", "you can sign in for your essential")
	signIn("operator2")
	panel.WaitFor("OFFLINE", "operator2", "Alarms")
	panel.Type("/Alarms", enter)
	panel.WaitFor("alarms of operator2 with hunter2")

	f.server.Start()
	panel.WaitFor("The ISM is back", "alarms of operator2")
	panel.Type("reset", enter)
	panel.WaitFor("noted reset")
	panel.Type(menu)
	panel.WaitFor("asks for your password")
	panel.Type("/Gates", enter)
	panel.WaitFor("Sign in to it for your whole menu", "operator2")
	panel.Type(planttest.Password, enter)
	panel.WaitFor("Ledger", "running")
	panel.WaitGone("OFFLINE")
	panel.Type("/Alarms", enter, "quit", enter)
	panel.WaitFor("failed with status 7")
	panel.Type(termtest.Ctrl('l'))
	signIn("operator1")
	panel.WaitFor("operator1", "Ledger")
	panel.Type(termtest.Ctrl('c'))
	panel.WaitFor("Sign out, and stop")
	panel.Type("y")
	panel.Wait()

	f.wantEvents("operator1", "log login launch exit session.lock logout")
	records := f.wantEvents("operator2", "login launch log session.lock logout exit:failed")
	if records[1].Launch != records[5].Launch {
		t.Error("the exit is not paired with its launch")
	}
}
