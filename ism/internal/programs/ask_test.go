package programs_test

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

const askPolicy = `
[apps.sheet]
command = ["true"]
essential = true
env = { PW = "{{secret:pw}}" }
[apps.sheet.functions.sign]
data_rule = 'user.department == data.department && form.amount < 100'
env = { PIN = "{{secret:pin}}" }
[apps.sheet.functions.print]
hidden = true
[apps.sheet.functions.void]
[apps.other]
command = ["true"]
[apps.other.functions.pay]
[roles.operator]
grants = ["sheet", "sheet/sign", "sheet/print", "other/*"]
[users.op1]
full_name = "Operator One"
department = "Operations"
roles = ["operator"]
attributes = { licence = "B" }
`

func askPlant(t *testing.T) (p *planttest.Plant, user, program api.Client) {
	t.Parallel()
	p = planttest.New(t, askPolicy)
	p.Set("sheet", "pw", "first", "")
	p.Set("sheet", "pin", "1234", "")
	user = p.SignIn("op1")
	return p, user, planttest.Launch(t, user, "sheet")
}

func TestAProgramLearnsItsUserWithAnIdentityThatThePublishedKeyVerifies(t *testing.T) {
	p, _, program := askPlant(t)
	who := planttest.Do(t, program, api.AskWhoami, api.None{})
	if who.User != "op1" || who.Attributes["licence"] != `"B"` || !slices.Equal(who.Functions, []string{"sign", "print"}) ||
		!slices.Equal(who.Roles, []string{"operator", "everyone"}) {
		t.Errorf("got %+v", who)
	}
	published, err := p.Open().Local().Call(t.Context(), api.Call{Op: api.IdentityKeys.Name})
	var keys jose.JSONWebKeySet
	if err != nil || json.Unmarshal(published, &keys) != nil || len(keys.Keys) != 1 || !keys.Keys[0].IsPublic() {
		t.Fatalf("published %s, %v", published, err)
	}
	token, err := jwt.ParseSigned(who.Identity, []jose.SignatureAlgorithm{jose.EdDSA})
	if err != nil {
		t.Fatal(err)
	}
	var claims jwt.Claims
	if err := token.Claims(keys, &claims); err != nil {
		t.Fatal(err)
	}
	expected := jwt.Expected{Issuer: "icp", Subject: who.UserID, AnyAudience: jwt.Audience{"sheet"}, Time: p.Now()}
	if err := claims.Validate(expected); err != nil {
		t.Error(err)
	}
	if claims.Validate(expected.WithTime(p.Now().Add(7*time.Minute))) == nil {
		t.Error("the identity lasts for more than a few minutes")
	}
}

func TestAQuestionIsDecidedAfreshAndOnlyADenialIsRecorded(t *testing.T) {
	p, _, program := askPlant(t)
	sign := func(department string) api.CanRequest {
		return api.CanRequest{Function: "/SIGN", Form: map[string]api.Value{"amount": "99.5"}, Data: map[string]api.Value{"department": api.Text(department)}}
	}
	before := len(p.Records())
	for _, req := range []api.CanRequest{sign("Operations"), {Function: "print"}} {
		if reply := planttest.Do(t, program, api.AskCan, req); !reply.Allow || reply.Reason == "" {
			t.Errorf("%s: %+v", req.Function, reply)
		}
	}
	if left := p.Records()[before:]; len(left) > 0 {
		t.Errorf("allowed questions left %+v", left)
	}
	planttest.Do(t, p.Admin, api.RoleRevoke, api.Grant{Role: "operator", Path: "sheet/print"})
	for want, req := range map[string]api.CanRequest{
		"the data rule at sheet/sign": sign("Finance"), "data rule": {Function: "sign"},
		"no grant covers sheet/void": {Function: "void"}, "no grant covers sheet/print": {Function: "print"},
		"sheet has no function other/pay": {Function: "other/pay"}, "sheet has no function ../other/pay": {Function: "../other/pay"},
	} {
		if reply := planttest.Do(t, program, api.AskCan, req); reply.Allow || !strings.Contains(reply.Reason, want) {
			t.Errorf("got %+v, want a denial with %q", reply, want)
		}
		planttest.WantText(t, p.LastEvent("check"), `"outcome":"denied","user":"op1"`, `"launch":"`+p.Last("launch").Launch, want)
	}
	planttest.Refused(t, program, api.AskCan, api.CanRequest{}, api.Invalid)
}

func TestALaunchsTokenEndsWithTheLaunchItsSessionOrItsPermission(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		end  func(t *testing.T, p *planttest.Plant, user, program api.Client)
		code api.Code
	}{
		"exit": {func(t *testing.T, _ *planttest.Plant, user, program api.Client) {
			planttest.Do(t, user, api.LaunchExit, api.ExitRequest{Launch: program.Token})
		}, api.NotSignedIn},
		"sign-out": {func(t *testing.T, _ *planttest.Plant, user, _ api.Client) {
			planttest.Do(t, user, api.Logout, api.None{})
		}, api.NotSignedIn},
		"locked account": {func(t *testing.T, p *planttest.Plant, _, _ api.Client) {
			planttest.Do(t, p.Admin, api.UserLock, api.Users{Names: []string{"op1"}})
		}, api.NotSignedIn},
		"revoked grant": {func(t *testing.T, p *planttest.Plant, _, _ api.Client) {
			planttest.Do(t, p.Admin, api.RoleRevoke, api.Grant{Role: "operator", Path: "sheet"})
		}, api.Denied},
		"expired account": {func(_ *testing.T, p *planttest.Plant, _, _ api.Client) {
			p.Apply("[users.op1]\nexpires = " + p.Now().Add(2*time.Minute).UTC().Format(time.RFC3339))
			p.Advance(3 * time.Minute)
		}, api.Denied},
	} {
		t.Run(name, func(t *testing.T) {
			p, user, program := askPlant(t)
			c.end(t, p, user, program)
			for _, op := range api.Declarations() {
				if op.Needs[0] != api.RunningLaunch {
					continue
				}
				if _, err := p.Conn.Call(t.Context(), api.Call{Op: op.Name, Token: program.Token}); !api.Is(err, c.code) {
					t.Errorf("%s: got %#v, want the code %s", op.Name, err, c.code)
				}
			}
		})
	}
}

func TestQuestionsAreAnsweredInAnIdleSessionAndDoNotCountAsUse(t *testing.T) {
	p, user, program := askPlant(t)
	idle := time.Duration(planttest.Do(t, user, api.Whoami, api.None{}).IdleSeconds) * time.Second
	for range 4 {
		p.Advance(idle / 3)
		planttest.Do(t, program, api.AskLog, api.LogRequest{Action: "poll"})
		if !planttest.Do(t, program, api.AskCan, api.CanRequest{Function: "print"}).Allow {
			t.Fatal("denied")
		}
	}
	planttest.Refused(t, user, api.LaunchStart, api.LaunchRequest{Path: "sheet"}, api.NotSignedIn)
	planttest.Refused(t, program, api.Menu, api.MenuRequest{}, api.NotSignedIn) // a launch's token is not a login session
}

func TestALaunchAsksOnlyForTheValuesThatItRefersToNow(t *testing.T) {
	p, user, program := askPlant(t)
	p.Set("sheet", "pw", "second", "")
	p.Set("sheet", "app.ini", "fixed", "/etc/app.ini")
	p.Set("other", "theirs", "x", "/etc/other.ini")
	for name, want := range map[string]string{"PW": "second", "app.ini": "fixed"} {
		if got := planttest.Do(t, program, api.AskConfig, api.Named{Name: name}); string(got.Data) != want {
			t.Errorf("%s is %q", name, got.Data)
		}
		planttest.WantText(t, p.LastEvent("ask.config"), `"outcome":"ok"`, `"name":"`+strings.ToLower(name), `"version":`)
	}
	for _, name := range []string{"pin", "theirs", "missing", ""} {
		planttest.Refused(t, program, api.AskConfig, api.Named{Name: name}, api.Denied)
		planttest.WantText(t, p.LastEvent("ask.config"), `"outcome":"denied"`, `"name":"`+name+`"`)
	}
	planttest.Do(t, planttest.Launch(t, user, "sheet/sign"), api.AskConfig, api.Named{Name: "pin"})
	p.Apply(strings.Replace(askPolicy, "{{secret:pw}}", "none", 1))
	planttest.Refused(t, program, api.AskConfig, api.Named{Name: "pw"}, api.Denied)
}

func TestOnlyTheApplicationThatEncryptedDecrypts(t *testing.T) {
	p, user, program := askPlant(t)
	other := planttest.Launch(t, user, "other")
	// The first calls race to make the key.
	sealed := make([]api.Bytes, 8)
	var calls sync.WaitGroup
	for i := range sealed {
		calls.Go(func() {
			sealed[i], _ = api.AskEncrypt.Call(t.Context(), other, api.Bytes{Data: []byte("the same text")})
		})
	}
	calls.Wait()
	if bytes.Equal(sealed[0].Data, sealed[1].Data) || bytes.Contains(sealed[0].Data, []byte("same")) {
		t.Errorf("got %q and %q", sealed[0].Data, sealed[1].Data)
	}
	planttest.Do(t, p.Admin, api.AppEdit, api.AppEditRequest{Name: "other", App: api.App{Name: "renamed"}})
	other.Conn = p.Open().Local()
	for _, each := range sealed {
		if got := planttest.Do(t, other, api.AskDecrypt, each); string(got.Data) != "the same text" {
			t.Errorf("decrypted %q", got.Data)
		}
	}
	p.Apply("[apps.other]\ncommand = ['true']\n[users.op1]\ngrants = ['other']")
	planttest.Refused(t, planttest.Launch(t, user, "other"), api.AskDecrypt, sealed[0], api.Invalid)
	planttest.Refused(t, program, api.AskDecrypt, sealed[0], api.Invalid)
	for i := range sealed[0].Data {
		altered := slices.Clone(sealed[0].Data)
		altered[i] ^= 1
		planttest.Refused(t, other, api.AskDecrypt, api.Bytes{Data: altered}, api.Invalid)
		planttest.Refused(t, other, api.AskDecrypt, api.Bytes{Data: sealed[0].Data[:i]}, api.Invalid)
	}
	planttest.Refused(t, other, api.AskEncrypt, api.Bytes{Data: make([]byte, api.MaxPlaintext+1)}, api.Invalid)
}

func TestWhatAProgramLogsIsItsOwnEventWithinLimits(t *testing.T) {
	p, _, program := askPlant(t)
	planttest.Do(t, program, api.AskLog, api.LogRequest{Action: "login", Object: "W-7", Detail: `{"object":"forged","changes":[]}`})
	planttest.WantText(t, p.LastEvent("log"), `"event":"log","outcome":"ok","user":"op1"`, `"path":"sheet"`,
		`"detail":{"action":"login","detail":{"changes":[],"object":"forged"},"object":"W-7"}`)
	text := func(n int) string { return strings.Repeat("x", n) }
	planttest.Do(t, program, api.AskLog, api.LogRequest{Action: text(api.MaxLogAction), Object: text(api.MaxLogObject), Detail: api.Text(text(api.MaxLogDetail - 2))})
	for field, req := range map[string]api.LogRequest{
		"no action": {Action: " "}, "the action": {Action: text(api.MaxLogAction + 1)}, "the object": {Action: "a", Object: text(api.MaxLogObject + 1)},
		"the detail": {Action: "a", Detail: api.Text(text(api.MaxLogDetail - 1))},
	} {
		planttest.WantText(t, planttest.Refused(t, program, api.AskLog, req, api.Invalid).Message, field)
	}
}

func TestAProgramCannotFillTheTrail(t *testing.T) {
	planttest.InProcessOnly(t) // the count is in memory, so one set-up is enough
	planttest.BoltOnly(t)
	p, user, program := askPlant(t)
	var ahead atomic.Int64
	start := p.Now()
	p.Options.Rehearsal.Now = func() time.Time { return start.Add(time.Duration(ahead.Load())) }
	program.Conn = p.Open().Local()
	repeat := func(n int, call func() error) (failed int64) {
		var calls sync.WaitGroup
		for range n {
			calls.Go(func() {
				if call() != nil {
					atomic.AddInt64(&failed, 1)
				}
			})
		}
		calls.Wait()
		return failed
	}
	log := func() error {
		_, err := api.AskLog.Call(t.Context(), program, api.LogRequest{Action: "print"})
		return err
	}
	if failed := repeat(5001, log); failed != 1 || len(p.Events("log")) != 5000 {
		t.Errorf("%d failed, and %d were recorded", failed, len(p.Events("log")))
	}
	planttest.Refused(t, program, api.AskConfig, api.Named{Name: "pw"}, api.Unavailable)
	planttest.Do(t, planttest.Launch(t, api.Client{Conn: program.Conn, Token: user.Token}, "sheet"), api.AskLog, api.LogRequest{Action: "print"})
	ahead.Add(int64(time.Second))
	if failed := repeat(3, log); failed != 1 {
		t.Errorf("a second later, %d of 3 failed", failed)
	}

	failed := repeat(1002, func() error {
		_, err := api.AskCan.Call(t.Context(), program, api.CanRequest{Function: "void"})
		return err
	})
	planttest.Refused(t, program, api.AskLog, api.LogRequest{}, api.Invalid)
	if failed != 0 || len(p.Events("check")) != 1000 || p.Last("log").Outcome != api.OutcomeOK {
		t.Errorf("%d questions failed, and %d were recorded", failed, len(p.Events("check")))
	}
	planttest.Do(t, program, api.LaunchExit, api.ExitRequest{Launch: program.Token})
	planttest.WantText(t, p.LastEvent("exit"), `"unrecorded_refusals":3`)
}

func TestKeysAndAccessListsOutlastRotationAndRestoring(t *testing.T) {
	p, _, program := askPlant(t)
	docs := api.ACLTarget{App: "sheet", Holder: api.Holder{User: "op1"}, Resources: []string{"docs"}}
	planttest.Do(t, p.Admin, api.ACLSet, api.ACLSetRequest{ACLTarget: docs, Allow: []string{"read"}})
	sealed := planttest.Do(t, program, api.AskEncrypt, api.Bytes{Data: []byte("kept")})
	keys := planttest.Do(t, p.Nobody(), api.IdentityKeys, api.None{})
	planttest.Fetch(t, p.Admin, planttest.Do(t, p.Admin, api.KeyRotate, api.None{}))
	backup, _ := p.Backup()
	planttest.Do(t, p.Admin, api.ACLSet, api.ACLSetRequest{ACLTarget: docs, Deny: []string{"read"}})
	if err := p.Restore(backup); err != nil {
		t.Fatal(err)
	}
	program = planttest.Launch(t, p.Login(api.LoginRequest{Name: "op1", Password: planttest.Password}), "sheet")
	if got := planttest.Do(t, program, api.AskAccess, api.AccessRequest{Action: "read", Resources: docs.Resources}); !got.Allow || len(got.Denied) > 0 {
		t.Errorf("the access list answers %+v", got)
	}
	if got := planttest.Do(t, program, api.AskDecrypt, sealed); string(got.Data) != "kept" {
		t.Errorf("decrypted %q", got.Data)
	}
	if now := planttest.Do(t, p.Nobody(), api.IdentityKeys, api.None{}); !slices.Equal(now.Keys, keys.Keys) {
		t.Errorf("the published keys changed from %v to %v", keys, now)
	}
}
