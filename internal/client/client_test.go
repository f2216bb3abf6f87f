package client_test

import (
	"crypto/tls"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/server"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

// A served is a plant with a server in this process.
type served struct {
	*planttest.Plant
	*planttest.Server
}

func serve(t *testing.T) served {
	t.Parallel()
	p := planttest.New(t, "[apps.tool]\ncommand = ['true']\n[roles.everyone]\ngrants = ['tool']")
	return served{p, planttest.Serve(t, p.Open(), server.Options{})}
}

var launchTool = api.LaunchRequest{Path: "tool", System: runtime.GOOS}

// standIn starts something other than an ISM. It speaks TLS, under an authority
// of its own, unless plain is set.
func standIn(t *testing.T, plain bool, handler http.HandlerFunc) (*httptest.Server, wire.Address) {
	s := httptest.NewUnstartedServer(handler)
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	if plain {
		s.Start()
	} else {
		s.StartTLS()
	}
	t.Cleanup(s.Close)
	return s, wire.Address{Host: s.Listener.Addr().String()}
}

// down is a node that is not running.
func down(t *testing.T) wire.Address { return wire.Address{Socket: t.TempDir() + "/none"} }

func (s served) through(trust *tls.Config, nodes ...wire.Address) api.Client {
	return api.Client{Conn: client.New(nodes, client.Options{TLS: trust, RetryTime: -1}), Token: s.Admin.Token}
}

func TestACallWhoseReplyWasLostIsAppliedOnce(t *testing.T) {
	s := serve(t)
	var passed atomic.Int32
	relay := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "https", Host: s.Address.Host})
	relay.Transport = &http.Transport{TLSClientConfig: client.Trusting(s.Authority)}
	lossy, address := standIn(t, false, func(_ http.ResponseWriter, r *http.Request) {
		relay.ServeHTTP(httptest.NewRecorder(), r)
		passed.Add(1)
		panic(http.ErrAbortHandler)
	})
	c := s.through(client.Trusting(s.Authority, lossy.Certificate()), address, s.Address)
	launch := planttest.Do(t, c, api.LaunchStart, launchTool)
	got := planttest.Do(t, c, api.AuditList, api.AuditQuery{AuditFilter: api.AuditFilter{Event: "launch"}}).Items
	if len(got) != 1 || got[0].Launch != launch.ID {
		t.Errorf("got %+v, want launch %s alone", got, launch.ID)
	}
	if passed.Load() != 1 {
		t.Errorf("the failing node had %d calls, want one and then to be left alone", passed.Load())
	}
}

func TestACommitInDoubtIsNotForgottenAtTheNextAttempt(t *testing.T) {
	t.Parallel()
	answering := func(body string) (*httptest.Server, wire.Address) {
		return standIn(t, false, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, body, http.StatusServiceUnavailable) })
	}
	node, first := answering(`{"code":"unavailable","message":"lost during a commit","in_doubt":true}`)
	_, second := answering(`{"code":"unavailable","message":"the database cannot be reached"}`)
	c := api.Client{Conn: client.New([]wire.Address{first, second}, client.Options{TLS: client.Trusting(node.Certificate()), RetryTime: -1})}
	if err := planttest.Refused(t, c, api.LaunchStart, launchTool, api.Unavailable); !err.InDoubt || !strings.Contains(err.Hint, "may have been carried out") {
		t.Errorf("got %+v", err)
	}
}

func TestOnlyAnOutageIsUnreachable(t *testing.T) {
	s := serve(t)
	var leaked atomic.Bool
	stranger, strangerAddress := standIn(t, false, func(http.ResponseWriter, *http.Request) { leaked.Store(true) })
	plain, plainAddress := standIn(t, true, func(http.ResponseWriter, *http.Request) { leaked.Store(true) })
	answering := func(status int, body string) wire.Address {
		_, address := standIn(t, false, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", plain.URL)
			w.WriteHeader(status)
			_, _ = io.WriteString(w, body)
		})
		return address
	}
	own, both := client.Trusting(s.Authority), client.Trusting(s.Authority, stranger.Certificate())
	misnamed, future := client.Trusting(s.Authority), client.Trusting(s.Authority)
	misnamed.ServerName, future.Time = "other.example", func() time.Time { return time.Now().AddDate(1, 0, 0) }
	for name, c := range map[string]struct {
		client api.Client
		code   api.Code
		outage bool
	}{
		"no node runs":                {s.through(own, down(t), down(t)), api.Unavailable, true},
		"a proxy with nothing":        {s.through(both, answering(502, "Bad Gateway")), api.Unavailable, true},
		"an ISM without its store":    {s.through(both, answering(503, `{"code":"unavailable","message":"m","Unreachable":true}`), down(t)), api.Unavailable, false},
		"a refusal, and no fail-over": {s.through(both, answering(403, `{"code":"denied","message":"m"}`), s.Address), api.Denied, false},
		"another authority":           {s.through(own, strangerAddress), api.Untrusted, false},
		"that, beside a dead node":    {s.through(own, down(t), strangerAddress, down(t)), api.Untrusted, false},
		"the system's authorities":    {s.through(nil, s.Address), api.Untrusted, false},
		"another name":                {s.through(misnamed, s.Address), api.Untrusted, false},
		"an expired certificate":      {s.through(future, s.Address), api.Untrusted, false},
		"plain HTTP":                  {s.through(own, plainAddress), api.Untrusted, false},
		"a redirect":                  {s.through(both, answering(307, "")), api.Failed, false},
		"a web site":                  {s.through(both, answering(200, "<html>")), api.Failed, false},
	} {
		_, err := api.Whoami.Call(t.Context(), c.client, api.None{})
		if !api.Is(err, c.code) || api.IsUnreachable(err) != c.outage {
			t.Errorf("%s: got %#v, want the code %s and an outage: %v", name, err, c.code, c.outage)
		}
	}
	planttest.Do(t, s.through(own, down(t), strangerAddress, plainAddress, s.Address), api.Whoami, api.None{})
	if leaked.Load() {
		t.Error("a request reached a peer that was not verified")
	}
}

func TestASilentNodeIsGivenUp(t *testing.T) {
	t.Parallel()
	frozen, err := net.Listen("tcp", "127.0.0.1:0") // it never accepts
	if err != nil {
		t.Fatal(err)
	}
	defer frozen.Close()
	nodes := []wire.Address{{Host: frozen.Addr().String()}}
	_, err = client.New(nodes, client.Options{SilenceTimeout: 50 * time.Millisecond, RetryTime: -1}).Call(t.Context(), api.Call{Op: "whoami"})
	if !api.IsUnreachable(err) {
		t.Errorf("got %v", err)
	}
}

func TestATokenThatNoHeaderCanHoldIsRefusedByTheISM(t *testing.T) {
	s := serve(t)
	for _, token := range []string{"two\r\nlines", "令牌", string(make([]byte, 1<<20))} {
		planttest.Refused(t, api.Client{Conn: s.Client(t), Token: token}, api.Whoami, api.None{}, api.NotSignedIn)
	}
}

func TestASilentNodeGetsOnlyWhatIsLeftOfTheRetryTime(t *testing.T) {
	t.Parallel()
	// A node that answers the second attempt, but only after that time is over.
	const silence, retry = 2 * time.Second, 200 * time.Millisecond
	var attempts atomic.Int32
	node, address := standIn(t, false, func(w http.ResponseWriter, r *http.Request) {
		var wake <-chan time.Time
		if attempts.Add(1) > 1 {
			wake = time.After(silence - 2*retry)
		}
		select {
		case <-wake:
			http.Error(w, `{"code":"denied","message":"late"}`, http.StatusForbidden)
		case <-r.Context().Done():
		}
	})
	c := client.New([]wire.Address{address}, client.Options{TLS: client.Trusting(node.Certificate()), SilenceTimeout: silence, RetryTime: retry})
	if _, err := c.Call(t.Context(), api.Call{Op: api.IdentityKeys.Name}); !api.IsUnreachable(err) {
		t.Errorf("got %v", err)
	}
}
