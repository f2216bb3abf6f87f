package ism_test

import (
	"slices"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

const dutyPolicy = `
[apps.sheet]
command = ["true"]
[apps.sheet.functions.apply]
[apps.sheet.functions.approve]
[apps.sheet.functions.view]
[apps.sheet.functions.purge]

[roles.applicant]
grants = ["sheet/apply", "sheet/purge"]
[roles.approver]
grants = ["sheet/approve"]
denies = ["sheet/purge"]
[roles.chief]
inherits = ["approver"]
[roles.reader]
grants = ["sheet/view"]

[users.both]
roles = ["applicant", "chief", "reader"]
[users.op1]
roles = ["reader"]

[[separations]]
name = "one-hat"
roles = ["applicant", "approver"]
kind = "dynamic"
`

func TestACallerWhoIsRefusedHasNoChoresDone(t *testing.T) {
	planttest.InProcessOnly(t)
	planttest.BoltOnly(t)
	p := planttest.New(t, "")
	p.Advance(time.Hour) // which leaves the administrator's session to be ended
	planttest.Refused(t, p.Nobody(), api.SessionList, api.Page{}, api.NotSignedIn)
	p.Admin = p.Login(api.LoginRequest{Name: planttest.AdminName, Password: planttest.Password})
	if refused, ended := p.Last("session.list"), p.Last("logout"); ended.Seq < refused.Seq {
		t.Errorf("%+v came before %+v", ended, refused)
	}
}

func TestNamesThatLookAlikeAreOneUser(t *testing.T) {
	p := planttest.New(t, "[users.\"Ren\u00e9@plant.example\"]")
	p.SignIn("ren\u00e9@plant.example")
	for _, typed := range []string{"RENE\u0301@PLANT.EXAMPLE", " ｒｅｎé@plant.example "} {
		p.Login(api.LoginRequest{Name: typed, Password: planttest.Password})
		planttest.Refused(t, p.Admin, api.UserAdd, api.UserAddRequest{UserEdit: api.UserEdit{Name: typed}}, api.Invalid)
	}
}

func TestFailedSignInsReadAlikeAndAreThrottledAlike(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	p.SignIn("op1")
	answers := func(name string) (all []api.Error) {
		for range 7 {
			err := planttest.Refused(t, p.Nobody(), api.Login, api.LoginRequest{Name: name, Password: "wrong"}, api.NotSignedIn)
			all = append(all, api.Error{Message: err.Message})
		}
		return all
	}
	known := answers("op1")
	for _, name := range []string{"ghost", "both"} { // unknown, and with no password
		if other := answers(name); !slices.EqualFunc(known, other, func(a, b api.Error) bool { return a.Message == b.Message }) {
			t.Errorf("op1 is told %v, and %s is told %v", known, name, other)
		}
	}
	right := api.LoginRequest{Name: "OP1", Password: planttest.Password}
	planttest.WantText(t, planttest.Refused(t, p.Nobody(), api.Login, right, api.NotSignedIn).Message, "too many")
	p.AdvanceAndLogin(20 * time.Minute)
	p.Login(right)
}

func TestGuessesSentAtOnceAreThrottledToo(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	p.SignIn("op1")
	done := make(chan error)
	for range 30 {
		go func() { done <- calling(api.Login, api.LoginRequest{Name: "op1", Password: "wrong"})(t, p.Nobody()) }()
	}
	for range 30 {
		if err := <-done; !api.Is(err, api.NotSignedIn) {
			t.Errorf("a guess got %v", err)
		}
	}
	judged := slices.DeleteFunc(p.Events("login"), func(r api.Record) bool { return r.Outcome != api.OutcomeFailed })
	if len(judged) < 5 || len(judged) > 7 { // the first waits may run out on a slow machine
		t.Errorf("%d guesses were judged", len(judged))
	}
}

func TestLockedAndExpiredAccountsAreShutOut(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	op1, login := p.SignIn("op1"), api.LoginRequest{Name: "op1", Password: planttest.Password}
	planttest.Do(t, p.Admin, api.UserLock, api.Users{Names: []string{"op1"}})
	planttest.Refused(t, p.Nobody(), api.Login, login, api.NotSignedIn)
	planttest.Do(t, p.Admin, api.UserUnlock, api.Users{Names: []string{"op1"}})
	planttest.Refused(t, op1, api.Menu, api.MenuRequest{}, api.NotSignedIn) // unlocking does not revive it
	planttest.WantText(t, p.LastEvent("logout"), `"user":"op1"`, `"how":"account locked"`)

	p.Apply("[users.op1]\nexpires = '5m'")
	op1 = p.Login(login)
	p.Advance(6 * time.Minute)
	planttest.Refused(t, op1, api.Menu, api.MenuRequest{}, api.NotSignedIn)
	planttest.WantText(t, planttest.Refused(t, p.Nobody(), api.Login, login, api.NotSignedIn).Message, "expired")
}

func TestAnAssignmentRunsOut(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	op1 := p.SignIn("op1")
	planttest.Do(t, p.Admin, api.RoleAssign, api.Assignment{Users: []string{"op1"}, Role: "approver", Until: "5m"})
	planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "sheet/approve"})
	p.Advance(6 * time.Minute)
	planttest.Refused(t, op1, api.LaunchStart, api.LaunchRequest{Path: "sheet/approve"}, api.Denied)
	planttest.WantText(t, p.LastEvent("launch"), "its assignment ended")
}

func TestUseKeepsASessionAwakeUntilItsAge(t *testing.T) {
	p := planttest.New(t, "[settings]\nsession_lifetime = '1h'\n"+dutyPolicy)
	busy, idle := p.SignIn("op1"), p.SignIn("both")
	for range 5 {
		p.Advance(10 * time.Minute)
		planttest.MenuPaths(t, busy)
	}
	planttest.WantText(t, planttest.Refused(t, idle, api.Menu, api.MenuRequest{}, api.NotSignedIn).Message, "idle")
	p.Advance(11 * time.Minute)
	planttest.WantText(t, planttest.Refused(t, busy, api.Menu, api.MenuRequest{}, api.NotSignedIn).Message, "1h ago")
}

func TestALockedSessionResumesOnlyForItsOwnUser(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	op1 := p.SignIn("op1")
	p.SignIn("both")
	planttest.Do(t, op1, api.SessionLock, api.None{})
	if other := p.Login(api.LoginRequest{Name: "both", Password: planttest.Password, Resume: op1.Token}); other.Token == op1.Token {
		t.Fatal("another user took the session over")
	}
	planttest.Refused(t, op1, api.LaunchStart, api.LaunchRequest{Path: "sheet/view"}, api.NotSignedIn)
	if again := p.Login(api.LoginRequest{Name: "op1", Password: planttest.Password, Resume: op1.Token}); again.Token != op1.Token {
		t.Fatal("the session was not resumed")
	}
	planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "sheet/view"})
}

func TestANewPasswordLocksTheOtherSessions(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	here, elsewhere := p.SignIn("op1"), p.SignIn("op1")
	const next = "another long enough phrase"
	planttest.Refused(t, here, api.Passwd, api.PasswdRequest{Current: "wrong", New: next}, api.NotSignedIn)
	planttest.Do(t, here, api.Passwd, api.PasswdRequest{Current: planttest.Password, New: next})
	planttest.MenuPaths(t, here)
	planttest.Refused(t, elsewhere, api.Menu, api.MenuRequest{}, api.NotSignedIn)
	p.Login(api.LoginRequest{Name: "op1", Password: next})
}

func TestDynamicSeparationBindsEachSession(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	c := p.SignIn("both")
	if s := planttest.Do(t, c, api.Whoami, api.None{}); !s.MustChooseRoles || planttest.MenuPaths(t, c) != "sheet sheet/view" {
		t.Errorf("before choosing: %+v, with the menu %s", s, planttest.MenuPaths(t, c))
	}
	conflicting := []string{"applicant", "chief"}
	err := planttest.Refused(t, p.Nobody(), api.Login, api.LoginRequest{Name: "both", Password: planttest.Password, Roles: conflicting}, api.NotSignedIn)
	planttest.WantText(t, err.Message, `"one-hat"`, "approver (through chief)")
	planttest.Refused(t, c, api.Activate, api.ActivateRequest{Roles: conflicting}, api.Denied)
	planttest.Refused(t, c, api.Activate, api.ActivateRequest{Roles: []string{"admin"}}, api.Denied)

	// The deny of the inactive role still binds.
	planttest.Do(t, c, api.Activate, api.ActivateRequest{Roles: []string{"Applicant"}})
	if got := planttest.MenuPaths(t, c); got != "sheet sheet/apply" {
		t.Errorf("as applicant: %s", got)
	}
	running := planttest.Do(t, c, api.LaunchStart, api.LaunchRequest{Path: "sheet/apply"})
	planttest.WantText(t, planttest.Refused(t, c, api.Activate, api.ActivateRequest{Roles: []string{"chief"}}, api.Denied).Message, "sheet/apply is running")
	planttest.Do(t, c, api.LaunchExit, api.ExitRequest{Launch: running.Token})
	planttest.Do(t, c, api.Activate, api.ActivateRequest{Roles: []string{"chief", "reader"}})

	// A later edit cannot leave a live session in breach.
	p.Apply("[roles.reader]\ninherits = ['applicant']")
	if got := planttest.MenuPaths(t, c); got != "" {
		t.Errorf("after the edit: %s", got)
	}
}

func TestWhatNobodyWatchesIsClosedAsLost(t *testing.T) {
	p := planttest.New(t, dutyPolicy)
	p.SignIn("op1")
	station := api.Client{Conn: p.ISM.Conn(ism.Origin{Station: "hall", IP: "10.1.2.1"})}
	station.Token = planttest.Do(t, station, api.Login, api.LoginRequest{Name: "op1", Password: planttest.Password, Panel: true}).Token
	running := planttest.Do(t, station, api.LaunchStart, api.LaunchRequest{Path: "sheet/view"})

	p.AdvanceAndLogin(4 * time.Minute)
	planttest.Do(t, station, api.Watch, api.WatchRequest{})
	planttest.Do(t, station, api.Watch, api.WatchRequest{Launch: running.Token})
	p.AdvanceAndLogin(4 * time.Minute)
	planttest.Do(t, p.Admin, api.SessionList, api.Page{})
	if closed := append(p.Events("exit"), p.Events("logout")...); len(closed) > 0 {
		t.Fatalf("closed while watched: %+v", closed)
	}
	p.AdvanceAndLogin(2 * time.Minute)
	planttest.Do(t, p.Admin, api.SessionList, api.Page{})
	planttest.WantText(t, p.LastEvent("exit"), `"lost":true`, running.ID, `"station":"hall"`)
	planttest.WantText(t, p.LastEvent("logout"), `"how":"lost"`)

	// It was only the network: the program runs on, and its real exit still counts.
	p.AdvanceAndLogin(time.Hour)
	if seen := planttest.Do(t, station, api.Watch, api.WatchRequest{Launch: running.Token}); seen.Stop {
		t.Errorf("the program was stopped: %+v", seen)
	}
	planttest.Do(t, station, api.LaunchExit, api.ExitRequest{Launch: running.Token, Status: 7, Occurred: p.Now()})
	planttest.WantText(t, p.LastEvent("exit"), `"status":7`, `"user":"op1"`, `"occurred":`)
}
