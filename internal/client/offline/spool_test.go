package offline_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/icp/icp/internal/client/offline"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestRecordsJoinTheChainDaysLaterWithTheirOwnTimes(t *testing.T) {
	s := newStation(t)
	planttest.Do(t, s.signIn("operator1"), api.Logout, none)
	s.cut()
	began := s.Now()
	s.refusesSignIn("operator1", "a guess", notHere)
	op := s.signIn("operator1")
	l := s.launch(op, "alarms")
	planttest.Refused(t, op, api.LaunchStart, launching("ledger"), api.Denied)
	s.pass(10 * time.Minute)
	planttest.Do(t, s.nobody(), api.LaunchExit, api.ExitRequest{Launch: l.Token})
	planttest.Do(t, op, api.Logout, none)
	s.pass(9 * day)
	s.restart()
	s.fault.Store(nil)
	planttest.Do(t, s.nobody(), api.Welcome, none) // anybody's first call

	records := s.wantEvents("login:failed login launch launch:denied exit logout")
	for i, r := range records {
		want := began.Add(time.Duration(i/4) * 10 * time.Minute)
		if r.Occurred.Sub(want).Abs() > time.Minute || r.Time.Sub(r.Occurred) < 9*day-time.Minute || r.Station != "hall" || r.User != "operator1" {
			t.Errorf("%+v, want it to have occurred at %v", r, want)
		}
	}
	if records[2].Launch != l.ID || records[4].Launch != l.ID {
		t.Error("the exit is not paired with its launch")
	}
	wantText(t, records[2], `"values":{"alarms.ini":1}`)
	sessions := planttest.Do(t, s.Admin, api.AuditSessions, api.AuditQuery{AuditFilter: api.AuditFilter{User: "operator1"}}).Items
	if got := sessions[len(sessions)-1]; !got.Login.Equal(records[1].Occurred) || !got.Logout.Equal(records[5].Occurred) ||
		got.Ended != "signed out" || !slices.Equal(got.Applications, []string{"alarms"}) {
		t.Errorf("the session is listed as %+v", got)
	}
}

// logMany has a new program of op's log numbered entries.
func (s *station) logMany(op api.Client, who string, n int) error {
	l, err := api.LaunchStart.Call(s.t.Context(), op, launching("alarms"))
	for i := 0; i < n && err == nil; i++ {
		_, err = api.AskLog.Call(s.t.Context(), api.Client{Conn: op.Conn, Token: l.Token}, api.LogRequest{Action: "note", Object: fmt.Sprint(who, i)})
	}
	return err
}

// wantLogs fails unless the trail has each program's entries once, and in order.
func (s *station) wantLogs(n int, programs ...string) {
	s.t.Helper()
	s.conn.WaitIdle()
	records := s.Records("log")
	for _, who := range programs {
		next := 0
		for _, r := range records {
			if object := planttest.Detail(s.t, r)["object"].(string); strings.HasPrefix(object, who) {
				if object != fmt.Sprint(who, next) {
					s.t.Fatalf("the trail has %s where %s%d is due", object, who, next)
				}
				next++
			}
		}
		if next != n {
			s.t.Errorf("the trail has %d entries of %s, want %d", next, who, n)
		}
	}
}

func TestPanelsThatShareAHomeAndLoseRepliesRecordEverythingOnce(t *testing.T) {
	s := newStation(t)
	op := s.signIn("operator1")
	s.cut()
	names := []string{"a", "b", "c"}
	var panels []*offline.Conn
	var all sync.WaitGroup
	for _, who := range names {
		panel := s.process()
		panels = append(panels, panel)
		all.Go(func() {
			if err := s.logMany(api.Client{Conn: panel, Token: op.Token}, who, 80); err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
	s.failWith(func(ctx context.Context, call api.Call) (json.RawMessage, error) {
		if reply, err := s.ism.Call(ctx, call); call.Op != api.OfflineReport.Name {
			return reply, err
		}
		return nil, unreachable()
	})
	panels[0].Probe()
	if n := len(s.spooled()); n != 100 {
		t.Errorf("%d records arrived before the reply was lost", n)
	}
	s.pass(3 * time.Minute)
	s.fault.Store(nil)
	for _, panel := range panels {
		all.Go(panel.Probe)
	}
	all.Wait()
	s.wantLogs(80, names...)
	if status, err := s.conn.Status(); err != nil || status.Waiting != 0 {
		t.Errorf("%+v, %v", status, err)
	}
}

func TestAHomeThatIsPutBackToAnOlderCopyNeitherRepeatsNorLosesRecords(t *testing.T) {
	s := newStation(t)
	op := s.signIn("operator1")
	s.cut()
	if err := s.logMany(op, "a", 3); err != nil {
		t.Fatal(err)
	}
	s.conn.Close()
	older := filepath.Join(t.TempDir(), "offline")
	if err := os.CopyFS(older, os.DirFS(s.dir)); err != nil {
		t.Fatal(err)
	}
	for _, who := range []string{"b", "c"} {
		s.restart()
		s.cut()
		if err := s.logMany(s.as(op.Token), who, 3); err != nil {
			t.Fatal(err)
		}
		s.mend()
		s.dir = older
	}
	s.wantLogs(3, "a", "b", "c")
}

func TestAFullSpoolStopsChatterFirstThenLaunchesAndNeverAnExit(t *testing.T) {
	s := newStation(t)
	s.conn.LimitSpool(10)
	op := s.signIn("operator1")
	s.cut()
	if err := s.logMany(op, "a", 7); !api.Is(err, api.Unavailable) {
		t.Fatalf("the ninth record: %v", err)
	}
	for range 3 {
		s.refusesSignIn("stranger", "a guess", notHere)
	}
	s.launch(op, "alarms")
	last := s.launch(op, "alarms")
	wantText(t, planttest.Refused(t, op, api.LaunchStart, launching("alarms"), api.Unavailable), "10 records waiting")
	s.refusesSignIn("operator1", password, "10 records waiting")
	planttest.Do(t, s.nobody(), api.LaunchExit, api.ExitRequest{Launch: last.Token})
	s.mend()
	wantText(t, s.wantEvents("login launch log log log log log log launch launch exit")[8], `"unrecorded_refusals":3`)
}

func TestNothingIsReleasedOrJudgedUnlessItsRecordIsWritten(t *testing.T) {
	s := newStation(t)
	op := s.signIn("operator1")
	s.cut()
	if err := s.logMany(op, "a", 98); err != nil {
		t.Fatal(err)
	}
	// The next record moves the first hundred to a file, which is made to fail.
	blocked := s.conn.BlockNextBatch(t)
	for _, typed := range []string{password, "a guess"} {
		s.refusesSignIn("operator1", typed, "cannot keep its offline records")
	}
	if reply, err := s.conn.Call(t.Context(), api.Call{Op: "launch", Token: op.Token, Body: json.RawMessage(`{"path":"alarms"}`)}); reply != nil || !api.Is(err, api.Unavailable) {
		t.Errorf("launching: %s, %v", reply, err)
	}
	if err := os.RemoveAll(blocked); err != nil {
		t.Fatal(err)
	}
	s.launch(op, "alarms")
	s.mend()
	s.wantLogs(98, "a")
}

func TestDamageToTheSpoolIsReportedAndTheRestDelivered(t *testing.T) {
	s := newStation(t)
	op := s.signIn("operator1")
	s.cut()
	if err := s.logMany(op, "a", 210); err != nil {
		t.Fatal(err)
	}
	s.conn.Close()
	batches, _ := filepath.Glob(filepath.Join(s.dir, "spool-*"))
	for _, file := range []string{batches[0], filepath.Join(s.dir, "state")} {
		if err := os.WriteFile(file, []byte("scribble"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s.fault.Store(nil)
	s.restart()
	s.signIn("operator1")
	s.wantEvents(strings.Repeat("log ", 100) + "offline.damage:failed offline.damage:failed")
	if status, _ := s.conn.Status(); len(status.Damaged) != 2 || len(status.Caches) != 1 {
		t.Errorf("the status is %+v", status)
	}
}

func TestWhatAPowerCutLeftOpenIsRecordedAsLost(t *testing.T) {
	s := newStation(t)
	s.signIn("operator1")
	s.cut()
	s.launch(s.openPanel(""), "alarms")
	s.restart()
	s.pass(time.Hour)
	s.mend()
	records := s.wantEvents("login launch exit:failed logout")
	wantText(t, records[2], `"lost":true`)
	wantText(t, records[3], `"how":"lost"`)
}
