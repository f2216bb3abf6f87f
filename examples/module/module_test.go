package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/testkit/moduletest"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestMain(m *testing.M) {
	if os.Getenv("RUN_AS_MODULE") != "" {
		main()
	}
	os.Exit(m.Run())
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start runs the module as a process, and returns its address.
func start(t *testing.T, p *planttest.Plant) string {
	keys := filepath.Join(t.TempDir(), "jwks.json")
	published, err := json.Marshal(planttest.Do(t, p.Nobody(), api.IdentityKeys, api.None{}))
	check(t, err)
	check(t, os.WriteFile(keys, published, 0o600))
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-listen", "127.0.0.1:0", "-keys", keys)
	cmd.Env, cmd.Stderr = append(os.Environ(), "RUN_AS_MODULE=1"), os.Stderr
	out, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	address, err := bufio.NewReader(out).ReadString('\n')
	check(t, err)
	return strings.TrimSpace(address)
}

func policy(t *testing.T, address string) string {
	text, err := os.ReadFile("apps.toml")
	check(t, err)
	return strings.Replace(string(text), "http://127.0.0.1:8701/events", address, 1)
}

func TestTheModuleDecidesWhoApproves(t *testing.T) {
	p := planttest.New(t, "")
	p.Apply(policy(t, start(t, p)))
	if state := planttest.Do(t, p.Admin, api.ModuleDeliver, api.Named{Name: "finance"}); state.Waiting != 0 {
		t.Fatalf("the module has not taken its events: %+v", state)
	}
	accountant, update := p.SignIn("accountant"), api.ContentRequest{Action: "update", Name: "invoices"}
	launch := func(c api.Client, path string) api.Client {
		return api.Client{Conn: p.Conn, Token: planttest.Do(t, c, api.LaunchStart, api.LaunchRequest{Path: path}).Token}
	}
	planttest.Refused(t, accountant, api.LaunchStart, api.LaunchRequest{Path: "finance/approve"}, api.Denied)
	if reply := planttest.Do(t, launch(accountant, "finance/invoices"), api.AskTable, update); reply.Allow || !strings.Contains(reply.Reason, "only an approver") {
		t.Errorf("the accountant was told %+v", reply)
	}
	approving := launch(p.SignIn("approver"), "finance/approve")
	if reply := planttest.Do(t, approving, api.AskTable, update); !reply.Allow {
		t.Errorf("the approver was told %+v", reply)
	}
	if log := planttest.Do(t, p.Admin, api.ModuleLog, api.ModuleLogRequest{User: "approver"}).Items[0]; len(log.Records) != 1 || log.Records[0].Object != "invoices" {
		t.Errorf("the module's log is %+v", log)
	}
	answers := planttest.Do(t, approving, api.ModuleRaise, api.RaiseRequest{Event: "yearEnd", To: []string{"finance"}, Fields: api.Fields{"Year": "2026"}}).Items
	if len(answers[0].Objects) != 1 || answers[0].Objects[0]["Year"] != "2026" {
		t.Errorf("it answered %+v", answers)
	}
}

func TestTheModuleTakesOnlyWhatTheISMSentItAndOnlyOnce(t *testing.T) {
	p, own, other := planttest.New(t, ""), moduletest.New(t), moduletest.New(t)
	address := start(t, p)
	p.Apply(policy(t, own.URL) + "[apps.hr]\nmodule = '" + other.URL + "'")
	event, misdirected := own.Next(), other.Next()
	launched := planttest.Do(t, p.SignIn("accountant"), api.LaunchStart, api.LaunchRequest{Path: "finance"})
	identity := planttest.Do(t, api.Client{Conn: p.Conn, Token: launched.Token}, api.AskWhoami, api.None{}).Identity
	foreignPlant := moduletest.New(t)
	planttest.New(t, policy(t, foreignPlant.URL))
	foreign := foreignPlant.Next()

	for _, c := range []struct {
		signature string
		body      []byte
		want      string
	}{
		{"", event.Body, "not signed"},
		{foreign.Signature, foreign.Body, "did not sign"},
		{misdirected.Signature, misdirected.Body, "another module"},
		{identity, event.Body, "another module"},
		{event.Signature, bytes.Replace(event.Body, []byte("NewUser"), []byte("NewModuleAdmin"), 1), "altered"},
		{event.Signature, event.Body, `"objects"`},
		{event.Signature, event.Body, "replay"},
	} {
		req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, address, bytes.NewReader(c.body))
		check(t, err)
		req.Header.Set(module.SignatureHeader, c.signature)
		resp, err := http.DefaultClient.Do(req)
		check(t, err)
		answer, _ := io.ReadAll(resp.Body)
		resp.Body.Close()
		if !strings.Contains(string(answer), c.want) {
			t.Errorf("got %q, want %q", answer, c.want)
		}
	}
}
