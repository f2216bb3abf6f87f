// Package planttest gives a test a real ISM with a store of its own: in process
// and on bbolt, unless the variables in transport.go say otherwise.
package planttest

import (
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/icp/icp/internal/demo/rehearsal"
	"github.com/icp/icp/internal/formats/appsfile"
	"github.com/icp/icp/internal/server"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

// The first user's name, the password that SignIn gives to users, and a second one that is also strong enough.
const (
	AdminName     = "admin"
	Password      = "river turbine lantern"
	OtherPassword = "a much better secret phrase"
)

// A Plant is an ISM with its first user signed in.
type Plant struct {
	ISM      *ism.ISM
	Conn     api.Conn
	Admin    api.Client // an administrator and auditor
	Options  ism.Options
	Recovery vault.Key

	t     testing.TB
	ahead atomic.Int64
}

// New returns a plant with the given apps.toml applied.
func New(t testing.TB, appsTOML string) *Plant {
	t.Helper()
	p := &Plant{t: t}
	p.Options = ism.Options{File: filepath.Join(t.TempDir(), "icp.db"), Key: vault.NewKey(), Rehearsal: &rehearsal.Options{Now: p.Now}}
	if database := os.Getenv(DatabaseVariable); database != "" {
		p.Options.Database = newSchema(t, database)
	}
	err := ism.Create(t.Context(), p.Options, AdminName, Password, func(recovery vault.Key) error {
		p.Recovery = recovery
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	p.ISM = p.Open()
	p.Conn = p.ISM.Local()
	if os.Getenv(HTTPSVariable) != "" {
		p.Conn = Serve(t, p.ISM, server.Options{Limits: server.Limits{Calls: 1 << 10, SignIns: 1 << 20}}).Client(t)
	}
	p.Admin = p.Login(api.LoginRequest{Name: AdminName, Password: Password})
	if appsTOML != "" {
		p.Apply(appsTOML)
	}
	return p
}

// Open returns a further ISM on the same store, as another process would have.
func (p *Plant) Open() *ism.ISM {
	p.t.Helper()
	s, err := ism.Open(p.Options)
	if err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(func() { _ = s.Close() })
	return s
}

// Now is the ISM's clock: the real one, plus all that Advance has added.
func (p *Plant) Now() time.Time { return time.Now().Add(time.Duration(p.ahead.Load())) }

// Advance moves the ISM's clock. Past the idle time, Admin must Login again.
func (p *Plant) Advance(d time.Duration) { p.ahead.Add(int64(d)) }

// AdvanceAndLogin moves the ISM's clock, and gives Admin a new login session.
func (p *Plant) AdvanceAndLogin(d time.Duration) {
	p.t.Helper()
	p.Advance(d)
	p.Admin = p.Login(api.LoginRequest{Name: AdminName, Password: Password})
}

// Nobody returns a client that is not signed in.
func (p *Plant) Nobody() api.Client { return api.Client{Conn: p.Conn} }

// From returns a client that is not signed in, and whose calls arrive as if from an IP address.
func (p *Plant) From(ip string) api.Client {
	return api.Client{Conn: p.ISM.Conn(ism.Origin{IP: ip})}
}

// Credentials returns a request to sign in. The one-time code may be empty.
func Credentials(name, password, code string) api.LoginRequest {
	return api.LoginRequest{Name: name, Password: password, Code: code}
}

// Login signs in, or fails the test.
func (p *Plant) Login(req api.LoginRequest) api.Client {
	p.t.Helper()
	return api.Client{Conn: p.Conn, Token: Do(p.t, p.Nobody(), api.Login, req).Token}
}

// SignIn gives an existing user the Password if they have none, and signs them in.
func (p *Plant) SignIn(name string, roles ...string) api.Client {
	p.t.Helper()
	if !p.User(name).HasPassword {
		Do(p.t, p.Admin, api.UserPasswd, api.UserPasswdRequest{Name: name, Password: Password, Permanent: true})
	}
	return p.Login(api.LoginRequest{Name: name, Password: Password, Roles: roles})
}

// Apply applies an apps.toml as Admin, or fails the test.
func (p *Plant) Apply(appsTOML string) api.ApplyReply {
	p.t.Helper()
	return Do(p.t, p.Admin, api.Apply, api.ApplyRequest{Policy: Policy(p.t, appsTOML)})
}

// Export returns the plant's apps.toml.
func (p *Plant) Export() string {
	p.t.Helper()
	return string(appsfile.Format(Do(p.t, p.Admin, api.Export, api.None{})))
}

// User returns an account as Admin reads it, or fails the test.
func (p *Plant) User(name string) api.UserDetail {
	p.t.Helper()
	return Do(p.t, p.Admin, api.UserGet, api.Named{Name: name})
}

// UseDirectory starts an empty LDAP server, and makes it the plant's directory. More are further lines of [directory].
func (p *Plant) UseDirectory(more ...string) *testenv.SlapdServer {
	p.t.Helper()
	s := testenv.Slapd(p.t)
	p.Set("icp", "directory_password", testenv.LDAPPassword+"\r\n", "")
	p.Apply(s.Section(more...))
	return s
}

// Set stores a value as Admin, or fails the test. An empty fixedPath is none.
func (p *Plant) Set(app, name, value, fixedPath string) {
	p.t.Helper()
	Do(p.t, p.Admin, api.ConfigSet, api.ConfigSetRequest{App: app, Name: name, Data: []byte(value), FixedPath: &fixedPath})
}

// Policy parses an apps.toml, or fails the test.
func Policy(t testing.TB, appsTOML string) api.Policy {
	t.Helper()
	file, err := appsfile.Parse("apps.toml", []byte(appsTOML))
	if err != nil {
		t.Fatal(err)
	}
	return file.Policy
}

// Do performs an operation, or fails the test.
func Do[Request, Reply any](t testing.TB, c api.Client, op api.Op[Request, Reply], req Request) Reply {
	t.Helper()
	reply, err := op.Call(t.Context(), c, req)
	if err != nil {
		t.Fatalf("%s: %v", op.Name, err)
	}
	return reply
}

// Refused performs an operation, and fails the test unless it is refused with code.
func Refused[Request, Reply any](t testing.TB, c api.Client, op api.Op[Request, Reply], req Request, code api.Code) *api.Error {
	t.Helper()
	_, err := op.Call(t.Context(), c, req)
	if !api.Is(err, code) {
		t.Fatalf("%s: got %#v, want an error with the code %s", op.Name, err, code)
	}
	return api.AsError(err)
}
