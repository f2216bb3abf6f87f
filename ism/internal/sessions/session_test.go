package sessions_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
)

func TestLockedAndExpiredAccountsAreShutOut(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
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
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
	op1 := p.SignIn("op1")
	planttest.Do(t, p.Admin, api.RoleAssign, api.Assignment{Users: []string{"op1"}, Role: "approver", Until: "5m"})
	planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "sheet/approve"})
	p.Advance(6 * time.Minute)
	planttest.Refused(t, op1, api.LaunchStart, api.LaunchRequest{Path: "sheet/approve"}, api.Denied)
	planttest.WantText(t, p.LastEvent("launch"), "its assignment ended")
}

func TestUseKeepsASessionActiveUntilItsLifetimeEnds(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[settings]\nsession_lifetime = '1h'\n"+planttest.DutyPolicy)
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
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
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

func TestDynamicSeparationBindsEachSession(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
	c := p.SignIn("both")
	if s := planttest.Do(t, c, api.Whoami, api.None{}); !s.MustChooseRoles || planttest.MenuPaths(t, c) != "sheet sheet/view" {
		t.Errorf("before choosing: %+v, with the menu %s", s, planttest.MenuPaths(t, c))
	}
	conflicting := []string{"applicant", "chief"}
	err := planttest.Refused(t, p.Nobody(), api.Login, api.LoginRequest{Name: "both", Password: planttest.Password, Roles: conflicting}, api.NotSignedIn)
	planttest.WantText(t, err.Message, `"one-hat"`, "approver (through chief)")
	planttest.Refused(t, c, api.Activate, api.ActivateRequest{Roles: conflicting}, api.Denied)
	planttest.Refused(t, c, api.Activate, api.ActivateRequest{Roles: []string{"admin"}}, api.Denied)

	// The deny of the inactive role still applies.
	planttest.Do(t, c, api.Activate, api.ActivateRequest{Roles: []string{"Applicant"}})
	if got := planttest.MenuPaths(t, c); got != "sheet sheet/apply" {
		t.Errorf("as applicant: %s", got)
	}
	running := planttest.Do(t, c, api.LaunchStart, api.LaunchRequest{Path: "sheet/apply"})
	planttest.WantText(t, planttest.Refused(t, c, api.Activate, api.ActivateRequest{Roles: []string{"chief"}}, api.Denied).Message, "sheet/apply is running")
	planttest.Do(t, c, api.LaunchExit, api.ExitRequest{Launch: running.Token})
	planttest.Do(t, c, api.Activate, api.ActivateRequest{Roles: []string{"chief", "reader"}})

	// A later edit cannot make an open session break the separation.
	p.Apply("[roles.reader]\ninherits = ['applicant']")
	if got := planttest.MenuPaths(t, c); got != "" {
		t.Errorf("after the edit: %s", got)
	}
}

func TestWhatNobodyWatchesIsClosedAsLost(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy)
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

func TestASignInPastTheLimitEndsTheLeastUsedSessionButNotItsProgram(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[settings]\nmax_sessions = 2\n"+planttest.DutyPolicy)
	busy, idle := p.SignIn("op1"), p.SignIn("op1")
	running := planttest.Do(t, idle, api.LaunchStart, api.LaunchRequest{Path: "sheet/view"})
	p.Advance(time.Minute)
	planttest.MenuPaths(t, busy)
	planttest.MenuPaths(t, p.SignIn("op1"))
	planttest.MenuPaths(t, busy)
	planttest.WantText(t, planttest.Refused(t, idle, api.Menu, api.MenuRequest{}, api.NotSignedIn).Message, "signed in elsewhere")
	if seen := planttest.Do(t, idle, api.Watch, api.WatchRequest{Launch: running.Token}); seen.Stop {
		t.Errorf("the program was stopped: %+v", seen)
	}
	planttest.WantText(t, fmt.Sprint(planttest.Do(t, p.Admin, api.SessionList, api.Page{})), "[sheet/view] too many sessions")
}
