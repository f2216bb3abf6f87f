package launches_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestAnAdministrativeChangeReachesRunningPrograms(t *testing.T) {
	t.Parallel()
	type edit func(t *testing.T, admin api.Client)
	toOp1 := func(op api.Op[api.Users, api.None]) edit {
		return func(t *testing.T, admin api.Client) { planttest.Do(t, admin, op, api.Users{Names: []string{"op1"}}) }
	}
	apply := func(appsTOML string) edit {
		return func(t *testing.T, admin api.Client) {
			planttest.Do(t, admin, api.Apply, api.ApplyRequest{Policy: planttest.Policy(t, appsTOML)})
		}
	}
	for what, change := range map[string]edit{
		"a lock":          toOp1(api.UserLock),
		"a removal":       toOp1(api.UserRemove),
		"a removed role":  apply("[users.op1]\nroles = []"),
		"a removed grant": apply("[roles.operator]"),
		"a deny":          apply("[roles.everyone]\ndenies = ['sheet', 'display']"),
		"an expiry":       apply("[users.op1]\nexpires = 'now'"),
	} {
		t.Run(what, func(t *testing.T) {
			t.Parallel()
			p, op1 := launchPlant(t)
			sheet := planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "sheet"})
			display := planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "display"})
			elsewhere := api.Client{Conn: p.Open().Local(), Token: p.Admin.Token}
			seen := planttest.WatchDuring(t, p.Nobody(), api.WatchRequest{Launch: sheet.Token}, func() { change(t, elsewhere) })
			if !seen.Stop {
				t.Errorf("the program was told %+v", seen)
			}
			for range 2 {
				if seen := planttest.Do(t, p.Nobody(), api.Watch, api.WatchRequest{Launch: display.Token}); seen.Stop || seen.Ended == "" {
					t.Errorf("the essential program was told %+v", seen)
				}
			}
			planttest.WantText(t, p.LastEvent("launch.revoke"), `"stop":false`)
			if len(p.Events("launch.revoke")) != 2 {
				t.Errorf("recorded %+v", p.Events("launch.revoke"))
			}
		})
	}
}

func watchOf(t *testing.T, program api.Client) api.WatchReply {
	t.Helper()
	return planttest.Do(t, program, api.Watch, api.WatchRequest{Launch: program.Token})
}

func TestAProgramStopsWhenItsAccessRunsOut(t *testing.T) {
	t.Parallel()
	for what, c := range map[string]struct{ policy, reason string }{
		"the account":    {"[users.op1]\nexpires = '1h'", "the account expired"},
		"the assignment": {"[users.op1]\nrole_until = { operator = '1h' }", "has run out"},
		"the later of two assignments": {"[roles.spare]\ngrants = ['sheet']\n[users.op1]\nroles = ['operator', 'spare']\n" +
			"role_until = { operator = '20m', spare = '1h' }", "has run out"},
		"a role that the rule reads": {"[apps.sheet]\ncommand = ['x']\nrule = '\"trained\" in user.roles'\n[roles.trained]\n" +
			"[users.op1]\nroles = ['operator', 'trained']\nrole_until = { trained = '1h' }", "has run out"},
	} {
		t.Run(what, func(t *testing.T) {
			t.Parallel()
			p, op1 := launchPlant(t)
			p.Apply(c.policy)
			sheet, display := planttest.Launch(t, op1, "sheet"), planttest.Launch(t, op1, "display")
			seen := watchOf(t, sheet)
			left := seen.RunsOut.Sub(seen.Now)
			if seen.Stop || left < 55*time.Minute || left > time.Hour {
				t.Fatalf("at first the program was told %+v", seen)
			}
			p.Advance(seen.RunsOut.Sub(p.Now()) - 200*time.Millisecond)
			seen = planttest.Do(t, sheet, api.Watch, api.WatchRequest{Launch: sheet.Token, Since: seen.Stamp})
			if !seen.Stop {
				t.Fatalf("at the end the program was told %+v", seen)
			}
			planttest.Refused(t, sheet, api.AskConfig, api.Named{Name: "pw"}, api.Denied)
			if seen := watchOf(t, display); seen.Ended != "" || !seen.RunsOut.IsZero() {
				t.Errorf("the essential program was told %+v", seen)
			}
			p.AdvanceAndLogin(0)
			planttest.WantText(t, p.LastEvent("launch.revoke"), c.reason, `"stop":true`)
		})
	}
}

func TestABackdatedEndStopsAProgramThatStartedBeforeIt(t *testing.T) {
	t.Parallel()
	p, op1 := launchPlant(t)
	sheet := planttest.Launch(t, op1, "sheet")
	p.Advance(5 * time.Minute)
	p.Apply(fmt.Sprintf("[users.op1]\nrole_until = { operator = %q }", p.Now().Add(-time.Minute).Format(time.RFC3339)))
	if seen := watchOf(t, sheet); !seen.Stop {
		t.Errorf("the program was told %+v", seen)
	}
}

func TestTheTimeInARuleStopsNothing(t *testing.T) {
	t.Parallel()
	p, op1 := launchPlant(t)
	p.Apply(fmt.Sprintf("[apps.blank]\ncommand = ['x']\nrule = 'time.date < %q'\n[roles.spare]\n"+
		"[users.op1]\nroles = ['operator', 'spare']\nrole_until = { spare = '3d' }", p.Now().AddDate(0, 0, 2).Format(time.DateOnly)))
	running := planttest.Launch(t, op1, "blank")
	for range 2 {
		if seen := watchOf(t, running); seen.Ended != "" || !seen.RunsOut.IsZero() {
			t.Errorf("the program was told %+v", seen)
		}
		p.Advance(5 * 24 * time.Hour)
	}
}

func TestAnEssentialProgramIsListedUntilItEnds(t *testing.T) {
	t.Parallel()
	for _, op := range []api.Op[api.Users, api.None]{api.UserLock, api.UserRemove} {
		p, op1 := launchPlant(t)
		display := planttest.Launch(t, op1, "display")
		planttest.Do(t, p.Admin, op, api.Users{Names: []string{"op1"}})
		live := planttest.Do(t, p.Admin, api.SessionList, api.Page{}).Items
		if len(live) != 2 || live[1].User != "op1" || live[1].Ended == "" || !slices.Equal(live[1].Running, []string{"display"}) {
			t.Fatalf("after %s, listed %+v", op.Name, live)
		}
		planttest.WantText(t, planttest.Refused(t, p.Admin, api.SessionEnd, api.SessionRef{ID: live[1].ID}, api.NotFound).Hint, "at its station")
		planttest.Do(t, display, api.LaunchExit, api.ExitRequest{Launch: display.Token})
		if live = planttest.Do(t, p.Admin, api.SessionList, api.Page{}).Items; len(live) != 1 {
			t.Errorf("after its exit, listed %+v", live)
		}
	}
}

func TestAResetOfAPasswordOrSecondFactorClosesTheGatewayAndStopsNoProgram(t *testing.T) {
	t.Parallel()
	for what, reset := range map[string]func(*testing.T, *planttest.Plant){
		"password": func(t *testing.T, p *planttest.Plant) {
			planttest.Do(t, p.Admin, api.UserPasswd, api.UserPasswdRequest{Name: "op1", Password: planttest.OtherPassword})
		},
		"second factor": func(t *testing.T, p *planttest.Plant) { planttest.Do(t, p.Admin, api.MFAReset, api.Named{Name: "op1"}) },
	} {
		t.Run(what, func(t *testing.T) {
			t.Parallel()
			p, op1 := launchPlant(t)
			p.Apply("[apps.blank]\nmode = 'web'\nurl = 'http://127.0.0.1:9/'")
			site, sheet := planttest.Launch(t, op1, "blank"), planttest.Launch(t, op1, "sheet")
			page := api.WebRequest{Method: "GET", Path: "/"}
			// What a user changes in this login session closes nothing in it.
			p.Enroll(op1)
			planttest.Do(t, op1, api.Passwd, api.PasswdRequest{Current: planttest.Password, New: "one more long and good phrase"})
			planttest.Do(t, site, api.WebDecide, page)

			if seen := planttest.WatchDuring(t, site, api.WatchRequest{Launch: site.Token}, func() { reset(t, p) }); !seen.Stop {
				t.Errorf("the gateway was told %+v", seen)
			}
			planttest.Refused(t, site, api.WebDecide, page, api.Denied)
			if seen := watchOf(t, sheet); seen.Ended != "" {
				t.Errorf("the program was told %+v", seen)
			}
		})
	}
}

func TestADynamicSeparationCountsTheProgramsOfAnEndedSession(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy+"[settings]\nmax_sessions = 1")
	applying := planttest.Launch(t, p.SignIn("both", "applicant"), "sheet/apply")

	asChief := planttest.Credentials("both", planttest.Password, "")
	asChief.Roles = []string{"chief"}
	planttest.WantText(t, planttest.RefusedLogin(t, p.Nobody(), asChief), "sheet/apply still runs", "one-hat")
	asChief.Roles = []string{"reader"}
	second := p.Login(asChief)
	chief := api.ActivateRequest{Roles: []string{"chief"}}
	planttest.Refused(t, second, api.Activate, chief, api.Denied)
	planttest.Do(t, second, api.Activate, api.ActivateRequest{Roles: []string{"applicant"}})

	planttest.Do(t, applying, api.LaunchExit, api.ExitRequest{Launch: applying.Token})
	planttest.Do(t, second, api.Activate, chief)
}

func TestAnEmergencyRoleStaysInactiveWhileASeparatedProgramRuns(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, planttest.DutyPolicy+"[settings]\nmax_sessions = 1\n[users.op2]\nroles = ['applicant', 'reader']\nemergency_roles = ['chief']")
	planttest.Launch(t, p.SignIn("op2"), "sheet/apply")
	asReader := planttest.Credentials("op2", planttest.Password, "")
	asReader.Roles = []string{"reader"}
	second := p.Login(asReader)
	planttest.Do(t, second, api.EmergencyTake, api.EmergencyRequest{Reason: "no chief on site", Password: planttest.Password})
	planttest.Refused(t, second, api.LaunchStart, api.LaunchRequest{Path: "sheet/approve"}, api.Denied)
}

func TestSigningOutStopsEvenEssentialPrograms(t *testing.T) {
	t.Parallel()
	_, op1 := launchPlant(t)
	display := planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "display"})
	if seen := planttest.WatchDuring(t, op1, api.WatchRequest{Launch: display.Token}, func() { planttest.Do(t, op1, api.Logout, api.None{}) }); !seen.Stop {
		t.Errorf("the program was told %+v", seen)
	}
}

func TestAWatchedMenuFollowsPolicyAndClock(t *testing.T) {
	t.Parallel()
	p, op1 := launchPlant(t)
	seen := planttest.WatchDuring(t, op1, api.WatchRequest{}, func() {
		p.Apply("[roles.temporary]\ngrants = ['display']\n[users.op1]\nroles = ['temporary']\nrole_until = { temporary = '10m' }")
	})
	if len(seen.Menu) != 1 {
		t.Fatalf("after the edit: %+v", seen.Menu)
	}
	until := planttest.Do(t, p.Admin, api.UserGet, api.Named{Name: "op1"}).RoleUntil["temporary"]
	p.Advance(until.Sub(p.Now()) - 200*time.Millisecond)
	if seen := planttest.Do(t, op1, api.Watch, api.WatchRequest{Since: seen.Stamp}); len(seen.Menu) != 0 {
		t.Errorf("after the assignment's end: %+v", seen.Menu)
	}
}
