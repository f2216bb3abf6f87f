package server_test

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/formats/exittoken"
	"github.com/icp/icp/internal/server"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

const smallBody = 64 << 10

var rightPassword = api.LoginRequest{Name: planttest.AdminName, Password: planttest.Password}

func padded(json string, size int) string { return json + strings.Repeat(" ", size-len(json)) }

func TestALargeBodyIsRefusedUnreadUnlessItsSenderIsAdmitted(t *testing.T) {
	s := serve(t, server.Options{})
	// The rest of each body is never sent, so a server that read on would not answer.
	const announced = 1 << 20
	start := padded("{", smallBody+1)
	s.dial().send("POST /v1/apply", announced, start).expect(http.StatusUnauthorized)
	s.dial().send("POST /v1/apply", announced, start, bearer(s.SignIn("operator").Token)).expect(http.StatusForbidden)
	s.dial().send("POST /v1/login", announced, start).expect(http.StatusUnauthorized)
	s.dial().send("POST /v1/exit", announced, padded(`{"launch":"made.up",`, smallBody+1)).expect(http.StatusUnauthorized)
	if got := trail(t, s.Admin, "exit"); len(got) != 1 || got[0].Outcome != api.OutcomeDenied {
		t.Errorf("the refusal's record: %+v", got)
	}

	s.dial().send("POST /v1/watch", smallBody, padded("{}", smallBody)).expect(http.StatusOK)
	launch := func() string { return planttest.Do(t, s.Admin, api.LaunchStart, launchTool).Token }
	for _, token := range []string{launch(), exittoken.For(launch())} {
		s.dial().send("POST /v1/exit", announced, padded(`{"status":0,"launch":"`+token+`"}`, announced)).expect(http.StatusOK)
	}
}

func TestOneAddressCannotKeepManyLargeBodiesInMemory(t *testing.T) {
	s := serve(t, server.Options{})
	const limit = 8
	watch := padded(`{"since":"`+planttest.Do(t, s.admin(), api.Watch, api.WatchRequest{}).Stamp+`"}`, smallBody+1)
	for range limit {
		s.dial().send("POST /v1/watch", len(watch), watch, bearer(s.Admin.Token), "Icp-Unattended: 1")
	}
	testenv.Until(t, "a ninth is refused", func() bool {
		_, err := s.admin().Conn.Call(t.Context(), api.Call{Op: api.Whoami.Name, Token: s.Admin.Token, Body: []byte(padded("{}", smallBody+1))})
		return err != nil && strings.Contains(err.Error(), "too many large requests") &&
			strings.Contains(s.get("/metrics"), fmt.Sprint("icp_watches ", limit))
	})
}

func TestABodyPastItsOperationsLimitIsRefused(t *testing.T) {
	s := serve(t, server.Options{})
	limit, admin := api.Whoami.MaxBody, bearer(s.Admin.Token)
	s.dial().send("POST /v1/whoami", limit, padded("{}", limit), admin).expect(http.StatusOK)
	s.dial().send("POST /v1/whoami", limit+1, "", admin).expect(http.StatusRequestEntityTooLarge)
	chunked := s.dial()
	fmt.Fprintf(chunked, "POST /v1/whoami HTTP/1.1\r\nHost: ism\r\n%s\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n", admin, limit+1, padded("{}", limit+1))
	chunked.expect(http.StatusRequestEntityTooLarge)
	for size, status := range map[int]int{20 << 10: http.StatusOK, 20<<10 + 1: http.StatusRequestHeaderFieldsTooLarge} {
		const start, end = "GET /healthz HTTP/1.1\r\nHost: ism\r\nX: ", "\r\n\r\n"
		w := s.dial()
		fmt.Fprint(w, start+strings.Repeat("x", size-len(start+end))+end)
		w.expect(status)
	}
}

func TestASlowClientIsDropped(t *testing.T) {
	s := serve(t, server.Options{Limits: server.Limits{Slow: 3 * time.Second}})
	mute, err := net.Dial("tcp", s.Address.Host)
	check(t, err)
	defer mute.Close()
	check(t, mute.SetDeadline(time.Now().Add(time.Minute)))
	header := s.dial()
	fmt.Fprint(header, "POST /v1/whoami HTTP/1.1\r\n")
	small := s.dial().send("POST /v1/login", 100, "{")
	large := s.dial().send("POST /v1/apply", 1<<20, padded("{", smallBody+1), bearer(s.Admin.Token))
	for _, conn := range []io.Reader{mute, header} {
		if _, err := io.ReadAll(conn); err != nil {
			t.Errorf("the server did not hang up: %v", err)
		}
	}
	small.expect(http.StatusRequestTimeout)
	large.expect(http.StatusRequestTimeout)
}

func TestOneAddressCannotTakeAllConnections(t *testing.T) {
	s := serve(t, server.Options{Limits: server.Limits{Connections: 2}})
	first, _ := s.dial(), s.dial()
	dial := func() bool {
		conn, err := tls.Dial("tcp", s.Address.Host, client.Trusting(s.Authority))
		return err == nil && conn.Close() == nil
	}
	if dial() {
		t.Error("a third connection was accepted")
	}
	planttest.Do(t, s.neighbour(), api.Whoami, api.None{})
	first.Close()
	testenv.Until(t, "room for a connection", dial)
}

func TestOneAddressCannotTakeAllCalls(t *testing.T) {
	s := serve(t, server.Options{Limits: server.Limits{Calls: 2, Slow: time.Minute}})
	var stuck []rawConn
	for range 2 {
		w := s.dial().send("POST /v1/whoami", 2, "", bearer(s.Admin.Token), "Expect: 100-continue")
		w.expect(http.StatusContinue)
		stuck = append(stuck, w)
	}
	s.dial().send("POST /v1/whoami", 0, "").expect(http.StatusTooManyRequests)
	planttest.Do(t, s.admin(), api.Watch, api.WatchRequest{}) // a revocation still gets through
	planttest.Do(t, s.neighbour(), api.Whoami, api.None{})
	fmt.Fprint(stuck[0], "{}")
	stuck[0].expect(http.StatusOK)
	planttest.Do(t, s.admin(), api.Whoami, api.None{})
}

func TestOneAddressCannotSignInWithoutEnd(t *testing.T) {
	var log lockedBuffer
	s := serve(t, server.Options{Limits: server.Limits{SignIns: 2}, Log: slog.New(slog.NewTextHandler(&log, nil))})
	c := s.admin()
	for range 2 {
		planttest.Do(t, c, api.Login, rightPassword)
	}
	again := launchTool
	again.Password = rightPassword.Password
	planttest.Refused(t, c, api.LaunchStart, again, api.Unavailable)
	for range 99 {
		if err := planttest.Refused(t, c, api.Login, rightPassword, api.Unavailable); api.IsUnreachable(err) {
			t.Fatal("a limit was taken for an outage")
		}
	}
	planttest.Do(t, c, api.LaunchStart, launchTool)
	planttest.Do(t, s.neighbour(), api.Login, rightPassword)
	if n := strings.Count(log.String(), "limit=sign_ins address=127.0.0.1"); n < 1 || n > 20 {
		t.Errorf("the log has %d lines about it:\n%s", n, log.String())
	}
	if page := s.get("/metrics"); !strings.Contains(page, `icp_limited_total{limit="sign_ins"} 100`) {
		t.Errorf("the metrics do not count them:\n%s", page)
	}
}

func TestAShiftChangeAtOneAddressIsWithinTheLimits(t *testing.T) {
	s := serve(t, server.Options{Limits: server.Limits{Slow: time.Minute}})
	var people sync.WaitGroup
	c := api.Client{Conn: client.New([]wire.Address{s.Address}, client.Options{TLS: client.Trusting(s.Authority), RetryTime: -1, SilenceTimeout: time.Minute})}
	for range 200 {
		people.Go(func() {
			if _, err := api.Login.Call(t.Context(), c, rightPassword); err != nil {
				t.Error(err)
			}
		})
	}
	people.Wait()
}

func TestAFloodOfRefusalsIsSummarisedAndHidesNothing(t *testing.T) {
	s := serve(t, server.Options{})
	nobody := api.Client{Conn: s.Client(t)}
	const flooders, each = 20, 25
	var flood sync.WaitGroup
	for range flooders {
		flood.Go(func() {
			for range each {
				if _, err := api.LaunchStart.Call(t.Context(), nobody, launchTool); !api.Is(err, api.NotSignedIn) {
					t.Error(err)
				}
			}
		})
	}
	flood.Wait()
	for range 6 {
		planttest.Refused(t, nobody, api.Login, api.LoginRequest{Name: "admin", Password: "a guess"}, api.NotSignedIn)
	}
	s.Advance(-time.Hour) // however slow this machine is, the wait has not run out
	if err := planttest.Refused(t, nobody, api.Login, rightPassword, api.NotSignedIn); !strings.Contains(err.Message, "too many") {
		t.Errorf("guesses during a flood were not throttled: %v", err)
	}
	s.Advance(time.Hour)
	planttest.Refused(t, s.admin(), api.LaunchStart, api.LaunchRequest{Path: "own"}, api.Denied)
	stranger := s.neighbour()
	stranger.Token = ""
	planttest.Refused(t, stranger, api.Whoami, api.None{}, api.NotSignedIn)
	check(t, s.Server.ISM.Stop())

	var single, counted, announced, others int
	for _, r := range trail(t, s.Admin, "") {
		switch {
		case r.Event == "refusals":
			counted += decode[struct{ Count int }](t, r.Detail).Count
		case r.Path == "own", r.IP == "127.0.0.9":
			others++
		case r.Outcome != api.OutcomeOK && r.Event != "lockout":
			single++
			announced += bytes.Count(r.Detail, []byte("further_refusals"))
		}
	}
	if single+counted != flooders*each+7 || single < 200 || single > 220 || announced == 0 || others != 2 {
		t.Errorf("%d refusals have a record, %d announce a summary, %d are counted, and %d of other callers are kept", single, announced, counted, others)
	}
}

type lockedBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
