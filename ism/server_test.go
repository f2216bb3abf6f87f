package ism_test

import (
	"bytes"
	"context"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

// startServer returns a further ISM of p as a server, and a connection from a station to it.
func startServer(t *testing.T, p *planttest.Plant) (*ism.Server, api.Conn) {
	s := p.Open()
	server := s.Serve()
	t.Cleanup(func() { _ = server.Stop() })
	return server, s.Conn(ism.Origin{IP: "10.1.2.1"})
}

// withoutStore runs fn while p's store is missing.
func withoutStore(t *testing.T, p *planttest.Plant, fn func()) {
	t.Helper()
	if err := os.Rename(p.Options.File, p.Options.File+".away"); err != nil {
		t.Fatal(err)
	}
	fn()
	if err := os.Rename(p.Options.File+".away", p.Options.File); err != nil {
		t.Fatal(err)
	}
}

func TestAServerGivesPanelsTimeToReturnAfterItsOwnOutage(t *testing.T) {
	planttest.InProcessOnly(t) // the plant's own server would have had no outage
	t.Parallel()
	p := planttest.New(t, "")
	_, conn := startServer(t, p)
	panel := api.LoginRequest{Name: planttest.AdminName, Password: planttest.Password, Panel: true}
	returns, vanishes := planttest.Do(t, api.Client{Conn: conn}, api.Login, panel), planttest.Do(t, api.Client{Conn: conn}, api.Login, panel)
	lostAfterLooking := func() []api.Record {
		p.Admin = api.Client{Conn: conn, Token: planttest.Do(t, api.Client{Conn: conn}, api.Login, api.LoginRequest{Name: panel.Name, Password: panel.Password}).Token}
		planttest.Do(t, p.Admin, api.SessionList, api.Page{})
		return p.Events("logout")
	}

	p.Advance(6 * time.Minute)
	_, conn = startServer(t, p)
	if lost := lostAfterLooking(); len(lost) > 0 {
		t.Fatalf("lost straight after a start: %+v", lost)
	}
	p.Advance(2 * time.Minute)
	withoutStore(t, p, func() { planttest.Refused(t, p.Admin, api.SessionList, api.Page{}, api.Unavailable) })
	if lost := lostAfterLooking(); len(lost) > 0 {
		t.Fatalf("lost straight after trouble with the store: %+v", lost)
	}
	planttest.Do(t, api.Client{Conn: conn, Token: returns.Token}, api.Watch, api.WatchRequest{})
	p.Advance(100 * time.Second)
	if lost := lostAfterLooking(); len(lost) != 1 || lost[0].Session != vanishes.Session.ID {
		t.Errorf("got %+v, want the end of the panel that stayed away", lost)
	}
}

func TestCountedRefusalsOutlastAFailureToRecordThem(t *testing.T) {
	planttest.InProcessOnly(t)
	t.Parallel()
	p := planttest.New(t, "")
	server, conn := startServer(t, p)
	var flood sync.WaitGroup
	for range 300 {
		flood.Go(func() { _, _ = api.Whoami.Call(t.Context(), api.Client{Conn: conn}, api.None{}) })
	}
	flood.Wait()
	withoutStore(t, p, func() {
		if server.Stop() == nil {
			t.Error("no failure was reported")
		}
	})
	if err := server.Stop(); err != nil {
		t.Fatal(err)
	}
	planttest.WantText(t, p.LastEvent("refusals"), `"ip":"10.1.2.1"`, `"events":{"whoami":`)
}

func TestNodesThatStartTogetherShareOneAuthority(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "")
	var nodes sync.WaitGroup
	var certificates [4]string
	for i := range certificates {
		server, _ := startServer(t, p)
		nodes.Go(func() {
			certificate, _, err := server.Authority(t.Context())
			if err != nil {
				t.Error(err)
				return
			}
			certificates[i] = string(certificate.Raw)
		})
	}
	nodes.Wait()
	if one := certificates[0]; certificates != [4]string{one, one, one, one} || len(p.Events("authority.create")) != 1 {
		t.Error("more than one authority was made")
	}
}

func TestACancelledCallDoesNotDelayTheExpiryOfSessions(t *testing.T) {
	planttest.InProcessOnly(t)
	t.Parallel()
	p := planttest.New(t, "")
	_, conn := startServer(t, p)
	planttest.Do(t, api.Client{Conn: conn}, api.Login, api.LoginRequest{Name: planttest.AdminName, Password: planttest.Password, Panel: true})
	p.Advance(6 * time.Minute)
	p.Admin.Conn = conn
	gone, hangUp := context.WithCancel(t.Context())
	hangUp()
	if _, err := api.SessionList.Call(gone, api.Client{Conn: conn}, api.Page{}); err == nil {
		t.Error("it was answered")
	}
	if lost := p.Events("logout"); len(lost) != 1 {
		t.Errorf("got %+v, want the end of the silent panel", lost)
	}
}

func TestJunkTokensFromOneAddressHideNoRefusalOfAnother(t *testing.T) {
	planttest.InProcessOnly(t)
	t.Parallel()
	p := planttest.New(t, "")
	server, conn := startServer(t, p)
	var flood sync.WaitGroup
	for range 1100 {
		flood.Go(func() { _, _ = api.AskWhoami.Call(t.Context(), api.Client{Conn: conn, Token: "junk"}, api.None{}) })
	}
	flood.Wait()
	_, _ = server.Call(t.Context(), ism.Origin{IP: "10.1.2.2"}, api.Call{Op: api.AskConfig.Name, Token: "guessed"})
	planttest.WantText(t, p.LastEvent("ask.config"), `"ip":"10.1.2.2"`)
}

func TestACommitOfNothingDoesNotMakeAServerReady(t *testing.T) {
	planttest.InProcessOnly(t)
	t.Parallel()
	p := planttest.New(t, "")
	server, conn := startServer(t, p)
	admin := api.Client{Conn: conn, Token: p.Admin.Token}
	withoutStore(t, p, func() { planttest.Refused(t, admin, api.RoleAdd, api.RoleAddRequest{}, api.Unavailable) })
	gone, hangUp := context.WithCancel(t.Context())
	hangUp()
	_, _ = api.RoleAdd.Call(gone, admin, api.RoleAddRequest{})
	before, _ := os.ReadFile(p.Options.File)
	if err := server.Ready(t.Context()); err != nil {
		t.Fatal(err)
	}
	if after, _ := os.ReadFile(p.Options.File); bytes.Equal(before, after) {
		t.Error("it is ready without having tried a write")
	}
}
