package modules_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/testkit/moduletest"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func modulePlant(t *testing.T) (*planttest.Plant, *moduletest.Module) {
	t.Parallel()
	m := moduletest.New(t)
	return planttest.New(t, fmt.Sprintf("[apps.finance]\nmodule = %q", m.URL)), m
}

// wantNotices reads the next notices, each written as its name and the values of some fields.
func wantNotices(t *testing.T, m *moduletest.Module, wants ...string) {
	t.Helper()
	var last int64
	for _, want := range wants {
		got := m.Next()
		words := []string{got.Name, got.Fields["UserName"], got.Fields["Status"], got.Fields["FormerName"], got.Fields["Count"]}
		if text := strings.Join(strings.Fields(strings.Join(words, " ")), " "); text != want || got.ID <= last {
			t.Fatalf("got %q with the ID %d after %d, want %q", text, got.ID, last, want)
		}
		last = got.ID
	}
}

func deliver(t *testing.T, p *planttest.Plant) api.ModuleState {
	t.Helper()
	return planttest.Do(t, p.Admin, api.ModuleDeliver, api.Named{Name: "finance"})
}

func addUser(t *testing.T, c api.Client, name string) {
	t.Helper()
	planttest.Do(t, c, api.UserAdd, api.UserAddRequest{UserEdit: api.UserEdit{Name: name}})
}

func TestAModuleIsNotifiedOfUsersInOrder(t *testing.T) {
	p, m := modulePlant(t)
	op1 := api.Users{Names: []string{"op1"}}
	addUser(t, p.Admin, "op1")
	planttest.Do(t, p.SignIn("op1"), api.Logout, api.None{})
	p.SignIn("op1")
	planttest.Do(t, p.Admin, api.UserLock, op1)
	planttest.Do(t, p.Admin, api.UserUnlock, op1)
	p.Apply("[users.op1]\nfull_name = 'Not a status'")
	p.Apply("[users.op1]\nexpires = 2001-01-01")
	planttest.Do(t, p.Admin, api.UserSet, api.UserSetRequest{UserEdit: api.UserEdit{Name: "op1"}, Rename: "op9"})
	planttest.Do(t, p.Admin, api.UserRemove, api.Users{Names: []string{"op9"}})
	wantNotices(t, m, "NewUser op1 active", "Login op1", "Logout op1", "Login op1", "ChangeUserStatus op1 locked", "Logout op1",
		"ChangeUserStatus op1 active", "ChangeUserStatus op1 expired", "ChangeUserStatus op9 expired op1", "ChangeUserStatus op9 removed")
}

func TestWhatDidNotHappenIsNotAnnounced(t *testing.T) {
	p, m := modulePlant(t)
	planttest.Do(t, p.Admin, api.Apply, api.ApplyRequest{Policy: planttest.Policy(t, "[users.rehearsed]"), DryRun: true})
	planttest.Refused(t, p.Admin, api.Apply, api.ApplyRequest{Policy: planttest.Policy(t, "[users.a]\n[users.b]\nroles = ['none']")}, api.NotFound)
	planttest.Refused(t, p.Nobody(), api.Login, api.LoginRequest{Name: "admin", Password: "wrong"}, api.NotSignedIn)
	planttest.Do(t, p.Admin, api.SessionLock, api.None{})
	p.Login(api.LoginRequest{Name: "admin", Password: planttest.Password, Resume: p.Admin.Token})
	addUser(t, p.Admin, "real")
	wantNotices(t, m, "NewUser real active")
}

func TestOnlyItsOwnModuleIsNotifiedOfANewAdmin(t *testing.T) {
	p, m := modulePlant(t)
	hr := moduletest.New(t)
	p.Apply(fmt.Sprintf("[apps.hr]\nmodule = %q\n[roles.keeper]\n[roles.chief]\n[users.a]\nroles = ['keeper']\n[users.b]\n[users.c]\nroles = ['chief']", hr.URL))
	p.Apply(fmt.Sprintf("[apps.finance]\nmodule = %q\nadmins = ['role:keeper']", m.URL))
	planttest.Do(t, p.Admin, api.RoleAssign, api.Assignment{Users: []string{"a", "b"}, Role: "keeper"})
	p.Apply("[roles.chief]\ninherits = ['keeper']")
	addUser(t, p.Admin, "last")
	users := []string{"NewUser a active", "NewUser b active", "NewUser c active"}
	wantNotices(t, m, append(users, "NewModuleAdmin a", "NewModuleAdmin b", "NewModuleAdmin c", "NewUser last active")...)
	wantNotices(t, hr, append(users, "NewUser last active")...)
}

func TestNoticesOutlastAnOutageAndTheProcessThatQueuedThem(t *testing.T) {
	p, m := modulePlant(t)
	m.Instead(moduletest.Fail)
	command := p.Open()
	addUser(t, api.Client{Conn: command.Local(), Token: p.Admin.Token}, "op1")
	addUser(t, api.Client{Conn: command.Local(), Token: p.Admin.Token}, "op2")
	if err := command.Close(); err != nil {
		t.Fatal(err)
	}
	state, tried := deliver(t, p), m.Last(module.NewUser)
	if state.Waiting != 2 || state.Next != module.NewUser || !strings.Contains(state.Failure, "500") || state.Retry.IsZero() || tried.Fields["UserName"] != "op1" {
		t.Errorf("the state is %+v after trying %s", state, tried.Body)
	}
	planttest.WantText(t, strings.Join(planttest.Do(t, p.Admin, api.Whoami, api.None{}).Warnings, " "), "not reaching the module finance")

	m.Instead(nil)
	server := p.Open().Serve()
	defer server.Stop() //nolint:errcheck // there are no refusals to record
	if first := m.Next(); first.ID != tried.ID || first.Signature == tried.Signature {
		t.Errorf("the retry of %s is %s", tried.Body, first.Body)
	}
	wantNotices(t, m, "NewUser op2 active")
	state = deliver(t, p)
	if state.Waiting != 0 || state.Failure != "" || state.Delivered.IsZero() {
		t.Errorf("afterwards the state is %+v", state)
	}
	if records := p.Events("module.delivery"); len(records) != 2 || records[0].Outcome != api.OutcomeFailed || records[1].Outcome != api.OutcomeOK {
		t.Errorf("the outage is recorded as %+v", records)
	}
}

func TestProcessesThatShareAStoreDeliverEachNoticeOnce(t *testing.T) {
	p, m := modulePlant(t)
	const processes, each = 3, 10
	var adding sync.WaitGroup
	for i := range processes {
		c := api.Client{Conn: p.Open().Local(), Token: p.Admin.Token}
		adding.Go(func() {
			for j := range each {
				if _, err := api.UserAdd.Call(context.Background(), c, api.UserAddRequest{UserEdit: api.UserEdit{Name: fmt.Sprint("u", i, "-", j)}}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	adding.Wait()
	var wants []string
	for _, r := range p.Events("user.add") {
		wants = append(wants, fmt.Sprintf("NewUser %s active", planttest.Detail(t, r)["changes"].([]any)[0].(map[string]any)["name"]))
	}
	wantNotices(t, m, wants...)
	if state := deliver(t, p); len(wants) != processes*each || state.Waiting != 0 || m.Unread() != 0 {
		t.Errorf("%d were added, %d wait, and %d came again", len(wants), state.Waiting, m.Unread())
	}
}

func TestAFullQueueLosesTheNewestAndSaysSo(t *testing.T) {
	p, m := modulePlant(t)
	m.Instead(moduletest.Fail)
	p.Apply("[settings]\nmodule_queue_limit = 2")
	p.Apply("[users.a]\n[users.b]")
	if state := deliver(t, p); state.Waiting != 2 || state.Lost != 0 {
		t.Errorf("at the limit: %+v", state)
	}
	p.SignIn("a")
	p.SignIn("b")
	if state := deliver(t, p); state.Waiting != 2 || state.Lost != 2 || len(p.Events("module.overflow")) != 1 {
		t.Errorf("past the limit: %+v", state)
	}
	planttest.WantText(t, strings.Join(planttest.Do(t, p.Admin, api.Whoami, api.None{}).Warnings, " "), "finance is full")
	m.Instead(nil)
	deliver(t, p)
	wantNotices(t, m, "NewUser a active", "NewUser b active", "EventsLost 2")
}

func TestAnAdministratorSkipsWhatAModuleWillNotTake(t *testing.T) {
	p, m := modulePlant(t)
	m.Instead(moduletest.Fail)
	p.Apply("[users.a]\n[users.b]\n[users.c]")
	first := api.ModuleSkipRequest{Name: "finance", ID: planttest.Do(t, p.Admin, api.ModuleStatus, api.None{}).Items[0].NextID}
	if state := planttest.Do(t, p.Admin, api.ModuleSkip, first); state.Waiting != 2 || state.Lost != 1 {
		t.Errorf("after one: %+v", state)
	}
	planttest.WantText(t, p.LastEvent("module.skip"), `"event":"NewUser"`, `"UserName":"a"`)
	planttest.Refused(t, p.Admin, api.ModuleSkip, first, api.Conflict)
	planttest.Do(t, p.Admin, api.ModuleSkip, api.ModuleSkipRequest{Name: "finance", All: true})
	deliver(t, p) // so that no earlier delivery is still running
	m.Instead(nil)
	deliver(t, p)
	wantNotices(t, m, "EventsLost 2")
}

func TestAModuleThatIsRemovedLeavesNeitherQueueNorCredential(t *testing.T) {
	p, m := modulePlant(t)
	m.Instead(moduletest.Fail)
	addUser(t, p.Admin, "early")
	finance := credential(t, p, "finance")
	deliver(t, p)
	p.Apply("[apps.finance]")
	addUser(t, p.Admin, "between")
	again := moduletest.New(t)
	p.Apply(fmt.Sprintf("[apps.finance]\nmodule = %q", again.URL))
	addUser(t, p.Admin, "late")
	wantNotices(t, again, "NewUser late active")
	planttest.Refused(t, finance, api.ModuleLoggedIn, api.LoggedInRequest{User: "admin"}, api.NotSignedIn)
}

func credential(t *testing.T, p *planttest.Plant, app string) api.Client {
	t.Helper()
	return api.Client{Conn: p.Conn, Token: planttest.Do(t, p.Admin, api.ModuleCredential, api.ModuleCredentialRequest{Name: app}).Token}
}

func TestACredentialIsForOneModuleAndCanBeReplaced(t *testing.T) {
	p, m := modulePlant(t)
	p.Apply(fmt.Sprintf("[apps.hr]\nmodule = %q\nadmins = ['keeper']\n[users.keeper]", m.URL))
	keeper, admin := p.SignIn("keeper"), api.LoggedInRequest{User: "admin"}
	planttest.Do(t, keeper, api.ModuleCredential, api.ModuleCredentialRequest{Name: "hr"})
	planttest.Refused(t, keeper, api.ModuleCredential, api.ModuleCredentialRequest{Name: "finance"}, api.Denied)
	planttest.Refused(t, keeper, api.ModuleSkip, api.ModuleSkipRequest{Name: "finance"}, api.Denied)

	old, present := credential(t, p, "finance"), credential(t, p, "finance")
	planttest.Refused(t, old, api.ModuleLoggedIn, admin, api.NotSignedIn)
	planttest.Refused(t, present, api.UserList, api.UserQuery{}, api.NotSignedIn)
	planttest.Refused(t, present, api.AskWhoami, api.None{}, api.NotSignedIn)
	planttest.Do(t, present, api.ModuleLoggedIn, admin)
	if strings.Contains(p.LastEvent("module.credential"), present.Token) {
		t.Error("the credential is in the audit trail")
	}
	planttest.Do(t, p.Admin, api.ModuleCredential, api.ModuleCredentialRequest{Name: "finance", Revoke: true})
	planttest.Refused(t, present, api.ModuleLoggedIn, admin, api.NotSignedIn)
}

func TestIsLoggedInFollowsTheLoginSessions(t *testing.T) {
	p, _ := modulePlant(t)
	addUser(t, p.Admin, "op1")
	finance := credential(t, p, "finance")
	want := func(user, session string, reply api.LoggedInReply) {
		t.Helper()
		if got := planttest.Do(t, finance, api.ModuleLoggedIn, api.LoggedInRequest{User: user, Session: session}); got != reply {
			t.Errorf("%s %s: got %+v, want %+v", user, session, got, reply)
		}
	}
	no, yes := api.LoggedInReply{}, api.LoggedInReply{LoggedIn: true}
	want("nobody", "", no)
	want("op1", "", no)
	op1 := p.SignIn("op1")
	session := planttest.Do(t, op1, api.Whoami, api.None{}).ID
	want("OP1", "", yes)
	want("op1", session, yes)
	want("admin", session, no)
	planttest.Do(t, op1, api.SessionLock, api.None{})
	want("op1", "", api.LoggedInReply{LoggedIn: true, Locked: true})
	planttest.Do(t, op1, api.Logout, api.None{})
	want("op1", session, no)
	p.Advance(time.Hour)
	want("admin", "", no)
}

func TestARaisedEventReachesOneSeveralOrAllAndTheAnswersComeTogether(t *testing.T) {
	p, own := modulePlant(t)
	hr, failing := moduletest.New(t), moduletest.New(t)
	hr.Answer("yearEnd", api.Fields{"Ready": "true"})
	failing.Instead(moduletest.Fail)
	p.Apply(fmt.Sprintf("[apps.finance]\ncommand = ['x']\nmodule = %q\n[apps.hr]\nmodule = %q\n[apps.stores]\nmodule = %q\n[apps.sheet]\n[users.op1]\ngrants = ['finance']",
		own.URL, hr.URL, failing.URL))
	finance := credential(t, p, "finance")
	for _, c := range []struct {
		to   []string
		want string
	}{
		{nil, "[{hr [map[Ready:true]] } {stores [] it answered with the status 500}]"},
		{[]string{"HR", "finance", "hr"}, "[{hr [map[Ready:true]] } {finance [] }]"},
		{[]string{"hr"}, "[{hr [map[Ready:true]] }]"},
	} {
		if got := fmt.Sprint(planttest.Do(t, finance, api.ModuleRaise, api.RaiseRequest{Event: "yearEnd", To: c.to, Fields: api.Fields{"Year": "2026"}}).Items); got != c.want {
			t.Errorf("to %q: got %s", c.to, got)
		}
	}
	if got := hr.Last("yearEnd"); got.Sender.Name != "finance" || got.Sender.User != "" || got.Fields["Year"] != "2026" {
		t.Errorf("hr got %s", got.Body)
	}
	planttest.WantText(t, p.LastEvent("module.raise"), `"path":"finance"`, `"event":"yearEnd"`, `"to":["hr"]`)
	planttest.Do(t, planttest.Launch(t, p.SignIn("op1"), "finance"), api.ModuleRaise, api.RaiseRequest{Event: "yearEnd"})
	if got := hr.Last("yearEnd"); got.Sender.Name != "finance" || got.Sender.User != "op1" {
		t.Errorf("from a launch, hr got %s", got.Body)
	}

	for _, name := range []string{"NewModuleAdmin", "login", " getAccessList", "Ｌogout"} {
		planttest.Refused(t, finance, api.ModuleRaise, api.RaiseRequest{Event: name}, api.Denied)
	}
	planttest.Refused(t, finance, api.ModuleRaise, api.RaiseRequest{Event: "x", To: []string{"hr", "sheet"}}, api.NotFound)
	many := api.Fields{}
	for i := range module.MaxFields + 1 {
		many[fmt.Sprint(i)] = ""
	}
	for _, fields := range []api.Fields{many, {"a": strings.Repeat("x", 64<<10)}, {"a": "1", "A": "2"}} {
		planttest.Refused(t, finance, api.ModuleRaise, api.RaiseRequest{Event: "x", Fields: fields}, api.Invalid)
	}
	delete(many, "0")
	for _, fields := range []api.Fields{many, {"a": strings.Repeat("x", 64<<10-1)}} {
		planttest.Do(t, finance, api.ModuleRaise, api.RaiseRequest{Event: "largest", Fields: fields})
	}
	if slices.ContainsFunc([]string{"x", "NewModuleAdmin"}, func(event string) bool { return hr.Last(event).Name != "" }) {
		t.Error("a refused event was sent")
	}
}
