package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/icp/icp/internal/cli"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
)

func TestMain(m *testing.M) {
	icp := func() { os.Exit(cli.Main(os.Args[1:])) }
	if os.Args[0] == "-icp" { // as a login shell
		icp()
	}
	testscript.Main(m, map[string]func(){"icp": icp})
}

// TestScripts runs testdata/script/*.txtar, each in a home of its own. The file
// "password" holds the password that the commands below use.
func TestScripts(t *testing.T) { runScripts(t, filepath.Join("testdata", "script")) }

func runScripts(t *testing.T, dir string) {
	testenv.Lengthy(t)
	testscript.Run(t, testscript.Params{
		Dir:                 dir,
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("ICP_HOME", filepath.Join(env.WorkDir, "home"))
			env.Setenv("DBUS_SESSION_BUS_ADDRESS", "unix:path="+filepath.Join(env.WorkDir, "no-bus"))
			env.Setenv("TZ", "UTC")
			return os.WriteFile(filepath.Join(env.WorkDir, "password"), []byte(planttest.Password+"\n"), 0o600)
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"plant": plant, "as": as, "status": status},
	})
}

// plant [FILE] makes a store, signs in as its first user, admin, and applies FILE.
func plant(ts *testscript.TestScript, _ bool, args []string) {
	withPassword(ts, "init", "--admin", "admin", "--key-file", "master.key", "--recovery-file", "recovery.key")
	login(ts, "admin")
	if len(args) > 0 {
		ts.Check(ts.Exec("icp", "apply", args[0]))
	}
}

// as NAME [LOGIN FLAGS] acts as that user from here on. The first time, it
// gives them the password and signs them in; their token is then $TOKEN_NAME.
func as(ts *testscript.TestScript, _ bool, args []string) {
	if token := ts.Getenv("TOKEN_" + args[0]); token != "" && len(args) == 1 {
		ts.Setenv("ICP_TOKEN", token)
		return
	} else if token == "" {
		ts.Setenv("ICP_TOKEN", ts.Getenv("TOKEN_admin"))
		withPassword(ts, "user", "passwd", args[0], "--permanent")
	}
	login(ts, args...)
}

func login(ts *testscript.TestScript, args ...string) {
	withPassword(ts, append([]string{"login", "--print-token"}, args...)...)
	token := strings.TrimSpace(ts.ReadFile("stdout"))
	ts.Setenv("ICP_TOKEN", token)
	ts.Setenv("TOKEN_"+args[0], token)
}

func withPassword(ts *testscript.TestScript, args ...string) {
	ts.Check(ts.Exec("sh", append([]string{"-c", `icp "$@" --password-stdin <"$WORK/password"`, "sh"}, args...)...))
}

// status N COMMAND... is exec for a command that must end with that exit status.
func status(ts *testscript.TestScript, _ bool, args []string) {
	got := "exit status 0"
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		got = err.Error()
	}
	if got != "exit status "+args[0] {
		ts.Fatalf("got %s, want %s", got, args[0])
	}
}
