package promise

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp"
	"github.com/pquerna/otp/totp"
	"go.etcd.io/bbolt"

	"github.com/icp/icp/internal/cli"
	"github.com/icp/icp/internal/client/offline"
	"github.com/icp/icp/internal/demo/rehearsal"
	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

// Run as "icp", the test binary is that.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "icp" {
		os.Exit(cli.Main(os.Args[1:]))
	}
	os.Exit(m.Run())
}

func TestTodaysFormatHasAFixture(t *testing.T) {
	db, err := bbolt.Open(planttest.New(t, "").Options.File, 0o600, &bbolt.Options{ReadOnly: true})
	check(t, err)
	defer db.Close()
	check(t, db.View(func(tx *bbolt.Tx) error {
		_, err := os.Stat("testdata/format-" + string(tx.Bucket([]byte("icp")).Get([]byte("format"))))
		return err
	}))
}

func TestAReleasedStoreOpensWhole(t *testing.T) {
	eachFixture(t, func(f *fixture) { f.isWhole() })
}

func TestAReleasedBackupRestoresWhole(t *testing.T) {
	eachFixture(t, func(f *fixture) {
		f.set("ICP_HOME", f.path("restored"))
		f.icp("restore", "plant.backup", "--recovery-file", "recovery.key", "--key-file", "new.key")
		f.isWhole()
	})
}

func TestAReleasedBackupRestoresWholeToPostgreSQL(t *testing.T) {
	eachFixture(t, func(f *fixture) {
		server := testenv.Postgres(f.t)
		f.set("ICP_HOME", f.path("restored"))
		f.set("PGPASSWORD", server.Password)
		database := strings.Replace(server.URL(), ":"+server.Password, "", 1)
		f.icp("restore", "plant.backup", "--recovery-file", "recovery.key", "--key-file", "new.key", "--database", database)
		f.isWhole()
	})
}

// isWhole looks for all that make-store.sh put into the plant.
func (f *fixture) isWhole() {
	f.signIn("admin")
	answers, err := os.ReadDir(f.path("answers"))
	check(f.t, err)
	for _, file := range answers {
		var then, now any
		said := f.icp(append(strings.Split(strings.TrimSuffix(file.Name(), ".json"), "_"), "--json")...)
		check(f.t, json.Unmarshal(f.read("answers/"+file.Name()), &then))
		check(f.t, json.Unmarshal([]byte(said), &now))
		if !covers(now, then) {
			f.t.Errorf("%s is no longer within:\n%s", file.Name(), said)
		}
	}
	f.icp("audit", "verify", "--checkpoint", "checkpoint.json")
	f.icp("audit", "verify", "--file", "trail.jsonl", "--key", "audit.key")
	f.icp("signature", "verify", "apps.toml.signature", "--file", "apps.toml", "--meaning", "approved")
	f.says(string(f.read("trail.jsonl")), "audit", "export", "--format", "jsonl")
	f.says(`"event":"signature"`, "audit", "export", "--format", "jsonl", "--user", "operator1")
	f.says("first", "config", "get", "shell", "password", "--version", "1")
	f.says(`"change_count": 0`, "apply", "--dry-run", "--json", f.write("again.toml", strings.ReplaceAll(string(f.read("apps.toml")), "users.leaver]", "users.leaver1]")))

	key, err := otp.NewKeyFromURL(strings.TrimSpace(string(f.read("authenticator.txt"))))
	check(f.t, err)
	code, err := totp.GenerateCode(key.Secret(), time.Now().Add(30*time.Second))
	check(f.t, err)
	f.signIn("lead1", "--code", code)
	f.signIn("lead1", "--code", strings.Fields(string(f.read("recovery-codes.txt")))[0])
	f.signIn("operator1")
	f.says("second[plant]\r\n\x00\xffa record", "run", "shell", "--", `printf %s "$SECRET"; cat "$INI"; icp ask decrypt <`+f.path("encrypted.bin"))
}

// The clocks stand an hour after the fixture was made, since caches and certificates run out.
func TestAReleasedStationWorksOfflineAndThenDeliversItsRecords(t *testing.T) {
	eachFixture(t, func(f *fixture) {
		t := f.t
		made, err := time.Parse(time.RFC3339, strings.TrimSpace(string(f.read("made.txt"))))
		check(t, err)
		now := func() time.Time { return made.Add(time.Hour) }
		h, err := home.At(f.path("station"))
		check(t, err)
		station, err := h.Station()
		check(t, err)
		through := func(conn api.Conn, use func(api.Client)) {
			c := offline.New(conn, offline.Options{Dir: h.OfflineDir(), Key: station.Key, Clocks: func() offline.Reading { return offline.Reading{Wall: now()} }})
			defer c.Close()
			token := planttest.Do(t, api.Client{Conn: c}, api.Login, api.LoginRequest{Name: "operator1", Password: planttest.Password}).Token
			use(api.Client{Conn: c, Token: token})
		}
		through(unreachableConn{}, func(c api.Client) {
			launch := planttest.Do(t, c, api.LaunchStart, api.LaunchRequest{Path: "shell", System: "linux"})
			if len(launch.Values) != 2 || string(launch.Values[0].Data) != "second" {
				t.Errorf("the launch was given %+v", launch.Values)
			}
		})

		key, err := vault.ParseKey(string(f.read("home/master.key")))
		check(t, err)
		plant, err := ism.Open(ism.Options{File: f.path("home/icp.db"), Key: key, Rehearsal: &rehearsal.Options{Now: now}})
		check(t, err)
		defer plant.Close()
		through(plant.Conn(ism.Origin{IP: "127.0.0.1", Certificate: station.Certificate.Leaf}), func(api.Client) {})
		admin := api.Client{Conn: plant.Local()}
		admin.Token = planttest.Do(t, admin, api.Login, api.LoginRequest{Name: "admin", Password: planttest.Password}).Token
		launches := planttest.Do(t, admin, api.AuditList, api.AuditQuery{AuditFilter: api.AuditFilter{Station: "hall", Event: "launch"}}).Items
		if len(launches) != 2 || launches[0].Occurred.After(made.Add(time.Second)) {
			t.Errorf("want the fixture's launch and this test's, but the trail has %+v", launches)
		}
	})
}

type unreachableConn struct{}

func (unreachableConn) Call(context.Context, api.Call) (json.RawMessage, error) {
	return nil, &api.Error{Code: api.Unavailable, Message: "the cable is cut", Unreachable: true}
}

// covers reports whether now has all that then had. Objects and lists may have gained members.
func covers(now, then any) bool {
	switch then := then.(type) {
	case map[string]any:
		object, _ := now.(map[string]any)
		for key, member := range then {
			if !covers(object[key], member) {
				return false
			}
		}
		return object != nil
	case []any:
		list, _ := now.([]any)
		for _, member := range list {
			if len(then) > 0 && covers(member, then[0]) {
				then = then[1:]
			}
		}
		return len(then) == 0
	}
	return now == then
}

// A fixture is a copy of one folder that make-store.sh wrote.
type fixture struct {
	t   *testing.T
	dir string
	env []string
}

func eachFixture(t *testing.T, test func(*fixture)) {
	testenv.Lengthy(t)
	testenv.Program(t, "sh")
	t.Parallel()
	folders, _ := filepath.Glob("testdata/format-*") // TestTodaysFormatHasAFixture wants one
	for _, folder := range folders {
		t.Run(filepath.Base(folder), func(t *testing.T) {
			f := &fixture{t: t, dir: t.TempDir()}
			self, err := os.Executable()
			check(t, err)
			check(t, os.CopyFS(f.dir, os.DirFS(folder)))
			check(t, os.Symlink(self, f.path("icp")))
			for _, private := range []string{"home", "station", "station/offline"} { // git keeps no such modes
				check(t, os.Chmod(f.path(private), 0o700))
			}
			check(t, os.Chmod(f.path("home/master.key"), 0o600))
			f.set("PATH", f.dir+string(os.PathListSeparator)+os.Getenv("PATH"))
			f.set("ICP_HOME", f.path("home"))
			f.set("DBUS_SESSION_BUS_ADDRESS", "unix:path="+f.path("no-bus"))
			test(f)
		})
	}
}

func (f *fixture) path(name string) string { return filepath.Join(f.dir, name) }

func (f *fixture) set(variable, value string) { f.env = append(f.env, variable+"="+value) }

func (f *fixture) read(name string) []byte {
	data, err := os.ReadFile(f.path(name))
	check(f.t, err)
	return data
}

func (f *fixture) write(name, text string) (path string) {
	check(f.t, os.WriteFile(f.path(name), []byte(text), 0o600))
	return f.path(name)
}

// icp returns what a command printed. It has the fixture's one password for its input.
func (f *fixture) icp(args ...string) string {
	f.t.Helper()
	cmd, said := exec.Command(f.path("icp"), args...), new(bytes.Buffer)
	cmd.Dir, cmd.Env, cmd.Stdin, cmd.Stderr = f.dir, f.env, strings.NewReader(planttest.Password), said
	out, err := cmd.Output()
	if err != nil {
		f.t.Fatalf("icp %s: %v\n%s", strings.Join(args, " "), err, said)
	}
	return string(out)
}

func (f *fixture) says(want string, args ...string) {
	f.t.Helper()
	if got := f.icp(args...); !strings.Contains(got, want) {
		f.t.Errorf("icp %s says %.300q, without %.300q", strings.Join(args, " "), got, want)
	}
}

func (f *fixture) signIn(args ...string) {
	f.set("ICP_TOKEN", strings.TrimSpace(f.icp(append([]string{"login", "--password-stdin", "--print-token"}, args...)...)))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
