package server_test

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/server"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

func TestStatusesMatchCodes(t *testing.T) {
	s := serve(t, server.Options{})
	operator := s.SignIn("operator").Token
	for _, c := range []struct {
		route, token, body string
		status             int
		code               api.Code
	}{
		{"POST /v1/whoami", operator, "", 200, ""},
		{"POST /v1/whoami", "", "", 401, api.NotSignedIn},
		{"POST /v1/whoami", operator, `{"colour":1}`, 400, api.Invalid},
		{"POST /v1/whoami", operator, `[`, 400, api.Invalid},
		{"POST /v1/user.list", operator, "{}", 403, api.Denied},
		{"POST /v1/user.get", s.Admin.Token, `{"name":"nobody"}`, 404, api.NotFound},
		{"POST /v1/no.such", operator, "{}", 400, api.Invalid},
		{"GET /v1/whoami", operator, "", 405, api.Invalid},
		{"POST /healthz", "", "", 405, api.Invalid},
		{"GET /", "", "", 404, api.NotFound},
	} {
		body := s.dial().send(c.route, len(c.body), c.body, bearer(c.token)).expect(c.status)
		if got := decode[api.Error](t, []byte(body)); got.Code != c.code {
			t.Errorf("%s %s: got %s, want the code %q", c.route, c.body, body, c.code)
		}
	}
}

func TestTheAddressInRulesAndRecordsIsTheConnections(t *testing.T) {
	s := serve(t, server.Options{})
	s.Apply("[apps.tool]\ncommand = ['true']\nrule = 'station.ip == \"127.0.0.9\"'")
	planttest.Do(t, s.neighbour(), api.LaunchStart, launchTool)
	const body = `{"path":"tool"}`
	s.dial().send("POST /v1/launch", len(body), body, bearer(s.Admin.Token),
		"X-Forwarded-For: 127.0.0.9", "X-Real-IP: 127.0.0.9", "Forwarded: for=127.0.0.9").expect(http.StatusForbidden)
	if got := trail(t, s.Admin, "launch"); len(got) != 2 || got[0].IP != "127.0.0.9" || got[1].IP != "127.0.0.1" || got[1].Station != "" {
		t.Errorf("got %+v", got)
	}
}

func TestACallerOnASocketIsThisMachineHoweverDeepTheFolder(t *testing.T) {
	s := serve(t, server.Options{})
	dir := filepath.Join(t.TempDir(), strings.Repeat("deep", 30))
	check(t, os.Mkdir(dir, 0o700))
	path := filepath.Join(dir, "icp.sock")
	l, err := wire.ListenSocket(path, 0o600)
	check(t, err)
	go s.Serve(l) //nolint:errcheck // the call shows whether it serves
	c := api.Client{Conn: client.New([]wire.Address{{Socket: path}}, client.Options{})}
	got := planttest.Do(t, c, api.Login, api.LoginRequest{Name: planttest.AdminName, Password: planttest.Password}).Session
	if host, _ := os.Hostname(); got.Station != host || got.IP != "127.0.0.1" {
		t.Errorf("got station %q at %q", got.Station, got.IP)
	}
	if _, err := wire.ListenSocket(path, 0o600); err == nil {
		t.Error("a second server took over the socket")
	}
}

func TestMetricsCountCallsAndNameNobody(t *testing.T) {
	s := serve(t, server.Options{})
	planttest.Do(t, s.admin(), api.LaunchStart, launchTool)
	planttest.Refused(t, s.admin(), api.Login, api.LoginRequest{Name: "operator", Password: "wrong"}, api.NotSignedIn)
	s.dial().send("POST /v1/invented", 0, "").expect(http.StatusBadRequest)
	var page string
	testenv.Until(t, "the calls to be counted", func() bool {
		page = s.get("/metrics")
		return strings.Contains(page, `icp_calls_total{operation="login",code="not_signed_in"} 1`) &&
			strings.Contains(page, `icp_call_duration_seconds_bucket{operation="launch",le="+Inf"} 1`)
	})
	if found := regexp.MustCompile(`operator|admin|tool|127\.0\.0|invented`).FindString(page); found != "" || !strings.Contains(page, "\nicp_ready 1\n") {
		t.Errorf("the metrics name %q, or are not ready:\n%s", found, page)
	}
	sample := regexp.MustCompile(`^(# (HELP|TYPE) \w+ .+|\w+(\{(\w+="[^"]*",?)+\})? [-+.e\d]+)\n$`)
	for line := range strings.Lines(page) {
		if !sample.MatchString(line) {
			t.Errorf("not in Prometheus's format: %q", line)
		}
	}
}

func TestAServerWithoutItsStoreIsHealthyButNotReady(t *testing.T) {
	planttest.BoltOnly(t)
	s := serve(t, server.Options{})
	check(t, os.Rename(s.Options.File, s.Options.File+".away"))
	s.get("/healthz")
	if body := s.dial().send("GET /readyz", 0, "").expect(http.StatusServiceUnavailable); strings.Contains(body, "icp.db") {
		t.Errorf("anybody is told where the store is: %s", body)
	}
	check(t, os.Rename(s.Options.File+".away", s.Options.File))
	testenv.Until(t, "readiness", func() bool { return strings.Contains(s.get("/metrics"), "\nicp_ready 1\n") })
	s.get("/readyz")
}

func TestShutdownSendsWatchersAwayAtOnce(t *testing.T) {
	s := serve(t, server.Options{})
	c, ended := s.admin(), make(chan error)
	seen := planttest.Do(t, c, api.Watch, api.WatchRequest{})
	go func() {
		_, err := api.Watch.Call(t.Context(), c, api.WatchRequest{Since: seen.Stamp})
		ended <- err
	}()
	testenv.Until(t, "the watch", func() bool { return strings.Contains(s.get("/metrics"), "\nicp_watches 1\n") })
	check(t, s.Shutdown(context.Background()))
	if err := <-ended; !api.Is(err, api.Unavailable) { // one left to run out would have a reply
		t.Errorf("got %v", err)
	}
}

func TestOpenAPIDescribesEveryOperationAndWhatItReallyReturns(t *testing.T) {
	s := serve(t, server.Options{})
	text := s.get("/v1/openapi.json")
	type schema struct{ Properties map[string]any }
	document := decode[struct {
		Paths      map[string]struct{ Post struct{ OperationID string } }
		Components map[string]map[string]schema
	}](t, []byte(text))
	for _, d := range api.Declarations() {
		if document.Paths["/v1/"+d.Name].Post.OperationID != d.Name {
			t.Errorf("%s is missing", d.Name)
		}
	}
	for _, ref := range regexp.MustCompile(`"#/components/(\w+)/([^"]*)"`).FindAllStringSubmatch(text, -1) {
		if _, found := document.Components[ref[1]][ref[2]]; !found || strings.ContainsAny(ref[2], "[]/") {
			t.Errorf("%s leads nowhere", ref[0])
		}
	}
	const body = `{"name":"admin"}` // its reply embeds several structs
	reply := s.dial().send("POST /v1/user.get", len(body), body, bearer(s.Admin.Token)).expect(http.StatusOK)
	for field := range decode[map[string]any](t, []byte(reply)) {
		if document.Components["schemas"][api.UserGet.Reply.Name()].Properties[field] == nil {
			t.Errorf("the reply's schema lacks %q", field)
		}
	}
	if _, leaked := document.Components["schemas"]["Error"].Properties["Unreachable"]; leaked {
		t.Error("a field that never crosses the wire is described")
	}
}

func TestABusyServerShowsThatItIsAlive(t *testing.T) {
	s := serve(t, server.Options{})
	body := `{"since":"` + planttest.Do(t, s.Admin, api.Watch, api.WatchRequest{}).Stamp + `"}`
	watch := s.dial().send("POST /v1/watch", len(body), body, bearer(s.Admin.Token), "Icp-Pulse: 1")
	watch.expect(http.StatusProcessing)
}
