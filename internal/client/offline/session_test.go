package offline_test

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func (s *station) openPanel(resume string) api.Client {
	s.t.Helper()
	return s.login(api.LoginRequest{Name: "operator1", Password: password, Panel: true, Resume: resume})
}

func (s *station) watch(c api.Client) api.WatchReply {
	s.t.Helper()
	return planttest.Do(s.t, c, api.Watch, api.WatchRequest{Active: true})
}

func TestALoginSessionGoesThroughAShortOutageWithNoPassword(t *testing.T) {
	s := newStation(t)
	token := s.signIn("operator1").Token
	s.cut()
	s.restart() // each command is a process
	l := s.launch(s.as(token), "alarms")
	planttest.Do(t, s.nobody(), api.LaunchExit, api.ExitRequest{Launch: l.Token})
	if planttest.Do(t, s.as(token), api.Whoami, none).Offline == nil {
		t.Error("whoami does not say that it is offline")
	}
	s.mend()
	s.launch(s.as(token), "ledger")
	records := s.wantEvents("login launch exit logout")
	wantText(t, records[0], `"continues":"`+planttest.Do(t, s.as(token), api.Whoami, none).ID)
	wantText(t, records[3], `"how":"reconnected"`)
}

func TestAnOfflineSessionLaunchesNothingOnceTheISMIsBack(t *testing.T) {
	s := newStation(t)
	s.signIn("operator1")
	s.cut()
	op := s.openPanel("")
	s.mend()
	wantText(t, planttest.Refused(t, op, api.LaunchStart, launching("alarms"), api.NotSignedIn), "the ISM is back")
	if w := s.watch(op); !w.Session.Offline.Reconnected || w.Session.Locked {
		t.Errorf("the panel is told %+v", w.Session)
	}
	s.cut() // a link that comes and goes
	s.launch(op, "alarms")
	s.mend()
	s.launch(s.openPanel(op.Token), "ledger")
	s.wantEvents("login launch logout")
	s.cut()
	planttest.Refused(t, op, api.LaunchStart, launching("alarms"), api.NotSignedIn)
}

func TestAPanelThatTheISMGaveUpForLostStaysOnTheScreen(t *testing.T) {
	for name, ended := range map[string]bool{"lost": false, "ended by an administrator": true} {
		t.Run(name, func(t *testing.T) {
			s := newStation(t)
			op := s.openPanel("")
			id := s.watch(op).Session.ID
			s.cut()
			if ended {
				planttest.Do(t, s.Admin, api.SessionEnd, api.SessionRef{ID: id})
			}
			s.watch(op)
			s.pass(6 * time.Minute)
			planttest.Do(t, s.Admin, api.SessionList, api.Page{}) // which ends the expired sessions
			s.watch(op)
			s.mend()
			if w := s.watch(op); ended != (w.Ended != "") || !ended && !w.Session.Offline.Reconnected {
				t.Errorf("the panel is told %+v", w)
			}
			planttest.Refused(t, op, api.LaunchStart, launching("alarms"), api.NotSignedIn)
		})
	}
}

func TestLockingAndSigningOutOfflineBindTheISMToo(t *testing.T) {
	s := newStation(t)
	locked, left := s.openPanel(""), s.signIn("operator2")
	s.cut()
	planttest.Do(t, locked, api.SessionLock, none)
	planttest.Do(t, left, api.Logout, none)
	for _, c := range []api.Client{locked, left} {
		planttest.Refused(t, c, api.LaunchStart, launching("alarms"), api.NotSignedIn)
	}
	s.mend()
	for _, c := range []api.Client{locked, left} {
		planttest.Refused(t, api.Client{Conn: s.ism, Token: c.Token}, api.LaunchStart, launching("alarms"), api.NotSignedIn)
	}
	s.cut()
	if again := s.openPanel(locked.Token); again.Token != locked.Token {
		t.Error("unlocking has started another session")
	}
	s.launch(locked, "alarms")
}

func TestASessionIdlesAndAgesAsItWouldOnline(t *testing.T) {
	s := newStation(t, "[settings]\nsession_lifetime = '1h'")
	used, idle := s.signIn("operator1"), s.signIn("operator2")
	s.pass(10 * time.Minute)
	s.menu(used)
	s.cut()
	s.pass(10 * time.Minute)
	planttest.Refused(t, idle, api.Menu, api.MenuRequest{}, api.NotSignedIn)
	for range 3 {
		s.menu(used)
		s.pass(13 * time.Minute)
	}
	s.menu(used)
	s.pass(time.Minute)
	planttest.Refused(t, used, api.Menu, api.MenuRequest{}, api.NotSignedIn)
}

func TestABlackHoleIsWaitedForOnce(t *testing.T) {
	s := newStation(t)
	op := s.openPanel("")
	var calls atomic.Int32
	asked, giveUp := make(chan string, 100), make(chan struct{})
	s.failWith(func(ctx context.Context, call api.Call) (json.RawMessage, error) {
		if call.Op == api.Menu.Name {
			<-giveUp
			return nil, unreachable()
		} else if call.Op != api.Watch.Name { // which is the probe
			calls.Add(1)
		}
		asked <- call.Op
		<-ctx.Done()
		return nil, ctx.Err()
	})
	launched := make(chan error)
	go func() {
		_, err := api.LaunchStart.Call(t.Context(), op, launching("alarms"))
		launched <- err
	}()
	<-asked
	close(giveUp)
	s.menu(op)
	if err := <-launched; err != nil { // it would otherwise wait for ever
		t.Fatal(err)
	}
	s.launch(op, "alarms")
	s.restart()
	s.launch(s.as(op.Token), "alarms")
	if n := calls.Load(); n != 1 {
		t.Errorf("%d calls waited for the network", n)
	}
}

func TestALockThatCannotWaitForTheNetworkStillLocks(t *testing.T) {
	s := newStation(t)
	op := s.openPanel("")
	impatient, giveUp := context.WithCancel(t.Context())
	s.failWith(func(ctx context.Context, _ api.Call) (json.RawMessage, error) {
		giveUp()
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return nil, unreachable()
	})
	if _, err := api.SessionLock.Call(impatient, op, none); err != nil {
		t.Fatal(err)
	}
	planttest.Refused(t, op, api.LaunchStart, launching("alarms"), api.NotSignedIn)
}

func TestSafeguardsHoldOffline(t *testing.T) {
	s := newStation(t)
	op := s.signIn("operator1")
	s.cut()
	req := launching("alarms/silence")
	if _, err := api.LaunchStart.Call(t.Context(), op, req); !api.NeedsPassword(err) {
		t.Errorf("with no password: %v", err)
	}
	req.Password = password
	planttest.Do(t, op, api.LaunchStart, req)
	req.Path = "alarms/trip"
	wantText(t, planttest.Refused(t, op, api.LaunchStart, req, api.Denied), "approval of a holder of the role lead")
	wantText(t, planttest.Refused(t, op, api.ApprovalRequest, req, api.Denied), "approval of a holder of the role lead")
	req.Path, req.Password = "alarms/silence", "a guess"
	for range 5 {
		wantText(t, planttest.Refused(t, op, api.LaunchStart, req, api.NotSignedIn), "the password is wrong")
	}
	s.refusesSignIn("operator1", password, "locked out")
}

func TestAProgramsQuestionWaitsForItsUsersPassword(t *testing.T) {
	s := newStation(t)
	op, colleague := s.openPanel(""), s.signIn("operator2")
	before := s.launch(op, "alarms")
	s.cut()
	silence := api.CanRequest{Function: "silence"}
	var program api.Client
	for _, l := range []api.Launch{before, s.launch(op, "alarms")} {
		program = s.as(l.Token)
		if reply := planttest.Do(t, program, api.AskCan, silence); reply.Allow || !reply.Needs.Reauth {
			t.Errorf("asking: %+v", reply)
		}
		collect := func(p api.PromptRef) bool {
			return planttest.Do(t, program, api.AskCollect, api.CollectRequest{PromptRef: p}).Allow
		}
		open := func() api.PromptRef { return api.PromptRef{ID: planttest.Do(t, program, api.AskPrompt, silence).ID} }
		if collect(open()) {
			t.Error("it is allowed unanswered")
		}
		p := open()
		wantText(t, s.watch(op).Prompts, p.ID)
		planttest.Refused(t, colleague, api.PromptAnswer, api.Answer{PromptRef: p, Password: password}, api.Unavailable)
		planttest.Refused(t, op, api.PromptAnswer, api.Answer{PromptRef: p, Password: "a guess"}, api.NotSignedIn)
		planttest.Do(t, api.Client{Conn: s.process(), Token: op.Token}, api.PromptAnswer, api.Answer{PromptRef: p, Password: password})
		wantText(t, planttest.Do(t, s.nobody(), api.Watch, api.WatchRequest{Launch: l.Token}).Prompts, `"state":"granted"`)
		if !collect(p) {
			t.Error("it is denied with the password")
		}
		if _, err := api.AskCollect.Call(t.Context(), program, api.CollectRequest{PromptRef: p}); err == nil {
			t.Error("an answer is used twice")
		}
		planttest.Refused(t, program, api.AskPrompt, api.CanRequest{Function: "trip"}, api.Denied)
	}
	s.mend()
	wantText(t, planttest.Do(t, program, api.AskCan, silence), "launch the program again")
	const asked = " ask.collect:denied prompt.answer:failed prompt.answer ask.collect"
	s.wantEvents("login launch" + asked + asked + " check:denied")
}

func TestAnEmergencyRoleLastsItsTimeOfflineAndMarksItsRecords(t *testing.T) {
	s := newStation(t, "[apps.gates]\nessential = true\ncommand = ['gates']\n[roles.lead]\ngrants = ['gates']\n[users.operator1]\nemergency_roles = ['lead']")
	token := s.signIn("operator1").Token
	s.restart()
	hold := planttest.Do(t, s.as(token), api.EmergencyTake, api.EmergencyRequest{Reason: "flood", Password: password}).Emergency
	before := s.launch(s.as(token), "gates")
	s.cut()
	during := s.launch(s.as(token), "gates")
	for _, l := range []api.Launch{before, during} {
		planttest.Do(t, s.as(l.Token), api.AskLog, api.LogRequest{Action: "open", Object: "gate/2"})
	}
	planttest.Do(t, s.nobody(), api.LaunchExit, api.ExitRequest{Launch: during.Token})
	s.pass(2 * time.Hour)
	planttest.Refused(t, s.signIn("operator1"), api.LaunchStart, launching("gates"), api.Denied)
	s.mend()
	for _, r := range s.spooled()[1:5] { // the launch, a log of each program, and the exit
		wantText(t, r, `"emergency":"`+hold.ID)
	}
}

func TestAProgramsQuestionsAreAnsweredAsFarAsTheyCanBe(t *testing.T) {
	s := newStation(t)
	op := s.signIn("operator1")
	before, other := s.launch(op, "alarms"), s.launch(op, "ledger")
	s.cut()
	during := s.launch(op, "alarms")
	planttest.Do(t, op, api.SessionLock, none) // which silences no program
	planttest.Refused(t, s.as(other.Token), api.AskWhoami, none, api.Unavailable)
	for _, l := range []api.Launch{before, during} {
		program := s.as(l.Token)
		if who := planttest.Do(t, program, api.AskWhoami, none); who.User != "operator1" || who.Identity != "" || slices.Contains(who.Functions, "tune") {
			t.Errorf("whoami: %+v", who)
		}
		can := func(function string, unit api.Value) bool {
			return planttest.Do(t, program, api.AskCan, api.CanRequest{Function: function, Data: map[string]api.Value{"unit": unit}}).Allow
		}
		if !can("ack", "1") || can("ack", "2") || can("trip", "1") {
			t.Error("a data rule or an approval is not upheld")
		}
		if got := planttest.Do(t, program, api.AskConfig, api.Named{Name: "Alarms.ini"}).Data; string(got) != "password=hunter2" {
			t.Errorf("config: %q", got)
		}
		planttest.Refused(t, program, api.AskConfig, api.Named{Name: "other"}, api.Denied)
		planttest.Do(t, program, api.AskLog, api.LogRequest{Action: "ack", Object: "alarm/7"})
		planttest.Refused(t, program, api.AskLog, api.LogRequest{Action: strings.Repeat("x", api.MaxLogAction+1)}, api.Invalid)
		if _, err := s.conn.Call(t.Context(), api.Call{Op: api.AskCan.Name, Token: l.Token, Body: []byte(`{"function":"view","dta":{}}`)}); !api.Is(err, api.Invalid) {
			t.Errorf("a misspelt question: %v", err)
		}
		planttest.Refused(t, program, api.AskEncrypt, api.Bytes{}, api.Unavailable)
	}
	s.mend()
	const asked = " check:denied check:denied ask.config ask.config:denied log"
	records := s.wantEvents("login launch session.lock" + asked + asked)
	if records[7].Launch != before.ID || records[12].Launch != during.ID {
		t.Errorf("the logs are of the launches %q and %q", records[7].Launch, records[12].Launch)
	}
}

func TestAWebApplicationsPagesAreDecidedOffline(t *testing.T) {
	s := newStation(t, `
[apps.hmi]
essential = true
mode = "web"
url = "https://hmi.example/"
basic_auth = "plant:{{secret:pw}}"
[apps.hmi.functions.trends]
href = "/trends"
[apps.hmi.functions.setup]
href = "/setup"
[users.clerk]
grants = ["hmi", "hmi/trends"]`)
	s.Set("hmi", "pw", "hunter3", "")
	op := s.signIn("clerk")
	s.cut()
	l := s.launch(op, "hmi")
	if l.Web.Origin != "https://hmi.example" || string(l.Values[0].Data) != "hunter3" {
		t.Errorf("launched %+v", l)
	}
	for _, path := range []string{"/", "/trends/1", "/trends/2"} {
		planttest.Do(t, s.as(l.Token), api.WebDecide, api.WebRequest{Method: "GET", Path: path})
	}
	planttest.Refused(t, s.as(l.Token), api.WebDecide, api.WebRequest{Method: "GET", Path: "/setup/x"}, api.Denied)
	s.mend()
	s.wantEvents("login launch web.open web.request:denied")
}

func TestAProgramLaunchedOfflineRunsOnPastTheOutage(t *testing.T) {
	s := newStation(t)
	s.signIn("operator1")
	s.signIn("operator2")
	s.cut()
	op2 := s.signIn("operator2")
	barred, own := s.launch(s.signIn("operator1"), "alarms"), s.launch(op2, "alarms")
	planttest.Do(t, s.Admin, api.UserLock, api.Users{Names: []string{"operator1"}})
	s.mend()
	watch := func(l api.Launch) api.WatchReply {
		return planttest.Do(t, s.nobody(), api.Watch, api.WatchRequest{Launch: l.Token})
	}
	if w := watch(barred); w.Ended != "the account is locked" || w.Stop {
		t.Errorf("a locked user's program is told %+v", w)
	}
	planttest.Refused(t, s.as(barred.Token), api.AskConfig, api.Named{Name: "alarms.ini"}, api.Denied)
	if w := watch(own); w.Ended != "" {
		t.Errorf("the other's is told %+v", w)
	}
	planttest.Do(t, api.Client{Conn: s.process(), Token: op2.Token}, api.Logout, none)
	if !watch(own).Stop {
		t.Error("signing out does not stop it")
	}
	exit := api.ExitRequest{Launch: own.Token, Status: 3, Saved: []api.SavedFile{{Name: "alarms.ini", Data: []byte("changed")}}}
	wantText(t, planttest.Do(t, s.nobody(), api.LaunchExit, exit), "alarms.ini was not kept")
	planttest.Refused(t, s.nobody(), api.LaunchExit, exit, api.NotSignedIn)
	s.conn.WaitIdle()
	if got := s.Last("exit"); got.Launch != own.ID || got.Outcome != api.OutcomeFailed {
		t.Errorf("the exit is %+v", got)
	}
	wantText(t, s.Last("exit"), `"discarded":["alarms.ini"]`)
}
