package home_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/testkit/clitest"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

func TestMain(m *testing.M) { clitest.Main(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A machine runs icp in a folder, with its home in "home" below that.
type machine struct {
	t   *testing.T
	dir string
	env []string
}

func newMachine(t *testing.T) *machine {
	dir := t.TempDir()
	return &machine{t, dir, append(os.Environ(), clitest.Variable+"=1", "ICP_HOME="+filepath.Join(dir, "home"), "ICP_TOKEN=", "ICP_SERVER=",
		"DBUS_SESSION_BUS_ADDRESS=unix:path="+filepath.Join(dir, "no-bus"))}
}

func (m *machine) path(name string) string { return filepath.Join(m.dir, name) }

func (m *machine) command(args ...string) *exec.Cmd {
	self, err := os.Executable()
	check(m.t, err)
	cmd := exec.CommandContext(m.t.Context(), self, args...)
	cmd.Dir, cmd.Env, cmd.Stdin = m.dir, m.env, strings.NewReader(planttest.Password+"\n")
	return cmd
}

// icp fails the test unless the command ends with status, and returns all that it printed.
func (m *machine) icp(status int, args ...string) string {
	m.t.Helper()
	cmd := m.command(args...)
	out, _ := cmd.CombinedOutput()
	if got := cmd.ProcessState.ExitCode(); got != status {
		m.t.Fatalf("icp %s ended with %d, want %d:\n%s", strings.Join(args, " "), got, status, out)
	}
	return string(out)
}

// A killer ends commands at seeded random moments. Its aim follows the machine's
// speed, so that most die late in their work and some finish.
type killer struct {
	within  time.Duration
	moments *rand.Rand
	killed  int
	inStore int // of those killed, how many had the store, its draft or a connection to it open
}

// hasStoreOpen is always true where the system does not tell.
func hasStoreOpen(pid int) bool {
	maps, _ := os.ReadFile(fmt.Sprint("/proc/", pid, "/maps"))
	files, _ := filepath.Glob(fmt.Sprint("/proc/", pid, "/fd/*"))
	return runtime.GOOS != "linux" || strings.Contains(string(maps), "icp.db") || slices.ContainsFunc(files, func(file string) bool {
		target, _ := os.Readlink(file)
		return strings.HasPrefix(target, "socket:")
	})
}

func (k *killer) run(m *machine, args ...string) {
	m.t.Helper()
	cmd := m.command(args...)
	var out strings.Builder
	cmd.Stderr = &out
	began := time.Now()
	check(m.t, cmd.Start())
	var fired, inStore atomic.Bool
	if k.moments == nil { // the first run is only timed
		k.moments = rand.New(rand.NewPCG(1, 2))
	} else {
		defer time.AfterFunc(k.within/3+time.Duration(k.moments.Int64N(int64(k.within*2/3))), func() {
			inStore.Store(hasStoreOpen(cmd.Process.Pid))
			fired.Store(true)
			_ = cmd.Process.Kill()
		}).Stop()
	}
	switch err := cmd.Wait(); {
	case err == nil:
		k.within = time.Since(began)
	case fired.Load():
		k.within += k.within / 8
		k.killed++
		if inStore.Load() {
			k.inStore++
		}
		m.t.Logf("%d killed, %d of them in the store", k.killed, k.inStore)
		if k.killed > 20*kills {
			m.t.Fatal("no kill lands in the middle of the work")
		}
	default:
		m.t.Fatalf("icp %s: %v\n%s", args[0], err, &out)
	}
}

// A plant is a machine with a store, whose administrator is signed in.
type plant struct {
	*machine
	recovery string // the file
}

// newPlant has the given number of users, besides admin.
func newPlant(t *testing.T, database string, users int) plant {
	m := newMachine(t)
	p := plant{m, m.path("recovery.key")}
	args := []string{"init", "--admin", "admin", "--password-stdin", "--key-file", "master.key", "--recovery-file", p.recovery}
	if database != "" {
		args = append(args, "--database", database)
	}
	m.icp(0, args...)
	policy := "[apps.logbook]\ncommand = ['true']\n[users.admin]\ngrants = ['logbook']\n"
	var more strings.Builder
	for i := range users {
		fmt.Fprintf(&more, "[users.operator%d]\n", i)
	}
	planttest.Do(t, m.signIn(), api.Apply, api.ApplyRequest{Policy: planttest.Policy(t, policy+more.String())})
	return p
}

// open returns the home's ISM as the next command would find it.
func (m *machine) open() *ism.ISM {
	m.t.Helper()
	h, err := home.At(m.path("home"))
	check(m.t, err)
	s, err := h.Open(nil)
	check(m.t, err)
	m.t.Cleanup(func() { _ = s.Close() })
	return s
}

// examine fails the test unless the home's store opens and is sound.
func (m *machine) examine() api.Snapshot {
	m.t.Helper()
	s := m.open()
	defer s.Close()
	whole, err := s.Examine(m.t.Context())
	check(m.t, err)
	return whole
}

// signIn signs admin in, for the test and for later commands.
func (m *machine) signIn() api.Client {
	c := api.Client{Conn: m.open().Local()}
	c.Token = planttest.Do(m.t, c, api.Login, api.LoginRequest{Name: "admin", Password: planttest.Password}).Token
	m.env = append(m.env, "ICP_TOKEN="+c.Token)
	return c
}

// onEachEngine runs test with "" for bbolt, and with the URL of an empty database.
func onEachEngine(t *testing.T, test func(t *testing.T, database string)) {
	t.Run("bbolt", func(t *testing.T) { test(t, "") })
	t.Run("PostgreSQL", func(t *testing.T) { test(t, newDatabase(t)) })
}

func newDatabase(t *testing.T) string {
	server := testenv.Postgres(t)
	t.Setenv("PGPASSWORD", server.Password)
	return strings.Replace(server.URL(), ":"+server.Password, "", 1)
}
