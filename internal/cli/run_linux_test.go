package cli_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
)

// A workstation is a home in which the real icp runs, signed in as a user who
// administers and may launch the application tool.
type workstation struct {
	t   *testing.T
	dir string
	env []string
}

// newWorkstation takes the keys of [apps.tool].
func newWorkstation(t *testing.T, tool string) *workstation {
	t.Parallel()
	w := &workstation{t: t, dir: t.TempDir()}
	w.env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + w.dir, "ICP_HOME=" + w.path("home"), "TERM=xterm-256color", "PS1=$ ", "HISTFILE="}
	w.do(planttest.Password, "init", "--admin", "admin", "--key-file", "master.key", "--recovery-file", "recovery.key", "--password-stdin")
	w.env = append(w.env, "ICP_TOKEN="+strings.TrimSpace(w.do(planttest.Password, "login", "admin", "--print-token", "--password-stdin")))
	w.write("apps.toml", "[apps.tool]\n"+tool+"\n[roles.everyone]\ngrants = ['tool']\n")
	w.do("", "apply", "apps.toml")
	return w
}

// script returns the keys of an application that is a shell script.
func script(text string) string { return "command = ['sh', '-c', '''" + text + "\n''']\n" }

func (w *workstation) path(name string) string { return filepath.Join(w.dir, name) }

func (w *workstation) write(name, text string) {
	w.t.Helper()
	w.check(os.WriteFile(w.path(name), []byte(text), 0o600))
}

func (w *workstation) check(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *workstation) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = w.dir, w.env
	return cmd
}

func (w *workstation) do(input string, args ...string) string {
	w.t.Helper()
	cmd, said := w.command("icp", args...), new(bytes.Buffer)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), said
	out, err := cmd.Output()
	if err != nil {
		w.t.Fatalf("icp %s: %v\n%s", strings.Join(args, " "), err, said)
	}
	return string(out)
}

// launch starts `icp run tool` in a session of its own, and returns when the
// program has written its first line. The rest ends when all its processes have.
func (w *workstation) launch() (cmd *exec.Cmd, first string, rest func() string) {
	w.t.Helper()
	r, out, err := os.Pipe()
	w.check(err)
	cmd = w.command("icp", "run", "tool")
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = out, out, &syscall.SysProcAttr{Setsid: true}
	w.check(cmd.Start())
	out.Close()
	w.t.Cleanup(func() {
		_ = cmd.Process.Kill()
		r.Close()
	})
	w.check(r.SetReadDeadline(time.Now().Add(time.Minute)))
	lines := bufio.NewReader(r)
	first, err = lines.ReadString('\n')
	w.check(err)
	return cmd, strings.TrimSpace(first), func() string {
		w.t.Helper()
		text, err := io.ReadAll(lines)
		w.check(err)
		_ = cmd.Wait() // the tests look at its status
		return string(text)
	}
}

func gone(path string) bool {
	_, err := os.Lstat(path)
	return os.IsNotExist(err)
}

func (w *workstation) launchJournal() []string {
	entries, err := filepath.Glob(w.path("home/launches-*/*"))
	w.check(err)
	return entries
}

func (w *workstation) guards() []int { return testenv.CleanupProcesses(w.path("home")) }

func TestRunForwardsSignalsAndWaitsForTheProgram(t *testing.T) {
	w := newWorkstation(t, script(`trap 'sleep 0.1; echo shut down; exit 9' HUP INT TERM USR1; echo ready; while :; do sleep 1 & wait; done`))
	for _, sig := range []syscall.Signal{syscall.SIGHUP, syscall.SIGINT, syscall.SIGTERM, syscall.SIGUSR1} {
		cmd, _, rest := w.launch()
		w.check(cmd.Process.Signal(sig))
		if said := rest(); !strings.HasSuffix(said, "shut down\n") || cmd.ProcessState.ExitCode() != 9 {
			t.Errorf("after %v: %v, with the output %q", sig, cmd.ProcessState, said)
		}
	}
	testenv.Until(w.t, "the guards have left", func() bool { return len(w.guards()) == 0 })
}

// stubborn ignores the polite signal, detaches a child, and saves a copy over its link.
const stubborn = `trap '' TERM HUP; setsid sleep 300 & cat db.ini >copy; mv copy db.ini; echo {{file:key}}; sleep 300`

func stubbornWorkstation(t *testing.T) *workstation {
	w := newWorkstation(t, script(stubborn))
	w.do("secret", "config", "set", "tool", "key")
	w.do("secret", "config", "set", "tool", "db.ini", "--path", w.path("db.ini"))
	return w
}

func TestNothingOutlivesARunWhoseWholeGroupIsKilled(t *testing.T) {
	w := stubbornWorkstation(t)
	cmd, private, rest := w.launch()
	w.check(syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL))
	rest()
	testenv.Until(w.t, "the guard has left", func() bool { return len(w.guards()) == 0 })
	if !gone(filepath.Dir(private)) || !gone(w.path("db.ini")) {
		t.Errorf("%s or db.ini is still there", private)
	}

	w.write("apps.toml", "[apps.tool]\ncommand = ['true']\n")
	w.do("", "apply", "apps.toml")
	w.do("", "run", "tool")
	if left := w.launchJournal(); len(left) > 0 {
		t.Errorf("the next launcher did not report %q", left)
	}
}

func TestAProgramWithoutFilesAlsoEndsWithAKilledRun(t *testing.T) {
	w := newWorkstation(t, script(`trap '' TERM; env -i sleep 300 & echo ready; wait`))
	cmd, _, rest := w.launch()
	testenv.Until(w.t, "there is a guard", func() bool { return len(w.guards()) > 0 })
	w.check(cmd.Process.Kill())
	rest()
	testenv.Until(w.t, "the guard has left", func() bool { return len(w.guards()) == 0 })
}

func TestTheNextLauncherDoesAKilledGuardsWork(t *testing.T) {
	w := stubbornWorkstation(t)
	cmd, private, rest := w.launch()
	for _, guard := range w.guards() {
		w.check(syscall.Kill(guard, syscall.SIGKILL))
	}
	w.check(cmd.Process.Kill())
	_ = cmd.Wait()
	if gone(private) {
		t.Fatal("something cleared up, so the test shows nothing")
	}
	w.do("", "app", "release", "tool", "db.ini")
	rest()
	if !gone(filepath.Dir(private)) {
		t.Errorf("%s is still there", private)
	}
}

func TestARevokedGrantStopsARunInAnotherProcess(t *testing.T) {
	w := stubbornWorkstation(t)
	cmd, private, rest := w.launch()
	w.do("", "role", "revoke", "everyone", "tool")
	if said := rest(); !strings.Contains(said, "icp: tool was stopped: ") || cmd.ProcessState.ExitCode() != 137 {
		t.Errorf("%v, with the output %q", cmd.ProcessState, said)
	}
	if !gone(private) || !gone(w.path("db.ini")) {
		t.Errorf("%s or db.ini is still there", private)
	}
}

func (w *workstation) shell() *termtest.Terminal {
	term := termtest.Start(w.t, w.command(testenv.Program(w.t, "bash"), "--norc", "--noprofile"))
	term.WaitFor("$")
	return term
}

func TestRunLendsTheTerminalAndFollowsCtrlZ(t *testing.T) {
	w := newWorkstation(t, script(`test -t 0 -a -t 1 && echo on a terminal; while read -r line; do echo "got <$line>"; done`))
	term := w.shell()
	term.Type("icp run tool", termtest.Enter)
	term.WaitFor("on a terminal")
	term.Type("one", termtest.Enter)
	term.WaitFor("got <one>")
	term.Type(termtest.Ctrl('z'))
	term.WaitFor("Stopped")
	term.Type("echo shell $((6*7)); fg", termtest.Enter)
	term.WaitFor("shell 42")
	term.Type("two", termtest.Enter)
	term.WaitFor("got <two>")
	term.Type(termtest.Ctrl('c'))
	term.WaitFor("^C")
	term.Type("echo status $?", termtest.Enter)
	term.WaitFor("status 130")
}

func TestRunInAPipelineLendsTheTerminalOnlyOnDemand(t *testing.T) {
	w := newWorkstation(t, script(`echo ready; read -r line </dev/tty; echo "got <$line>"`))
	term := w.shell()
	term.Type("icp run tool | tr a-z A-Z", termtest.Enter)
	term.WaitFor("READY")
	term.Type("one", termtest.Enter)
	term.WaitFor("GOT <ONE>")
}

func TestRunMendsTheTerminalAfterACrash(t *testing.T) {
	w := newWorkstation(t, script(`stty raw -echo; printf '\033[?1049h\033[?1000h\033[?25l'; kill -KILL $$`))
	term := termtest.Start(t, w.command("sh", "-c", `before=$(stty -g); icp run tool; echo "status $?"; test "$before" = "$(stty -g)" && echo same modes; read -r line; echo "got <$line>"`))
	term.WaitFor("status 137", "same modes")
	if term.Mode(ansi.ModeAltScreenSaveCursor) || term.Mode(ansi.ModeMouseNormal) || !term.Mode(ansi.ModeTextCursorEnable) {
		t.Error("the program's modes are still set")
	}
	term.Type("back", termtest.Enter)
	term.WaitFor("got <back>")
}

func TestPsqlWorksLaunchedAndFailsByHand(t *testing.T) {
	db, psql := testenv.Postgres(t), testenv.Program(t, "psql")
	args := []string{"-Xw", "-h", db.Host, "-p", strconv.Itoa(db.Port), "-U", db.User, db.Database}
	command := fmt.Sprintf("command = ['%s', '%s']\n", psql, strings.Join(args, "', '"))
	w := newWorkstation(t, command+`env = { PGPASSFILE = "{{file:pgpass}}" }`)
	w.do("*:*:*:*:"+db.Password, "config", "set", "tool", "pgpass")

	term := termtest.Start(t, w.command("icp", "run", "tool"))
	term.WaitFor("postgres=#")
	term.Type("SELECT 'unit ' || 6*7;", termtest.Enter)
	term.WaitFor("unit 42")
	term.Type(`\q`, termtest.Enter)
	if status := term.Wait(); status != 0 {
		t.Errorf("psql ended with %d", status)
	}

	w.write("apps.toml", "[apps.tool]\n"+command+`env = { PGPASSWORD = "{{secret:password}}" }`)
	w.do("", "apply", "apps.toml")
	w.do(db.Password, "config", "set", "tool", "password")
	if out := w.do("SELECT 'unit ' || 6*7", "run", "tool"); !strings.Contains(out, "unit 42") {
		t.Errorf("with the password in a variable, psql printed %q", out)
	}

	if out, err := w.command(psql, args...).CombinedOutput(); err == nil || !bytes.Contains(out, []byte("no password supplied")) {
		t.Errorf("by hand psql printed %q (%v)", out, err)
	}
}

func TestAdoptAndReleaseKilledAtRandomMomentsLoseNothing(t *testing.T) {
	testenv.Lengthy(t)
	w := newWorkstation(t, "")
	want := strings.Repeat("password = turbine\n", 5000)
	w.check(os.Mkdir(w.path("etc"), 0o700))
	w.write("etc/db.ini", want)
	began := time.Now()
	w.do("", "app", "adopt", "tool", "etc/db.ini")
	usual, moments := time.Since(began), rand.New(rand.NewPCG(1, 2))
	for range 30 {
		cmd := w.command("icp", "app", "adopt", "tool", "etc/db.ini")
		if gone(w.path("etc/db.ini")) {
			cmd = w.command("icp", "app", "release", "tool", "db.ini")
		}
		w.check(cmd.Start())
		kill := time.AfterFunc(time.Duration(moments.Float64()*1.2*float64(usual)), func() { _ = cmd.Process.Kill() })
		_ = cmd.Wait()
		kill.Stop()
		if cmd.ProcessState.ExitCode() > 0 {
			t.Fatalf("%v could not carry on from the one before: %v", cmd.Args, cmd.ProcessState)
		}
		got, err := os.ReadFile(w.path("etc/db.ini"))
		if err != nil {
			got = []byte(w.do("", "config", "get", "tool", "db.ini"))
		}
		if string(got) != want {
			t.Fatalf("after killing %v, %d of %d bytes are left", cmd.Args, len(got), len(want))
		}
	}
}

func TestRunConvertsTheTerminalOfAProgramInAnotherEncoding(t *testing.T) {
	w := newWorkstation(t, script(`trap 'stty size' WINCH; printf '\271\244\327\367\n'; head -n 1 | od -An -tx1; while :; do sleep 1 & wait; done`)+"\nencoding = 'GBK'")
	term := termtest.Start(t, w.command("sh", "-c", `before=$(stty -g); icp run tool; echo "status $?"; test "$before" = "$(stty -g)" && echo same modes; read -r line; echo "got <$line>"`))
	term.WaitFor("工作")
	term.Type("票€😀", termtest.Enter)
	term.WaitFor("票€?", "c6 b1 80 3f 0a")
	term.Resize(100, 30)
	term.WaitFor("30 100")
	w.do("", "role", "revoke", "everyone", "tool")
	term.WaitFor("status 143", "same modes")
	term.Type("back", termtest.Enter)
	term.WaitFor("got <back>")
}
