package approvals_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/client/prompting"
	"github.com/icp/icp/internal/testkit/moduletest"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

const valves = `
[settings]
idle_timeout = "2h"
[apps.valves]
command = ["true"]
allow_args = true
[apps.valves.functions]
look = {}
set = { reauth = true }
spill = { approval = "lead" }
"spill/open" = { data_rule = "data.gate < 5" }
"spill/drain" = { reauth = true, approval = "chief" }
[roles.operator]
grants = ["valves/*"]
[roles.lead]
inherits = ["operator"]
[roles.chief]
inherits = ["lead"]
[users]
op1 = { roles = ["operator"], full_name = "Unit Operator" }
op2 = { roles = ["operator"] }
lead1 = { roles = ["lead"] }
chief1 = { roles = ["chief"] }
`

var openGate = api.LaunchRequest{Path: "valves/spill/open", Args: []string{"2"}}

// A valvePlant has the policy valves, with op1 and lead1 signed in.
type valvePlant struct {
	*planttest.Plant
	t        *testing.T
	op, lead api.Client
}

func newValvePlant(t *testing.T) valvePlant {
	t.Parallel()
	p := planttest.New(t, valves)
	return valvePlant{p, t, p.SignIn("op1"), p.SignIn("lead1")}
}

func refTo(p api.Prompt) api.PromptRef { return api.PromptRef{ID: p.ID} }

func verdictOn(p api.Prompt, name string) api.Verdict {
	return api.Verdict{PromptRef: refTo(p), Name: name, Password: planttest.Password}
}

func (c valvePlant) request() api.Prompt {
	return planttest.Do(c.t, c.op, api.ApprovalRequest, openGate)
}

// approved returns openGate with the approval of lead1.
func (c valvePlant) approved() api.LaunchRequest {
	req := openGate
	req.Approval = planttest.Do(c.t, c.lead, api.ApprovalApprove, verdictOn(c.request(), "")).ID
	return req
}

// program returns the client of a running program of op1's.
func (c valvePlant) program() api.Client {
	return api.Client{Conn: c.Conn, Token: planttest.Do(c.t, c.op, api.LaunchStart, api.LaunchRequest{Path: "valves/look"}).Token}
}

func (c valvePlant) promptsOf(who api.Client) []api.Prompt {
	return planttest.Do(c.t, who, api.PromptList, api.MenuRequest{}).Items
}

func TestSafeguardsBindAllBelowAGroupAndShowInTheMenuAndInACheck(t *testing.T) {
	c := newValvePlant(t)
	menu := planttest.Do(t, c.op, api.Menu, api.MenuRequest{}).Items
	for path, want := range map[string]api.Safeguards{
		"valves/look": {}, "valves/set": {Reauth: true}, "valves/spill/open": {Approval: "lead"}, "valves/spill/drain": {Reauth: true, Approval: "chief"},
	} {
		if got := menu[slices.IndexFunc(menu, func(item api.MenuItem) bool { return item.Path == path })].Safeguards; got != want {
			t.Errorf("the menu has %+v for %s, want %+v", got, path, want)
		}
		l, err := api.LaunchStart.Call(t.Context(), c.op, api.LaunchRequest{Path: strings.ToUpper(path) + "/"})
		if api.NeedsPassword(err) != want.Reauth || api.NeedsApproval(err) != (want.Approval != "") || (l.Token != "") != (want == api.Safeguards{}) {
			t.Errorf("launching %s: %v", path, err)
		}
	}
	d := planttest.Do(t, c.Admin, api.Check, api.CheckRequest{Question: api.Question{User: "op1", Path: "valves/spill/drain"}})
	planttest.WantText(t, fmt.Sprint(d), "true", "password again", "second person with the role chief")
}

func TestAPasswordGivenAgainIsGoodForOneLaunchAndCountsTowardsLockOut(t *testing.T) {
	c := newValvePlant(t)
	planttest.Do(t, c.op, api.LaunchStart, api.LaunchRequest{Path: "valves/set", Password: planttest.Password})
	planttest.WantText(t, c.LastEvent("launch"), `"password_given":true`)
	planttest.Refused(t, c.op, api.LaunchStart, api.LaunchRequest{Path: "valves/set"}, api.Denied)
	planttest.Refused(t, c.op, api.LaunchStart, api.LaunchRequest{Path: "valves/spill/open", Password: planttest.Password}, api.Denied)

	for len(c.Events("lockout")) == 0 {
		planttest.Refused(t, c.op, api.LaunchStart, api.LaunchRequest{Path: "valves/set", Password: "a guess"}, api.NotSignedIn)
	}
	planttest.Refused(t, c.op, api.LaunchStart, api.LaunchRequest{Path: "valves/set", Password: planttest.Password}, api.NotSignedIn)
	planttest.Refused(t, c.Nobody(), api.Login, api.LoginRequest{Name: "op1", Password: planttest.Password}, api.NotSignedIn)
}

func TestAnApprovalIsForOneLaunchOfWhatWasShownAndEachStepNamesBoth(t *testing.T) {
	c := newValvePlant(t)
	p := c.request()
	early := openGate
	early.Approval = p.ID
	planttest.Refused(t, c.op, api.LaunchStart, early, api.Denied)
	if q := c.promptsOf(c.lead); len(q) != 1 || q[0].Own || q[0].FullName != "Unit Operator" || !slices.Equal(q[0].Args, openGate.Args) {
		t.Fatalf("the lead's queue is %+v", q)
	}
	planttest.Do(t, c.lead, api.ApprovalApprove, verdictOn(p, ""))

	for _, other := range []api.LaunchRequest{{Path: openGate.Path}, {Path: openGate.Path, Args: []string{"3"}}, {Path: "valves/set", Args: openGate.Args}} {
		other.Approval = p.ID
		planttest.Refused(t, c.op, api.LaunchStart, other, api.Denied)
	}
	for _, other := range []api.Client{c.SignIn("op2"), c.SignIn("op1"), c.lead} {
		planttest.Refused(t, other, api.LaunchStart, early, api.Denied)
	}
	planttest.Do(t, c.op, api.LaunchStart, early)
	for _, event := range []string{"approval.approve", "approval.use", "launch"} {
		planttest.WantText(t, c.LastEvent(event), `"approver":"lead1"`, `"requester":"op1"`, `"prompt":"`+p.ID, `"outcome":"ok"`)
	}
	planttest.Refused(t, c.op, api.LaunchStart, early, api.Denied)
}

func TestOfManyLaunchesWithOneApprovalAtTwoNodesOneSucceeds(t *testing.T) {
	c := newValvePlant(t)
	req, nodes, results := c.approved(), []api.Conn{c.Conn, c.Open().Local()}, make(chan error)
	for i := range 8 {
		go func() {
			_, err := api.LaunchStart.Call(t.Context(), api.Client{Conn: nodes[i%2], Token: c.op.Token}, req)
			results <- err
		}()
	}
	launched := 0
	for range 8 {
		if err := <-results; err == nil {
			launched++
		} else if !api.Is(err, api.Denied) {
			t.Error(err)
		}
	}
	if launched != 1 {
		t.Errorf("%d launches", launched)
	}
}

func TestBothSidesSeeEachStepFromAnotherNode(t *testing.T) {
	c := newValvePlant(t)
	lead := api.Client{Conn: c.Open().Local(), Token: c.Login(api.LoginRequest{Name: "lead1", Password: planttest.Password, Panel: true}).Token}
	since, seen := planttest.Do(t, lead, api.Watch, api.WatchRequest{}).Stamp, make(chan []api.Prompt)
	go func() {
		reply, _ := api.Watch.Call(t.Context(), lead, api.WatchRequest{Since: since})
		seen <- reply.Prompts
	}()
	p := c.request()
	if got := <-seen; len(got) != 1 || got[0].ID != p.ID {
		t.Fatalf("the lead's watch shows %+v", got)
	}
	go func() { _, _ = api.ApprovalApprove.Call(t.Context(), lead, verdictOn(p, "")) }()
	if got, err := prompting.Await(t.Context(), c.op, "", p); err != nil || got.State != api.PromptGranted || got.Approver != "lead1" {
		t.Errorf("the requester hears %+v, %v", got, err)
	}
}

func TestOnlyAnotherPersonWithTheRoleAndAUsableAccountApproves(t *testing.T) {
	c := newValvePlant(t)
	op2, chief := c.SignIn("op2"), c.SignIn("chief1")
	own := planttest.Do(t, c.lead, api.ApprovalRequest, openGate)
	for _, name := range []string{"", "lead1", " LEAD1 "} {
		planttest.Refused(t, c.lead, api.ApprovalApprove, verdictOn(own, name), api.Denied)
	}
	planttest.Do(t, c.Admin, api.UserSet, api.UserSetRequest{UserEdit: api.UserEdit{Name: "lead1"}, Rename: "lead9"})
	planttest.Refused(t, c.lead, api.ApprovalApprove, verdictOn(own, "lead9"), api.Denied)

	p := c.request()
	planttest.Refused(t, op2, api.ApprovalApprove, verdictOn(p, ""), api.NotFound)
	planttest.Refused(t, op2, api.PromptCancel, refTo(p), api.NotFound)
	planttest.Refused(t, chief, api.PromptCancel, refTo(p), api.Denied)
	planttest.Refused(t, chief, api.ApprovalApprove, api.Verdict{PromptRef: refTo(p)}, api.Invalid)
	planttest.Refused(t, c.op, api.ApprovalApprove, verdictOn(p, "op2"), api.Denied)
	planttest.Refused(t, c.op, api.ApprovalApprove, verdictOn(p, "nobody"), api.NotSignedIn)
	planttest.Do(t, c.Admin, api.UserPasswd, api.UserPasswdRequest{Name: "lead9", Password: planttest.Password})
	planttest.WantText(t, planttest.Refused(t, c.op, api.ApprovalApprove, verdictOn(p, "lead9"), api.Denied).Message, "must be changed")
	if q := c.promptsOf(op2); len(q) != 0 {
		t.Errorf("a colleague without the role sees %+v", q)
	}
	if q := c.promptsOf(c.SignIn("chief1", "operator")); len(q) != 0 {
		t.Errorf("a session in which the role is not active sees %+v", q)
	}
	planttest.Do(t, chief, api.ApprovalApprove, verdictOn(p, "")) // by inheritance
}

func TestSigningAtTheStationTakesTheCodeOnceAndOpensNoSession(t *testing.T) {
	c := newValvePlant(t)
	key, _ := c.Enroll(c.lead)
	sessions := len(planttest.Do(t, c.Admin, api.SessionList, api.Page{}).Items)
	v := verdictOn(c.request(), "lead1")
	if _, err := api.ApprovalApprove.Call(t.Context(), c.op, v); !api.NeedsCode(err) {
		t.Fatalf("without a code: %v", err)
	}
	v.Code = c.NextCode(key)
	if p := planttest.Do(t, c.op, api.ApprovalApprove, v); p.State != api.PromptGranted {
		t.Errorf("got %+v", p)
	}
	planttest.WantText(t, c.LastEvent("approval.approve"), `"user":"lead1"`, `"at_requester":true`, `"second_factor":"one-time code"`)
	v.ID = c.request().ID
	planttest.Refused(t, c.op, api.ApprovalApprove, v, api.NotSignedIn)
	if now := len(planttest.Do(t, c.Admin, api.SessionList, api.Page{}).Items); now != sessions {
		t.Errorf("%d sessions became %d", sessions, now)
	}
}

func TestGuessesAtTheSecondPersonsPasswordLockTheirNameOut(t *testing.T) {
	c := newValvePlant(t)
	p := c.request()
	for len(c.Events("lockout")) == 0 {
		planttest.Refused(t, c.op, api.ApprovalApprove, api.Verdict{PromptRef: refTo(p), Name: "lead1", Password: "a guess"}, api.NotSignedIn)
	}
	planttest.WantText(t, c.LastEvent("approval.approve"), `"outcome":"failed","user":"op1"`, `"approver":"lead1"`)
	planttest.Refused(t, c.op, api.ApprovalApprove, verdictOn(p, "lead1"), api.NotSignedIn)
	planttest.Refused(t, c.Nobody(), api.Login, api.LoginRequest{Name: "lead1", Password: planttest.Password}, api.NotSignedIn)
}

func TestAnApprovalIsJudgedAgainWhenItIsUsed(t *testing.T) {
	t.Parallel()
	lead1 := api.Users{Names: []string{"lead1"}}
	for want, change := range map[string]func(valvePlant){
		"the account is locked": func(c valvePlant) { planttest.Do(c.t, c.Admin, api.UserLock, lead1) },
		"does not hold the role lead": func(c valvePlant) {
			planttest.Do(c.t, c.Admin, api.RoleUnassign, api.Assignment{Users: lead1.Names, Role: "lead"})
		},
		"lead1 was removed": func(c valvePlant) {
			planttest.Do(c.t, c.Admin, api.UserRemove, lead1)
			c.Apply(valves) // another person, with the name and the role
		},
		"does not hold the role chief": func(c valvePlant) { c.Apply(strings.Replace(valves, `approval = "lead"`, `approval = "chief"`, 1)) },
		"still needs the user's password": func(c valvePlant) {
			c.Apply(strings.Replace(valves, `approval = "lead"`, `approval = "lead", reauth = true`, 1))
		},
		"may not launch":   func(c valvePlant) { c.Apply("[users.op1]\nroles = []") },
		"not used in time": func(c valvePlant) { c.Advance(10*time.Minute + time.Second) },
	} {
		t.Run(want, func(t *testing.T) {
			c := newValvePlant(t)
			req := c.approved()
			change(c)
			planttest.WantText(t, planttest.Refused(t, c.op, api.LaunchStart, req, api.Denied).Message, want)
		})
	}
}

func TestARefusalNeedsAReasonReachesTheRequesterAndIsFinal(t *testing.T) {
	c := newValvePlant(t)
	p := c.request()
	for _, reason := range []string{" ", strings.Repeat("水", 201)} {
		planttest.Refused(t, c.lead, api.ApprovalRefuse, api.Verdict{PromptRef: refTo(p), Reason: reason}, api.Invalid)
	}
	planttest.Refused(t, c.op, api.ApprovalRefuse, api.Verdict{PromptRef: refTo(p), Name: "lead1", Reason: "in another's name"}, api.Invalid)
	planttest.Do(t, c.lead, api.ApprovalRefuse, api.Verdict{PromptRef: refTo(p), Reason: "divers below"})
	if got := c.promptsOf(c.op)[0]; got.State != api.PromptRefused || got.Reason != "lead1 refused: divers below" {
		t.Errorf("got %+v", got)
	}
	planttest.Refused(t, c.op, api.ApprovalApprove, verdictOn(p, "lead1"), api.Conflict)
	planttest.Refused(t, c.op, api.LaunchStart, api.LaunchRequest{Path: p.Path, Args: p.Args, Approval: p.ID}, api.Denied)
	planttest.WantText(t, c.LastEvent("approval.refuse"), `"approver":"lead1"`, `"requester":"op1"`, "divers below")
}

func TestARequestLeavesTheQueueWhenCancelledAbandonedOrOld(t *testing.T) {
	c := newValvePlant(t)
	planttest.Do(t, c.op, api.PromptCancel, refTo(c.request()))
	other := c.SignIn("op2")
	planttest.Do(t, other, api.ApprovalRequest, openGate)
	planttest.Do(t, other, api.Logout, api.None{})
	old := c.request()
	c.Advance(9 * time.Minute)
	if q := c.promptsOf(c.lead); len(q) != 1 || q[0].ID != old.ID {
		t.Errorf("the queue is %+v", q)
	}
	c.Advance(time.Minute)
	planttest.Refused(t, c.lead, api.ApprovalApprove, verdictOn(old, ""), api.NotFound)
	c.Advance(2 * time.Minute)
	planttest.Do(t, c.Admin, api.SessionList, api.Page{}) // this call makes old prompts expire
	if !slices.ContainsFunc(c.Events("prompt.expire"), func(r api.Record) bool { return planttest.Detail(t, r)["prompt"] == old.ID }) {
		t.Error("the expiry was not recorded")
	}
}

func TestPromptsAreLimitedInNumberAndSize(t *testing.T) {
	c := newValvePlant(t)
	program := c.program()
	sized := func(n int) api.CanRequest { // [null,{"a":"…"},null]
		return api.CanRequest{Function: "set", Form: map[string]api.Value{"a": api.Text(strings.Repeat("x", n-20))}}
	}
	planttest.Refused(t, program, api.AskPrompt, sized(4097), api.Invalid)
	for range 4 {
		planttest.Do(t, program, api.AskPrompt, sized(4096))
	}
	planttest.Refused(t, program, api.AskSign, review, api.Denied)
	var last api.Prompt
	for range 6 {
		last = c.request()
	}
	planttest.WantText(t, planttest.Refused(t, c.op, api.ApprovalRequest, openGate, api.Denied).Message, "10 prompts")
	planttest.Do(t, c.op, api.PromptCancel, refTo(last))
	c.request()
}

func TestAProgramsQuestionWaitsForThePasswordAndThenForTheSecondPerson(t *testing.T) {
	c := newValvePlant(t)
	program, chief := c.program(), c.SignIn("chief1")
	q := api.CanRequest{Function: "spill/drain", Data: map[string]api.Value{"gate": "2"}}
	if got := planttest.Do(t, program, api.AskCan, q); got.Allow || got.Needs != (api.Safeguards{Reauth: true, Approval: "chief"}) {
		t.Fatalf("got %+v", got)
	}
	p := planttest.Do(t, program, api.AskPrompt, q)
	planttest.Refused(t, chief, api.ApprovalApprove, verdictOn(p, ""), api.NotFound)
	planttest.Refused(t, c.op, api.ApprovalApprove, verdictOn(p, "chief1"), api.Invalid)
	planttest.Refused(t, c.op, api.PromptAnswer, api.Answer{PromptRef: refTo(p), Password: "a guess"}, api.NotSignedIn)
	planttest.Do(t, c.op, api.PromptAnswer, api.Answer{PromptRef: refTo(p), Password: planttest.Password})
	if shown := c.promptsOf(chief); len(shown) != 1 || shown[0].Data["gate"] != "2" {
		t.Errorf("the chief sees %+v", shown)
	}
	planttest.Do(t, chief, api.ApprovalApprove, verdictOn(p, ""))

	collect := api.CollectRequest{PromptRef: refTo(p)}
	planttest.Refused(t, c.op, api.LaunchStart, api.LaunchRequest{Path: p.Path, Approval: p.ID}, api.Denied)
	planttest.Refused(t, c.program(), api.AskCollect, collect, api.NotFound)
	if got := planttest.Do(t, program, api.AskCollect, collect); !got.Allow || got.ApprovedBy != "chief1" {
		t.Errorf("got %+v", got)
	}
	planttest.Refused(t, program, api.AskCollect, collect, api.NotFound)
	if planttest.Do(t, program, api.AskCan, q).Allow {
		t.Error("the approval was good for a second question")
	}
	planttest.WantText(t, c.LastEvent("approval.request"), `"data":{"gate":2}`, `"role":"chief"`)
}

func TestNoApprovalOverridesADataRuleAndCollectingEarlyGivesNone(t *testing.T) {
	c := newValvePlant(t)
	program := c.program()
	gate := func(n api.Value) api.CanRequest {
		return api.CanRequest{Function: "spill/open", Data: map[string]api.Value{"gate": n}}
	}
	planttest.Refused(t, program, api.AskPrompt, gate("7"), api.Denied)
	unanswered, p := planttest.Do(t, program, api.AskPrompt, gate("4")), planttest.Do(t, program, api.AskPrompt, gate("4"))
	planttest.Do(t, c.lead, api.ApprovalApprove, verdictOn(p, ""))
	c.Apply(strings.Replace(valves, "gate < 5", "gate < 3", 1))
	for want, p := range map[string]api.Prompt{"stopped waiting": unanswered, "data rule": p} {
		if got := planttest.Do(t, program, api.AskCollect, api.CollectRequest{PromptRef: refTo(p)}); got.Allow || !strings.Contains(got.Reason, want) {
			t.Errorf("got %+v, want %q", got, want)
		}
	}
}

func TestAnApprovalFollowsItsRolesRenameAndKeepsItFromRemoval(t *testing.T) {
	c := newValvePlant(t)
	p := c.request()
	planttest.Do(t, c.Admin, api.RoleEdit, api.RoleEditRequest{Name: "lead", Role: api.Role{Name: "foreman", Inherits: []string{"operator"}}})
	if q := c.promptsOf(c.lead); len(q) != 1 || q[0].Needs.Approval != "foreman" {
		t.Errorf("the queue is %+v", q)
	}
	planttest.Do(t, c.lead, api.ApprovalApprove, verdictOn(p, ""))
	planttest.WantText(t, planttest.Refused(t, c.Admin, api.RoleRemove, api.Named{Name: "foreman"}, api.Invalid).Message, "while valves/spill needs its approval")
	planttest.Refused(t, c.Admin, api.Apply, api.ApplyRequest{Policy: planttest.Policy(t, "[apps.a.functions.b]\napproval = 'nobody'")}, api.NotFound)
}

func TestAModulesFunctionsHaveTheSafeguardsOfTheGroupAboveThem(t *testing.T) {
	c := newValvePlant(t)
	m := moduletest.New(t)
	m.Offer("look", "spill/gate9")
	c.Apply(fmt.Sprintf("[apps.valves]\ncommand = ['true']\nmodule = %q\nfunctions.spill.approval = 'lead'", m.URL))
	req := api.LaunchRequest{Path: "valves/spill/gate9"}
	if _, err := api.LaunchStart.Call(t.Context(), c.op, req); !api.NeedsApproval(err) {
		t.Errorf("the launch: %v", err)
	}
	if got := planttest.Do(t, c.program(), api.AskCan, api.CanRequest{Function: "spill/gate9"}); got.Allow || got.Needs.Approval != "lead" {
		t.Errorf("the question: %+v", got)
	}
	planttest.Refused(t, c.op, api.ApprovalRequest, api.LaunchRequest{Path: "valves/spill/unlisted"}, api.Denied)
	req.Approval = planttest.Do(t, c.lead, api.ApprovalApprove, verdictOn(planttest.Do(t, c.op, api.ApprovalRequest, req), "")).ID
	planttest.Do(t, c.op, api.LaunchStart, req)
}

func TestInAnyOrderOfEventsALaunchNeedsAnUnusedApprovalThatStillCounts(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, valves)
	c, lead1 := valvePlant{p, t, p.SignIn("op1"), p.SignIn("lead1")}, api.Assignment{Users: []string{"lead1"}, Role: "lead"}
	holds := true
	testenv.Property(t, func(one *rapid.T) {
		prompt, req := c.request(), openGate
		req.Approval = prompt.ID
		open, approved := true, false
		for _, step := range rapid.SliceOfN(rapid.SampledFrom([]string{"approve", "approve", "launch", "launch", "refuse", "role"}), 1, 5).Draw(one, "steps") {
			v := verdictOn(prompt, "lead1")
			var err error
			want := open && holds && !approved
			switch step {
			case "role":
				planttest.Do(t, c.Admin, map[bool]api.Op[api.Assignment, api.None]{true: api.RoleUnassign, false: api.RoleAssign}[holds], lead1)
				holds = !holds
				continue
			case "approve":
				_, err = api.ApprovalApprove.Call(t.Context(), c.op, v)
				approved = approved || want
			case "refuse":
				v.Reason = "no"
				_, err = api.ApprovalRefuse.Call(t.Context(), c.op, v)
				open = open && !want
			case "launch":
				_, err = api.LaunchStart.Call(t.Context(), c.op, req)
				want = open && holds && approved
				open = open && !want
			}
			if (err == nil) != want {
				one.Fatalf("%s: got %v, want success to be %t", step, err, want)
			}
		}
		_, _ = api.PromptCancel.Call(t.Context(), c.op, refTo(prompt)) // unless it was used
	})
}

func TestAGuardedPageIsOpenOnlyToItsOwnApprovedLaunch(t *testing.T) {
	c := newValvePlant(t)
	c.Apply(`
[apps.valves]
mode = "web"
url = "https://valves.example/"
[apps.valves.functions]
look = { href = "/look" }
set = { href = "/set", reauth = true }
"set/post" = { href = "/api/set", hidden = true }
"set/all" = { href = "/api/all", hidden = true, approval = "lead" }`)
	set := planttest.Do(t, c.op, api.LaunchStart, api.LaunchRequest{Path: "valves/set", Password: planttest.Password})
	look := c.program()
	for path, open := range map[string]bool{"/set": true, "/api/set": true, "/api/all": false} {
		req := api.WebRequest{Method: "POST", Path: path}
		planttest.Refused(t, look, api.WebDecide, req, api.Denied)
		if _, err := api.WebDecide.Call(t.Context(), api.Client{Conn: c.Conn, Token: set.Token}, req); (err == nil) != open {
			t.Errorf("%s: %v", path, err)
		}
	}
}
