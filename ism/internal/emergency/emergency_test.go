package emergency_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

const emergencyPolicy = `
[settings]
idle_timeout = "12h"
[apps.trip]
command = ["true"]
[apps.log]
command = ["true"]
[roles.lead]
grants = ["trip"]
[roles.operator]
grants = ["log"]
[roles.safety]
[users.op1]
roles = ["operator"]
emergency_roles = ["LEAD", "safety"]
[users.op2]
`

func requestFor(role string) api.EmergencyRequest {
	return api.EmergencyRequest{Role: role, Reason: "boiler <2> tripped", Password: planttest.Password}
}

func take(t *testing.T, c api.Client, role string) string {
	t.Helper()
	return planttest.Do(t, c, api.EmergencyTake, requestFor(role)).Emergency.ID
}

func emergencyPlant(t *testing.T, more string) (p *planttest.Plant, op1 api.Client) {
	t.Parallel()
	p = planttest.New(t, emergencyPolicy+more)
	return p, p.SignIn("op1")
}

func stops(t *testing.T, program api.Client) bool {
	t.Helper()
	return planttest.Do(t, program, api.Watch, api.WatchRequest{Launch: program.Token}).Stop
}

func TestAnEmergencyRoleEndsByItselfWithARecordAndStopsItsPrograms(t *testing.T) {
	p, op1 := emergencyPlant(t, "")
	planttest.Refused(t, op1, api.LaunchStart, api.LaunchRequest{Path: "trip"}, api.Denied)
	req := requestFor("Lead")
	req.For = "30m"
	seen := planttest.WatchDuring(t, op1, api.WatchRequest{}, func() { planttest.Do(t, op1, api.EmergencyTake, req) })
	hold := seen.Session.Emergency
	if hold == nil || hold.Role != "lead" || hold.Until.Sub(p.Now()) > 30*time.Minute || !strings.Contains(planttest.Outline(seen.Menu), "trip") {
		t.Fatalf("the watch saw %+v", seen)
	}
	program := planttest.Launch(t, op1, "trip")

	p.Advance(30 * time.Minute)
	planttest.Refused(t, op1, api.LaunchStart, api.LaunchRequest{Path: "trip"}, api.Denied)
	p.AdvanceAndLogin(2 * time.Minute)
	end := p.Records("emergency.end")
	if len(end) != 1 || end[0].User != "op1" {
		t.Fatalf("recorded %+v", end)
	}
	planttest.WantText(t, string(end[0].Detail), `"how":"time ran out"`, hold.Until.Format(time.RFC3339))
	take(t, op1, "safety")
	if !stops(t, program) {
		t.Error("the program runs on")
	}
}

func TestAnEmergencyCannotBeReviewedWhileAProgramThatNeededItRuns(t *testing.T) {
	p, op1 := emergencyPlant(t, "")
	p.Apply("[apps.trip]\ncommand = ['true']\nessential = true")
	review := api.EmergencyReviewRequest{ID: take(t, op1, "lead"), Note: "justified"}
	trip := planttest.Launch(t, op1, "trip")
	planttest.Launch(t, op1, "log")
	p.Advance(2 * time.Hour)
	if stops(t, trip) {
		t.Error("an essential program is stopped")
	}
	planttest.WantText(t, planttest.Refused(t, p.Admin, api.EmergencyReview, review, api.Invalid).Message, "trip", "still running")
	planttest.Do(t, trip, api.LaunchExit, api.ExitRequest{Launch: trip.Token})
	planttest.Do(t, p.Admin, api.EmergencyReview, review)
}

func TestAnEssentialProgramGetsNoMoreValuesOnceItsEmergencyHasRunOut(t *testing.T) {
	p, op1 := emergencyPlant(t, "")
	p.Apply("[apps.trip]\ncommand = ['true']\nessential = true\nenv = { KEY = '{{secret:key}}' }")
	p.Set("trip", "key", "hunter2", "")
	take(t, op1, "lead")
	program := planttest.Launch(t, op1, "trip")
	planttest.Do(t, program, api.AskConfig, api.Named{Name: "key"})
	p.Advance(2 * time.Hour)
	sealed := planttest.Do(t, program, api.AskEncrypt, api.Bytes{Data: []byte("unsaved work")})
	planttest.Refused(t, program, api.AskDecrypt, sealed, api.Denied)
	planttest.Refused(t, program, api.AskConfig, api.Named{Name: "key"}, api.Denied)
}

func TestEndingAnEmergencyEarlyStopsTheProgramsThatNeedIt(t *testing.T) {
	t.Parallel()
	for name, end := range map[string]func(*testing.T, *planttest.Plant, api.Client, string){
		"given back": func(t *testing.T, _ *planttest.Plant, op1 api.Client, _ string) {
			planttest.Do(t, op1, api.EmergencyEnd, api.None{})
		},
		"revoked": func(t *testing.T, p *planttest.Plant, _ api.Client, id string) {
			planttest.Do(t, p.Admin, api.EmergencyRevoke, api.EmergencyRef{ID: id})
		},
		"no longer named": func(_ *testing.T, p *planttest.Plant, _ api.Client, _ string) {
			p.Apply("[users.op1]\nemergency_roles = []")
		},
		"role removed": func(t *testing.T, p *planttest.Plant, _ api.Client, _ string) {
			planttest.Do(t, p.Admin, api.RoleRemove, api.Named{Name: "lead"})
		},
	} {
		t.Run(name, func(t *testing.T) {
			p, op1 := emergencyPlant(t, "")
			take(t, op1, "lead")
			trip, log := planttest.Launch(t, op1, "trip"), planttest.Launch(t, op1, "log")
			id := take(t, op1, "lead") // for more time
			if stops(t, trip) {
				t.Fatal("taking the role again stopped its program")
			}
			end(t, p, op1, id)
			if !stops(t, trip) || stops(t, log) {
				t.Errorf("trip stops: %v; log stops: %v", stops(t, trip), stops(t, log))
			}
			list := planttest.Do(t, p.Admin, api.EmergencyList, api.EmergencyQuery{}).Items
			if len(list) != 2 || list[0].ID != id || list[0].Ended.IsZero() || list[1].How != "taken again" || len(p.Records("emergency.end")) != 2 {
				t.Errorf("listed %+v", list)
			}
			planttest.Refused(t, op1, api.EmergencyEnd, api.None{}, api.NotFound)
		})
	}
}

func TestAPasswordTypedAsTheTimeStaysOutOfTheTrail(t *testing.T) {
	p, op1 := emergencyPlant(t, "")
	req := requestFor("lead")
	req.For = planttest.Password
	planttest.Refused(t, op1, api.EmergencyTake, req, api.Invalid)
	if tries := p.Records("emergency.take"); len(tries) != 1 || strings.Contains(string(tries[0].Detail), planttest.Password) {
		t.Errorf("recorded %+v", tries)
	}
}

func TestTakingARoleNeedsThePasswordAReasonAndAnAllowedTime(t *testing.T) {
	p, op1 := emergencyPlant(t, "")
	for want, edit := range map[string]func(*api.EmergencyRequest){
		"password is wrong": func(r *api.EmergencyRequest) { r.Password = "not it" },
		"no password":       func(r *api.EmergencyRequest) { r.Password = "" },
		"reason is empty":   func(r *api.EmergencyRequest) { r.Reason = " \t" },
		"longer than 2000":  func(r *api.EmergencyRequest) { r.Reason = strings.Repeat("锅", 2001) },
		"at most 2h":        func(r *api.EmergencyRequest) { r.For = "121m" },
		"is not a time":     func(r *api.EmergencyRequest) { r.For = "-5m" },
		"no role is named":  func(r *api.EmergencyRequest) { r.Role = "" },
		"may not take":      func(r *api.EmergencyRequest) { r.Role = "admin" },
	} {
		req := requestFor("lead")
		edit(&req)
		if _, err := api.EmergencyTake.Call(t.Context(), op1, req); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	planttest.Refused(t, p.SignIn("op2"), api.EmergencyTake, requestFor("lead"), api.Denied)
	if tries := p.Records("emergency.take"); len(tries) != 9 || slices.ContainsFunc(tries, func(r api.Record) bool { return r.Outcome == api.OutcomeOK }) {
		t.Errorf("recorded %+v", tries)
	}
	take(t, op1, "lead")
	planttest.WantText(t, planttest.Refused(t, op1, api.EmergencyTake, requestFor("safety"), api.Invalid).Message, "one emergency role at a time")
}

func TestEmergencyAccessIsHighlightedUntilAnotherAuditorReviewsIt(t *testing.T) {
	p, op1 := emergencyPlant(t, "[users.op3]\nemergency_roles = ['auditor']")
	p.Apply("[users.op1]\nroles = ['operator', 'auditor']")
	before := planttest.Launch(t, op1, "log")
	id := take(t, op1, "lead")
	program := planttest.Launch(t, op1, "trip")
	planttest.Do(t, program, api.AskLog, api.LogRequest{Action: "trip", Object: "boiler/2"})
	review := api.EmergencyReviewRequest{ID: id, Note: "justified"}
	planttest.Refused(t, p.Admin, api.EmergencyReview, review, api.Invalid)
	p.Advance(2 * time.Hour)
	planttest.Do(t, op1, api.LaunchExit, api.ExitRequest{Launch: program.Token})
	planttest.Do(t, op1, api.LaunchExit, api.ExitRequest{Launch: before.Token})

	highlighted := func() bool {
		filter := api.AuditFilter{Since: "1m", User: "op2"}
		report, _ := planttest.Fetch(t, p.Admin, planttest.Do(t, p.Admin, api.AuditExport, api.AuditExportRequest{AuditFilter: filter, Format: api.FormatHTML}))
		listed := slices.ContainsFunc(planttest.Do(t, p.Admin, api.AuditOverview, filter).Unreviewed, func(e api.Emergency) bool { return e.ID == id })
		if strings.Contains(string(report), "<td>op1</td><td>lead</td>") != listed || strings.Contains(string(report), "<2>") {
			t.Errorf("the overview lists it: %v; the report:\n%s", listed, report)
		}
		return listed
	}
	op3 := p.SignIn("op3")
	take(t, op3, "auditor")
	planttest.Refused(t, op3, api.EmergencyReview, review, api.Denied)
	planttest.Refused(t, op1, api.EmergencyReview, review, api.Denied)
	planttest.Refused(t, p.Admin, api.EmergencyReview, api.EmergencyReviewRequest{ID: id}, api.Invalid)
	if !highlighted() {
		t.Error("it is not on the overview")
	}
	planttest.Do(t, p.Admin, api.EmergencyReview, review)
	if again := planttest.Do(t, p.Admin, api.EmergencyReview, review); highlighted() || len(again.Reviews) != 2 {
		t.Errorf("after its reviews it is %+v", again)
	}

	var found []string
	for _, r := range planttest.Do(t, p.Admin, api.AuditList, api.AuditQuery{AuditFilter: api.AuditFilter{Emergency: id, Outcome: api.OutcomeOK}}).Items {
		found = append(found, strings.TrimSpace(r.Event+" "+r.Path))
	}
	if got, want := strings.Join(found, ", "), "emergency.take, launch trip, log trip, exit trip, emergency.end, emergency.review, emergency.review"; got != want {
		t.Errorf("found %s, want %s", got, want)
	}
	planttest.Refused(t, p.Admin, api.AuditList, api.AuditQuery{AuditFilter: api.AuditFilter{Emergency: "404"}}, api.NotFound)
}

func TestNamingAnEmergencyRoleNeedsTheScopeToAssignIt(t *testing.T) {
	p, _ := emergencyPlant(t, "[users.desk]\ngrants = ['icp/users']\n[users.standby]\nemergency_roles = ['admin']")
	desk, standby := p.SignIn("desk"), p.SignIn("standby")
	naming := func(user, role string) api.UserSetRequest {
		return api.UserSetRequest{UserEdit: api.UserEdit{Name: user, EmergencyRoles: []string{role}}}
	}
	planttest.Do(t, desk, api.UserSet, naming("op2", "lead"))
	planttest.Refused(t, desk, api.UserSet, naming("op2", "admin"), api.Denied)
	planttest.Refused(t, desk, api.UserSet, naming("desk", "auditor"), api.Denied)
	planttest.Refused(t, desk, api.UserSet, naming("op2", "ghost"), api.NotFound)
	planttest.Refused(t, desk, api.UserPasswd, api.UserPasswdRequest{Name: "standby", Password: planttest.OtherPassword}, api.Denied)
	planttest.Refused(t, desk, api.RoleAssign, api.Assignment{Users: []string{"standby"}, Role: "admin"}, api.Denied)

	id := take(t, standby, "admin")
	planttest.Refused(t, desk, api.EmergencyRevoke, api.EmergencyRef{ID: id}, api.Denied)
	err := planttest.Refused(t, standby, api.RoleUnassign, api.Assignment{Users: []string{"admin"}, Role: "admin"}, api.Denied)
	planttest.WantText(t, err.Message, "last working administrator")
}

func TestSeparationsHoldInAnEmergency(t *testing.T) {
	p, op1 := emergencyPlant(t, "[roles.payer]\n[[separations]]\nname = 'pay'\nroles = ['lead', 'payer']\n"+
		"[[separations]]\nname = 'watch'\nroles = ['safety', 'operator']\nkind = 'dynamic'")
	payer := api.Assignment{Users: []string{"op1"}, Role: "payer"}
	take(t, op1, "lead")
	planttest.Refused(t, p.Admin, api.RoleAssign, payer, api.Invalid)
	planttest.Do(t, op1, api.EmergencyEnd, api.None{})
	planttest.Do(t, p.Admin, api.RoleAssign, payer)
	planttest.WantText(t, planttest.Refused(t, op1, api.EmergencyTake, requestFor("lead"), api.Denied).Message, `separation "pay"`)
	file := planttest.Policy(t, "[users.op2]\nroles = ['payer']\nemergency_roles = ['lead']")
	planttest.WantText(t, planttest.Refused(t, p.Admin, api.Apply, api.ApplyRequest{Policy: file}, api.Invalid).Message, "in an emergency op2 would hold")

	s := planttest.Do(t, op1, api.EmergencyTake, requestFor("safety"))
	if !slices.Contains(s.Roles, "operator") || slices.Contains(s.Roles, "safety") {
		t.Errorf("the active roles are %v", s.Roles)
	}
	planttest.Do(t, op1, api.Activate, api.ActivateRequest{Roles: []string{"safety"}})
}

func TestATakenRoleJoinsTheRolesThatASessionChose(t *testing.T) {
	p, _ := emergencyPlant(t, "")
	op1 := p.SignIn("op1", "operator")
	take(t, op1, "lead")
	planttest.Launch(t, op1, "trip")
}

func TestARoleThatNeedsASecondFactorNeedsItBeforeTheEmergency(t *testing.T) {
	p, op1 := emergencyPlant(t, "")
	p.Apply("[settings]\nsecond_factor_roles = ['lead']")
	planttest.WantText(t, planttest.Refused(t, op1, api.EmergencyTake, requestFor("lead"), api.NotSignedIn).Message, "second factor")
}

func TestAnEmergencyFollowsRenamesAndEndsAtARestore(t *testing.T) {
	p, op1 := emergencyPlant(t, "")
	take(t, op1, "lead")
	program := planttest.Launch(t, op1, "trip")
	planttest.Do(t, p.Admin, api.UserSet, api.UserSetRequest{UserEdit: api.UserEdit{Name: "op1"}, Rename: "op9"})
	planttest.Do(t, p.Admin, api.RoleEdit, api.RoleEditRequest{Name: "lead", Role: api.Role{Name: "chief", Grants: []string{"trip"}}})
	planttest.Launch(t, op1, "trip")
	if stops(t, program) {
		t.Error("a rename stopped the program")
	}
	planttest.WantText(t, p.Export(), `emergency_roles = ["chief", "safety"]`)

	backup, _ := p.Backup()
	if err := p.Restore(backup); err != nil {
		t.Fatal(err)
	}
	p.AdvanceAndLogin(0)
	planttest.Refused(t, p.SignIn("op9"), api.LaunchStart, api.LaunchRequest{Path: "trip"}, api.Denied)
	if got := planttest.Do(t, p.Admin, api.EmergencyList, api.EmergencyQuery{}).Items[0]; got.User != "op9" || got.Role != "chief" || got.How != "restored" {
		t.Errorf("listed %+v", got)
	}
}
