package offline_test

import (
	"context"
	"encoding/json"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/icp/icp/internal/client/offline"
	"github.com/icp/icp/internal/testkit/clitest"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

// Run as "icp", the test binary is that.
func TestMain(m *testing.M) { clitest.Main(m) }

const (
	password = planttest.Password
	day      = 24 * time.Hour
)

var none api.None

const controlRoom = `
[settings]
timezone = "UTC"
[apps.alarms]
essential = true
write_back = true
command = ["alarms", "{{file:alarms.ini}}"]
[apps.alarms.functions.view]
args = ["view"]
[apps.alarms.functions.silence]
reauth = true
[apps.alarms.functions.trip]
approval = "lead"
[apps.alarms.functions.tune]
[apps.alarms.functions.ack]
hidden = true
data_rule = "data.unit == 1"
[apps.ledger]
command = ["ledger"]
[roles.operator]
grants = ["alarms/*", "ledger"]
denies = ["alarms/tune"]
[roles.lead]
[users.operator1]
roles = ["operator"]
[users.operator2]
roles = ["operator"]
[users.clerk]
grants = ["ledger"]
`

// A station is enrolled with a real ISM, by a cable that the test can cut. Its
// clocks run with the ISM's, unless the test sets them.
type station struct {
	*planttest.Plant
	t    testing.TB
	ism  api.Conn
	dir  string
	key  [32]byte
	conn *offline.Conn // of the process in use

	// fault, if set, takes a call's place on the cable.
	fault   atomic.Pointer[func(context.Context, api.Call) (json.RawMessage, error)]
	setBack atomic.Int64
	booted  atomic.Pointer[time.Time]
}

func newStation(t *testing.T, more ...string) *station {
	t.Parallel()
	return stationOf(t, append([]string{controlRoom}, more...)...)
}

func stationOf(t testing.TB, files ...string) *station {
	s := &station{Plant: planttest.New(t, ""), t: t, dir: filepath.Join(t.TempDir(), "offline"), key: [32]byte{7}}
	for _, file := range files {
		s.Apply(file)
	}
	for _, u := range planttest.Do(t, s.Admin, api.UserList, api.UserQuery{}).Items {
		if !u.HasPassword {
			planttest.Do(t, s.Admin, api.UserPasswd, api.UserPasswdRequest{Name: u.Name, Password: password, Permanent: true})
		}
	}
	s.Set("alarms", "alarms.ini", "password=hunter2", "")
	s.ism = s.Station("hall").Conn
	s.booted.Store(new(s.Now().Add(-time.Hour)))
	s.conn = s.process()
	return s
}

func (s *station) Call(ctx context.Context, call api.Call) (json.RawMessage, error) {
	if fault := s.fault.Load(); fault != nil {
		return (*fault)(ctx, call)
	}
	return s.ism.Call(ctx, call)
}

// process starts one more panel or command on the station's home.
func (s *station) process() *offline.Conn {
	c := offline.New(s, offline.Options{Dir: s.dir, Key: s.key, WeakHashing: true, Clocks: func() offline.Reading {
		now := s.Now()
		return offline.Reading{Wall: now.Add(-time.Duration(s.setBack.Load())), Uptime: now.Sub(*s.booted.Load())}
	}})
	s.t.Cleanup(c.Close)
	return c
}

func (s *station) restart() {
	s.conn.Close()
	s.conn = s.process()
}

func unreachable() error {
	return &api.Error{Code: api.Unavailable, Message: "the ISM cannot be reached: the cable is cut", Unreachable: true}
}

func (s *station) failWith(fault func(context.Context, api.Call) (json.RawMessage, error)) {
	s.conn.WaitIdle()
	s.fault.Store(&fault)
}

func (s *station) cut() {
	s.failWith(func(context.Context, api.Call) (json.RawMessage, error) { return nil, unreachable() })
}

func (s *station) mend() {
	s.conn.WaitIdle()
	s.fault.Store(nil)
	s.conn.Probe()
	s.conn.WaitIdle()
}

// pass moves every clock on.
func (s *station) pass(d time.Duration) {
	s.conn.WaitIdle()
	s.Advance(d)
	s.Admin = s.Login(api.LoginRequest{Name: planttest.AdminName, Password: password})
}

func (s *station) nobody() api.Client { return api.Client{Conn: s.conn} }

func (s *station) as(token string) api.Client { return api.Client{Conn: s.conn, Token: token} }

func (s *station) login(req api.LoginRequest) api.Client {
	s.t.Helper()
	defer s.conn.WaitIdle()
	return s.as(planttest.Do(s.t, s.nobody(), api.Login, req).Token)
}

func (s *station) signIn(name string) api.Client {
	s.t.Helper()
	return s.login(api.LoginRequest{Name: name, Password: password})
}

// refusesSignIn fails unless the refusal's message has the text.
func (s *station) refusesSignIn(name, password, text string) {
	s.t.Helper()
	if _, err := api.Login.Call(s.t.Context(), s.nobody(), api.LoginRequest{Name: name, Password: password}); err == nil || !strings.Contains(err.Error(), text) {
		s.t.Fatalf("signing in as %s: got %v, want %q", name, err, text)
	}
}

func launching(path string) api.LaunchRequest {
	return api.LaunchRequest{Path: path, System: runtime.GOOS}
}

func (s *station) launch(c api.Client, path string) api.Launch {
	s.t.Helper()
	return planttest.Do(s.t, c, api.LaunchStart, launching(path))
}

func (s *station) menu(c api.Client) (paths []string) {
	s.t.Helper()
	for _, item := range planttest.Do(s.t, c, api.Menu, api.MenuRequest{}).Items {
		paths = append(paths, item.Path)
	}
	return paths
}

func (s *station) caches() []string {
	s.conn.WaitIdle()
	files, _ := filepath.Glob(filepath.Join(s.dir, "cache-*"))
	return files
}

func isOffline(r api.Record) bool { return strings.Contains(string(r.Detail), `"offline":true`) }

// spooled returns the records of the trail that came from the station's spool.
func (s *station) spooled() []api.Record {
	s.conn.WaitIdle()
	return slices.DeleteFunc(s.Records(), func(r api.Record) bool { return !isOffline(r) })
}

// eventsOf lists the events of records in one line.
func eventsOf(records []api.Record) string {
	var events []string
	for _, r := range records {
		events = append(events, strings.TrimSuffix(r.Event+":"+string(r.Outcome), ":ok"))
	}
	return strings.Join(events, " ")
}

func (s *station) wantEvents(want string) []api.Record {
	s.t.Helper()
	records := s.spooled()
	if got := eventsOf(records); got != want {
		s.t.Fatalf("the trail has the offline records\n%s\nwant\n%s", got, want)
	}
	return records
}

func wantText(t testing.TB, got any, want string) {
	t.Helper()
	text, _ := json.Marshal(got)
	if !strings.Contains(string(text), want) {
		t.Errorf("got %s, want %s in it", text, want)
	}
}
