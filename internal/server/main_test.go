package server_test

import (
	"bufio"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/icp/icp/internal/cli"
	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/server"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"icp": func() { os.Exit(cli.Main(os.Args[1:])) }})
}

const toolPolicy = `
[apps.tool]
command = ["true"]
[roles.everyone]
grants = ["tool"]
[users.operator]
`

var launchTool = api.LaunchRequest{Path: "tool", System: runtime.GOOS}

// A served is a plant with a server in this process. The Plant's own clients
// go past that server, and so past its limits.
type served struct {
	*planttest.Plant
	*planttest.Server
	t *testing.T
}

func serve(t *testing.T, o server.Options) served {
	t.Parallel()
	p := planttest.New(t, toolPolicy)
	return served{p, planttest.Serve(t, p.Open(), o), t}
}

// admin returns the first user as a client of the server.
func (s served) admin() api.Client { return api.Client{Conn: s.Client(s.t), Token: s.Admin.Token} }

// neighbour returns a client at another loopback address.
func (s served) neighbour() api.Client {
	if runtime.GOOS == "darwin" {
		s.t.Skip("macOS has only one loopback address")
	}
	o := client.Options{TLS: client.Trusting(s.Authority), RetryTime: -1, From: net.IPv4(127, 0, 0, 9)}
	return api.Client{Conn: client.New([]wire.Address{s.Address}, o), Token: s.Admin.Token}
}

// A rawConn is a connection on which a test writes HTTP by hand.
type rawConn struct {
	*tls.Conn
	t       *testing.T
	replies *bufio.Reader
}

func (s served) dial() rawConn {
	s.t.Helper()
	conn, err := tls.Dial("tcp", s.Address.Host, client.Trusting(s.Authority))
	check(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	check(s.t, conn.SetDeadline(time.Now().Add(time.Minute)))
	return rawConn{conn, s.t, bufio.NewReader(conn)}
}

// send announces a body of the given length, and writes the start of it.
func (w rawConn) send(route string, length int, start string, headers ...string) rawConn {
	fmt.Fprintf(w, "%s HTTP/1.1\r\nHost: ism\r\nContent-Length: %d\r\n%s\r\n%s", route, length, strings.Join(append(headers, ""), "\r\n"), start)
	return w
}

func (w rawConn) expect(status int) (body string) {
	w.t.Helper()
	res, err := http.ReadResponse(w.replies, nil)
	check(w.t, err)
	defer res.Body.Close()
	data, err := io.ReadAll(res.Body)
	check(w.t, err)
	if res.StatusCode != status {
		w.t.Fatalf("got status %d, want %d: %s", res.StatusCode, status, data)
	}
	return string(data)
}

func (s served) get(path string) string {
	s.t.Helper()
	w := s.dial()
	defer w.Close()
	return w.send("GET "+path, 0, "").expect(http.StatusOK)
}

func bearer(token string) string { return "Authorization: Bearer " + token }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// trail returns the audit records of the given events.
func trail(t testing.TB, auditor api.Client, events string) (all []api.Record) {
	t.Helper()
	for query := (api.AuditQuery{AuditFilter: api.AuditFilter{Event: events}, Page: api.Page{Limit: 5000}}); ; {
		page := planttest.Do(t, auditor, api.AuditList, query)
		all, query.Cursor = append(all, page.Items...), page.Next
		if page.Next == "" {
			return all
		}
	}
}

func decode[T any](t testing.TB, data []byte) (v T) {
	t.Helper()
	check(t, json.Unmarshal(data, &v))
	return v
}
