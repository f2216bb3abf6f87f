package offline_test

import (
	"context"
	"encoding/json"
	"os"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

// What has ended stays ended in an outage, and nothing else ends with it.

var alarmsINI = api.Named{Name: "alarms.ini"}

func (s *station) watchLaunch(l api.Launch) api.WatchReply {
	s.t.Helper()
	return planttest.Do(s.t, s.as(l.Token), api.Watch, api.WatchRequest{Launch: l.Token})
}

func TestAnOutageRevivesNeitherAnEndedSessionNorItsProgram(t *testing.T) {
	s := newStation(t)
	ended, spared := s.signIn("operator1"), s.signIn("operator1")
	l := s.launch(ended, "alarms")
	s.conn.WaitIdle()
	planttest.Do(t, s.Admin, api.SessionEnd, api.SessionRef{ID: planttest.Do(t, ended, api.Whoami, none).ID})
	s.watchLaunch(l)
	s.cut()
	planttest.Refused(t, s.as(l.Token), api.AskConfig, alarmsINI, api.Denied)
	planttest.Refused(t, ended, api.LaunchStart, launching("alarms"), api.NotSignedIn)
	s.launch(spared, "alarms")
}

func TestASessionThatWorkedOfflineStaysEndedToo(t *testing.T) {
	s := newStation(t)
	op := s.signIn("operator1")
	id := planttest.Do(t, op, api.Whoami, none).ID
	s.cut()
	s.launch(op, "alarms")
	planttest.Do(t, s.Admin, api.SessionEnd, api.SessionRef{ID: id})
	s.mend()
	s.signIn("operator1") // and with that, the station asks
	s.cut()
	planttest.Refused(t, op, api.LaunchStart, launching("alarms"), api.NotSignedIn)
}

func TestOnlyTheCallThatMetTheOutageIsInDoubt(t *testing.T) {
	s := newStation(t)
	op := s.signIn("operator1")
	s.failWith(func(context.Context, api.Call) (json.RawMessage, error) {
		outage := api.AsError(unreachable())
		outage.InDoubt = true
		return nil, outage
	})
	for _, inDoubt := range []bool{true, false} {
		if err := planttest.Refused(t, op, api.MFAEnroll, api.OneTimeCode{}, api.Unavailable); err.InDoubt != inDoubt {
			t.Errorf("in doubt: %t, want %t", err.InDoubt, inDoubt)
		}
	}
}

func TestSigningOutInAnOutageStopsAProgramThatTheISMLaunched(t *testing.T) {
	s := newStation(t)
	op := s.signIn("operator1")
	l := s.launch(op, "alarms")
	s.cut()
	planttest.Do(t, api.Client{Conn: s.process(), Token: op.Token}, api.Logout, none)
	if w := s.watchLaunch(l); !w.Stop {
		t.Errorf("it is told %+v", w)
	}
	planttest.Refused(t, s.as(l.Token), api.AskConfig, alarmsINI, api.NotSignedIn)
}

func TestALockOutMetWithinASessionDoesNotLockIt(t *testing.T) {
	s := newStation(t)
	op, silence := s.signIn("operator1"), launching("alarms/silence")
	silence.Password = "a slip"
	for range 5 {
		planttest.Refused(t, op, api.LaunchStart, silence, api.NotSignedIn)
	}
	wantText(t, planttest.Refused(t, op, api.LaunchStart, silence, api.NotSignedIn), "locked out")
	s.cut()
	s.launch(op, "alarms/view")
}

func TestAProgramThatEndedInAnOutageHoldsNoRole(t *testing.T) {
	s := newStation(t, "[users.operator1]\nroles = ['operator', 'lead']")
	op, lead := s.signIn("operator1"), api.ActivateRequest{Roles: []string{"lead"}}
	l := s.launch(op, "alarms")
	s.cut()
	planttest.Refused(t, op, api.Activate, lead, api.Denied)
	planttest.Refused(t, s.nobody(), api.LaunchExit, api.ExitRequest{Launch: l.Token}, api.Unavailable)
	planttest.Do(t, op, api.Activate, lead)
}

func TestAnEmergencyThatRunsOutOfflineTakesItsValuesAlong(t *testing.T) {
	s := newStation(t, "[roles.lead]\ngrants = ['alarms']\n[users.clerk]\nemergency_roles = ['lead']")
	op := s.signIn("clerk")
	planttest.Do(t, op, api.EmergencyTake, api.EmergencyRequest{Reason: "flood", Password: password})
	op = s.signIn("clerk")
	before := s.launch(op, "alarms")
	s.cut()
	during := s.launch(op, "alarms")
	planttest.Do(t, s.as(during.Token), api.AskConfig, alarmsINI)
	s.pass(2 * time.Hour)
	for _, l := range []api.Launch{before, during} {
		planttest.Refused(t, s.as(l.Token), api.AskConfig, alarmsINI, api.Denied)
	}
}

func TestAnUnlockForgivesNoWrongCode(t *testing.T) {
	s := newStation(t)
	key, _ := s.Enroll(s.signIn("operator1"))
	s.cut()
	guess := api.LoginRequest{Name: "operator1", Password: password, Code: s.NextCode(key)}
	unlock := api.LoginRequest{Name: "operator1", Password: password, Resume: s.login(guess).Token}
	guess.Code = "00000"
	for range 5 {
		s.login(unlock)
		planttest.Refused(t, s.nobody(), api.Login, guess, api.NotSignedIn)
	}
	wantText(t, planttest.Refused(t, s.nobody(), api.Login, unlock, api.NotSignedIn), "locked out")
}

func TestAnUnlockAtTheISMForgivesNoWrongCodeEither(t *testing.T) {
	s := newStation(t)
	key, _ := s.Enroll(s.signIn("operator1"))
	guess := api.LoginRequest{Name: "operator1", Password: password, Code: s.NextCode(key)}
	unlock := api.LoginRequest{Name: "operator1", Password: password, Resume: s.login(guess).Token}
	guess.Code = "00000"
	for range 5 {
		s.mend()
		s.login(unlock)
		s.cut()
		planttest.Refused(t, s.nobody(), api.Login, guess, api.NotSignedIn)
	}
	wantText(t, planttest.Refused(t, s.nobody(), api.Login, unlock, api.NotSignedIn), "locked out")
}

func TestALateAnswerLeavesTimeToCollectIt(t *testing.T) {
	s := newStation(t, "[settings]\nprompt_timeout = '5m'")
	op := s.signIn("operator1")
	s.cut()
	program := s.as(s.launch(op, "alarms").Token)
	p := api.PromptRef{ID: planttest.Do(t, program, api.AskPrompt, api.CanRequest{Function: "silence"}).ID}
	s.pass(4*time.Minute + 30*time.Second)
	planttest.Do(t, op, api.PromptAnswer, api.Answer{PromptRef: p, Password: password})
	s.pass(31 * time.Second)
	if got := planttest.Do(t, program, api.AskCollect, api.CollectRequest{PromptRef: p}); !got.Allow {
		t.Errorf("collected %+v", got)
	}
}

func TestAPageWhoseRecordWasNotWrittenIsRecordedWhenItOpens(t *testing.T) {
	s := newStation(t, "[apps.hmi]\nessential = true\nmode = 'web'\nurl = 'https://hmi.example/'\n"+
		"functions.trends.href = '/trends'\n[users.operator1]\ngrants = ['hmi/*']")
	op := s.signIn("operator1")
	s.cut()
	gateway, trends := s.as(s.launch(op, "hmi").Token), api.WebRequest{Method: "GET", Path: "/trends"}
	if err := s.logMany(op, "a", 97); err != nil { // which fills the first batch
		t.Fatal(err)
	}
	blocked := s.conn.BlockNextBatch(t)
	planttest.Refused(t, gateway, api.WebDecide, trends, api.Unavailable)
	if err := os.RemoveAll(blocked); err != nil {
		t.Fatal(err)
	}
	planttest.Do(t, gateway, api.WebDecide, trends)
	s.mend()
	wantText(t, s.Last("web.open"), "hmi/trends")
}
