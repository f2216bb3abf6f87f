//go:build unix

package examples

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/icp/icp/internal/cli"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
	"github.com/icp/icp/sdk"
)

// TestMain puts icp on the path, for the shell script.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"icp": func() { os.Exit(cli.Main(os.Args[1:])) }})
}

// A plant has apps.toml applied, and its operator signed in. The programs are
// installed in dir, and run there.
type plant struct {
	*planttest.Plant
	t        *testing.T
	dir      string
	operator api.Client
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newPlant(t *testing.T) plant {
	t.Parallel()
	p := plant{Plant: planttest.New(t, ""), t: t, dir: t.TempDir()}
	if err := os.CopyFS(p.dir, os.DirFS(".")); err != nil {
		t.Fatal(err)
	}
	policy := planttest.Policy(t, strings.ReplaceAll(string(must(os.ReadFile("apps.toml"))), "/opt/icp/examples", p.dir))
	for i := range policy.Apps {
		policy.Apps[i].Dir = p.dir
	}
	planttest.Do(t, p.Admin, api.Apply, api.ApplyRequest{Policy: policy})
	p.operator = p.SignIn("operator")
	return p
}

func (p plant) build(program string) string {
	p.t.Helper()
	path := filepath.Join(p.dir, program)
	if out, err := exec.Command(testenv.Program(p.t, "go"), "build", "-buildvcs=false", "-o", path, "./"+filepath.Dir(program)).CombinedOutput(); err != nil {
		p.t.Fatalf("%v: %s", err, out)
	}
	return path
}

// run launches an application, and returns all that it printed.
func (p plant) run(status int, want, app string, args ...string) string {
	p.t.Helper()
	out := must(os.CreateTemp(p.t.TempDir(), ""))
	defer out.Close()
	l := launcher.New(p.t.TempDir())
	defer l.Close()
	exit, err := l.Run(p.t.Context(), p.operator, api.LaunchRequest{Path: app, Args: args}, launcher.Streams{Out: out, Err: out})
	printed := string(must(os.ReadFile(out.Name())))
	if err != nil || exit.Status != status || !strings.Contains(printed, want) {
		p.t.Fatalf("%s %q: status %d, %v; want %d and %q in:\n%s", app, args, exit.Status, err, status, want, printed)
	}
	return printed
}

func (p plant) recorded(event, want string) {
	p.t.Helper()
	if r := p.Last(event); r.User != "operator" || !bytes.Contains(r.Detail, []byte(want)) {
		p.t.Errorf("the last %s is of %s, with %s; want %s", event, r.User, r.Detail, want)
	}
}

func (p plant) access(app, resource string, allow, deny []string) {
	target := api.ACLTarget{App: app, Resources: []string{resource}, Holder: api.Holder{Role: "example_user"}}
	planttest.Do(p.t, p.Admin, api.ACLSet, api.ACLSetRequest{ACLTarget: target, Allow: allow, Deny: deny})
}

func failsByHand(t *testing.T, command ...string) {
	t.Helper()
	if out, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err == nil || !bytes.Contains(out, []byte("from the panel")) {
		t.Errorf("started by hand: %v, %s", err, out)
	}
}

func TestTheShellScriptNotesOnlyItsUsersUnitsAndEncryptsThem(t *testing.T) {
	p := newPlant(t)
	p.run(0, "allow", "handover", "write", "1", "Bearing runs warm")
	p.run(0, "allow", "handover", "write", "2", "All quiet")
	p.recorded("log", `"object":"unit/2"`)
	p.run(4, "form.unit in user.units", "handover", "write", "3", "Not mine")
	p.recorded("check", "does not hold")
	if got, want := p.run(0, "", "handover", "read"), "unit 1, operator: Bearing runs warm\nunit 2, operator: All quiet\n"; got != want {
		t.Errorf("read %q", got)
	}
	if bytes.Contains(must(os.ReadFile(filepath.Join(p.dir, "handover.notes"))), []byte("Bearing")) {
		t.Error("the notes are not encrypted")
	}
	failsByHand(t, "sh", "shell/handover.sh", "read")
}

func TestThePythonProgramListsOnlyWhatItsUserMayRead(t *testing.T) {
	python := testenv.Program(t, "python3")
	p := newPlant(t)
	p.access("drawings", "/", []string{"read"}, nil)
	p.access("drawings", "postgres", nil, []string{"read"})
	if got := p.run(0, "Drawings for Unit Operator:", "drawings", "."); !strings.Contains(got, "go/main.go") || strings.Contains(got, "postgres/") {
		t.Errorf("it listed:\n%s", got)
	}
	p.recorded("check", "postgres/schema.sql")
	p.recorded("log", `"action":"list"`)
	failsByHand(t, python, "python/drawings.py")
}

func TestTheGoProgramApprovesWithinTheLimitAndItsIdentityVerifies(t *testing.T) {
	p := newPlant(t)
	failsByHand(t, p.build("go/orders"), "PO-7", "1")
	p.run(1, "operator may not approve PO-8", "orders", "PO-8", "5001")
	_, token, _ := strings.Cut(p.run(0, "PO-7 is approved by Unit Operator", "orders", "PO-7", "5000"), "Bearer ")
	p.recorded("log", `"detail":{"amount":5000},"object":"PO-7"`)
	keys := must(json.Marshal(planttest.Do(t, p.Nobody(), api.IdentityKeys, api.None{})))
	if who, err := sdk.Verify(token, keys, "orders"); err != nil || who.User != "operator" || who.Launch != p.Last("launch").Launch {
		t.Errorf("the back end sees %+v, %v", who, err)
	}
}

func TestTheGuardRollsBackAStoredProcedure(t *testing.T) {
	p := newPlant(t)
	url := testenv.Postgres(t).URL()
	db := must(pgx.Connect(t.Context(), url))
	defer db.Close(t.Context())
	must(db.Exec(t.Context(), string(must(os.ReadFile("postgres/schema.sql")))))
	p.build("postgres/invoices")
	p.Set("invoices", "database_url", url, "")
	p.access("invoices", "invoices/operations", []string{"pay"}, nil)

	if got := p.run(1, "access violation", "invoices", "Cable Supply"); strings.Contains(got, "9450") {
		t.Errorf("the result got out: %s", got)
	}
	p.recorded("check", `"denied":["invoices/it/4"]`)
	p.run(0, "Paid 1500 to Seal Works.", "invoices", "Seal Works")
	if _, err := db.Exec(t.Context(), "CALL pay_supplier('Cable Supply')"); err == nil {
		t.Error("the procedure ran without the guard")
	}
	var paid string
	if err := db.QueryRow(t.Context(), "SELECT array_agg(id ORDER BY id)::text FROM invoices WHERE paid").Scan(&paid); err != nil || paid != "{1,2}" {
		t.Errorf("the invoices %s are paid, %v", paid, err)
	}
}
