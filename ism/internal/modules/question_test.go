package modules_test

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/testkit/moduletest"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

const financePolicy = `
[apps.finance]
command = ["finance", "{{function}}"]
module = %q
[apps.finance.functions.payroll]
[apps.finance.functions.night]
rule = "false"
[apps.finance.functions.reports]
title = "Declared title"
args = ["--reports"]
[apps.finance.functions.internal]
hidden = true
[apps.sheet]
command = ["sheet"]
[roles.accountant]
grants = ["finance/*", "sheet"]
denies = ["finance/payroll"]
[users.accountant]
roles = ["accountant"]
[users.operator]
grants = ["sheet"]
`

func financePlant(t *testing.T) (*planttest.Plant, *moduletest.Module, api.Client) {
	t.Parallel()
	m := moduletest.New(t)
	p := planttest.New(t, fmt.Sprintf(financePolicy, m.URL))
	return p, m, p.SignIn("accountant")
}

func TestAModulesMenuLiesUnderItsApplicationAndObeysThePolicy(t *testing.T) {
	t.Parallel()
	m := moduletest.New(t)
	m.Answer(module.GetAccessList,
		api.Fields{"ID": "ledger/close"}, api.Fields{"ID": "invoices", "Title": "Invoices", "Title.zh": "发票\x1b[2J"}, api.Fields{"ID": "ledger/open"},
		api.Fields{"ID": "ledger"}, api.Fields{"ID": "PAYROLL"}, api.Fields{"ID": "payroll/run"}, api.Fields{"ID": "night/run"},
		api.Fields{"ID": "internal/x"}, api.Fields{"ID": "sheet/steal"}, api.Fields{"ID": "Reports", "Title": "Its own"}, api.Fields{"ID": "invoices"})
	p := planttest.New(t, fmt.Sprintf(financePolicy, m.URL))

	if got := planttest.Outline(planttest.Do(t, p.SignIn("operator"), api.Menu, api.MenuRequest{}).Items); got != "sheet*" || m.Last(module.GetAccessList).Name != "" {
		t.Errorf("without a grant the menu is %q, and the module was asked %s", got, m.Last(module.GetAccessList).Body)
	}
	menu := planttest.AwaitMenu(t, p.SignIn("accountant"), "finance* finance/ledger finance/ledger/close* finance/ledger/open* finance/invoices* "+
		"finance/sheet finance/sheet/steal* finance/reports* sheet*")
	if menu[4].Title != "发票␛[2J" || menu[7].Title != "Declared title" {
		t.Errorf("the titles are %q and %q", menu[4].Title, menu[7].Title)
	}
	if asked := m.Last(module.GetAccessList); asked.Fields["UserName"] != "accountant" || asked.Fields["Roles"] != "accountant,everyone" || asked.Sender != module.Core() {
		t.Errorf("the module was asked %s", asked.Body)
	}
}

func TestALaunchAsksTheModuleAgainAndRunsTheApplicationsOwnCommand(t *testing.T) {
	p, m, accountant := financePlant(t)
	m.Answer(module.GetAccessList, api.Fields{"ID": "Invoices", "Command": "rm", "Args": "-rf", "URL": "https://elsewhere.example/"},
		api.Fields{"ID": "payroll/run"}, api.Fields{"ID": "night"}, api.Fields{"ID": "internal/x"})
	l := planttest.Do(t, accountant, api.LaunchStart, api.LaunchRequest{Path: "FINANCE/invoices"})
	if l.Path != "finance/Invoices" || l.Function != "Invoices" || !slices.Equal(l.Command, []string{"finance", "{{function}}"}) || l.Web != nil {
		t.Errorf("launched %+v", l)
	}
	for _, path := range []string{"reports", "unlisted", "payroll/run", "payroll／run", "night", "internal/x", "/Invoices", "../sheet"} {
		planttest.Refused(t, accountant, api.LaunchStart, api.LaunchRequest{Path: "finance/" + path}, api.Denied)
	}
	planttest.Refused(t, p.SignIn("operator"), api.LaunchStart, api.LaunchRequest{Path: "finance/invoices"}, api.Denied)

	m.Offer()
	planttest.Refused(t, accountant, api.LaunchStart, api.LaunchRequest{Path: "finance/invoices"}, api.Denied)
	planttest.WantText(t, p.LastEvent("launch"), `"outcome":"denied"`, "does not offer finance/invoices")
	if n := len(p.Events("launch")); n != 11 {
		t.Errorf("11 launches left %d records", n)
	}
}

func TestAModuleThatIsDownDeniesButStopsNothing(t *testing.T) {
	p, m, accountant := financePlant(t)
	m.Offer("invoices")
	running := planttest.Launch(t, accountant, "finance/invoices")
	other := moduletest.New(t)
	reply := func(body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) }
	}
	for says, handler := range map[string]http.HandlerFunc{
		"status 500":       moduletest.Fail,
		"status 307":       http.RedirectHandler(other.URL, http.StatusTemporaryRedirect).ServeHTTP,
		"larger than 2":    reply(strings.Repeat(" ", module.MaxReply+1)),
		"DOCTYPE":          reply(`<!DOCTYPE a [<!ENTITY b "c">]><ReturnObjects/>`),
		"ID of object 2":   reply(`{"objects":[{"ID":"invoices"},{"ID":"../sheet"}]}`),
		"did not answer w": moduletest.Hang,
	} {
		m.Instead(handler)
		planttest.WantText(t, planttest.Refused(t, accountant, api.LaunchStart, api.LaunchRequest{Path: "finance/invoices"}, api.Denied).Message, "unavailable", says)
	}
	if other.Last(module.GetAccessList).Name != "" {
		t.Error("a redirect was followed")
	}
	m.Instead(moduletest.Fail)
	planttest.Refused(t, accountant, api.LaunchStart, api.LaunchRequest{Path: "finance"}, api.Denied)
	planttest.AwaitMenu(t, accountant, "finance! sheet*")
	if seen := planttest.Do(t, p.Nobody(), api.Watch, api.WatchRequest{Launch: running.Token}); seen.Ended != "" {
		t.Errorf("the running program was told %q", seen.Ended)
	}
	if can := planttest.Do(t, running, api.AskCan, api.CanRequest{Function: "invoices"}); can.Allow {
		t.Error("a question was allowed while the module is down")
	}
	if who := planttest.Do(t, running, api.AskWhoami, api.None{}); !slices.Equal(who.Functions, []string{"internal"}) {
		t.Errorf("the functions are %q", who.Functions)
	}

	m.Instead(nil)
	p.Advance(10 * time.Second)
	planttest.AwaitMenu(t, accountant, "finance* finance/invoices* sheet*")
	planttest.Do(t, p.Admin, api.RoleRevoke, api.Grant{Role: "accountant", Path: "finance/*"})
	if seen := planttest.Do(t, p.Nobody(), api.Watch, api.WatchRequest{Launch: running.Token}); !seen.Stop {
		t.Error("a removed grant did not stop a module's function")
	}
}

func TestNobodyWaitsForAModuleThatHangs(t *testing.T) {
	p, hung, _ := financePlant(t)
	hung.Instead(moduletest.Hang)
	healthy := moduletest.New(t)
	healthy.Offer("leave")
	p.Apply(fmt.Sprintf("[apps.hr]\ncommand = ['hr']\nmodule = %q\n[users.accountant]\ngrants = ['hr']", healthy.URL))

	accountant := p.SignIn("accountant")
	// If the watch or the menu had waited for the module's deadline, it would no longer show "?".
	if got := planttest.Outline(planttest.Do(t, accountant, api.Watch, api.WatchRequest{}).Menu); got != "finance? sheet* hr?" {
		t.Errorf("the first watch shows %q", got)
	}
	planttest.WantText(t, planttest.Outline(planttest.Do(t, p.SignIn("accountant"), api.Menu, api.MenuRequest{}).Items), "finance? sheet*")
	if got := healthy.Next(); got.Name != module.Login {
		t.Errorf("the other module got %s", got.Body)
	}
	planttest.Launch(t, accountant, "sheet")
	planttest.Launch(t, accountant, "hr/leave")
	planttest.AwaitMenu(t, accountant, "finance! sheet* hr* hr/leave*")
}

func TestARunningFunctionOfAModuleFollowsARename(t *testing.T) {
	p, m, accountant := financePlant(t)
	m.Offer("invoices")
	running := planttest.Launch(t, accountant, "finance/invoices")
	app := planttest.Do(t, p.Admin, api.AppGet, api.Named{Name: "finance"})
	app.Name = "accounts"
	planttest.Do(t, p.Admin, api.AppEdit, api.AppEditRequest{Name: "finance", App: app})
	if who := planttest.Do(t, running, api.AskWhoami, api.None{}); who.App != "accounts" || who.Function != "invoices" || !slices.Contains(who.Functions, "invoices") {
		t.Errorf("after the rename: %+v", who)
	}
	if status := planttest.Do(t, p.Admin, api.ModuleStatus, api.None{}).Items; len(status) != 1 || status[0].Name != "accounts" {
		t.Errorf("the modules are %+v", status)
	}
}

func TestCheckAsksTheModuleToo(t *testing.T) {
	p, m, _ := financePlant(t)
	m.Offer("invoices", "payroll")
	for path, want := range map[string]bool{"finance/invoices": true, "finance/reports": false, "finance/payroll": false, "finance/internal": true} {
		if d := planttest.Do(t, p.Admin, api.Check, api.CheckRequest{Question: api.Question{User: "accountant", Path: path}}); d.Allow != want {
			t.Errorf("%s: %+v", path, d)
		}
	}
}

func TestEachTryOfAnEventIsSignedForItsBytesAndItsModule(t *testing.T) {
	p, m, accountant := financePlant(t)
	var keys jose.JSONWebKeySet
	published, _ := json.Marshal(planttest.Do(t, p.Nobody(), api.IdentityKeys, api.None{}))
	if err := json.Unmarshal(published, &keys); err != nil {
		t.Fatal(err)
	}
	planttest.Launch(t, accountant, "finance")
	ids := map[string]bool{}
	for _, got := range []moduletest.Received{m.Next(), m.Last(module.GetAccessList)} {
		signed, err := jose.ParseSignedCompact(got.Signature, []jose.SignatureAlgorithm{jose.EdDSA})
		if err != nil {
			t.Fatal(err)
		}
		payload, err := signed.Verify(keys)
		var claims struct {
			Aud, Jti, SHA256 string
			Iat, Exp         int64
		}
		if err != nil || json.Unmarshal(payload, &claims) != nil {
			t.Fatalf("verifying: %v", err)
		}
		digest := sha256.Sum256(got.Body)
		if claims.Aud != "module:finance" || claims.SHA256 != base64.RawURLEncoding.EncodeToString(digest[:]) || claims.Exp-claims.Iat != 120 || ids[claims.Jti] {
			t.Errorf("the claims are %s", payload)
		}
		ids[claims.Jti] = true
	}
}

func TestAModulesAddressAndFormatAreChecked(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "")
	for keys, says := range map[string]string{
		`module = "http://finance.example/events"`:     "needs https",
		`module = "http://127.0.0.1.example/"`:         "needs https",
		`module = "https://a:hunter2@finance.example"`: "a user name or a password",
		`module = "finance.example"`:                   "not a URL",
		`module_format = "yaml"`:                       "not json or xml",
	} {
		err := planttest.Refused(t, p.Admin, api.Apply, api.ApplyRequest{Policy: planttest.Policy(t, "[apps.finance]\n"+keys)}, api.Invalid)
		planttest.WantText(t, err.Message, says)
		if strings.Contains(err.Message, "hunter2") {
			t.Errorf("the password is in %q", err.Message)
		}
	}
}

func TestAProgramAsksItsOwnModuleAboutContent(t *testing.T) {
	p, m, accountant := financePlant(t)
	running := planttest.Launch(t, accountant, "finance")
	m.Answer(module.ActionToTable, api.Fields{"allow": "TRUE"})
	m.Answer(module.ActionToFile, api.Fields{"Allow": "false", "Reason": "the year is closed"})

	req := api.ContentRequest{Action: "update", Name: "ledger", Fields: api.Fields{"UserName": "admin"}}
	reply, asked := planttest.Do(t, running, api.AskTable, req), m.Last(module.ActionToTable).Fields
	if !reply.Allow || asked["UserName"] != "accountant" || asked["Data.UserName"] != "admin" || asked["Table"] != "ledger" || asked["Action"] != "update" {
		t.Errorf("asked %v, and got %+v", asked, reply)
	}
	reply = planttest.Do(t, running, api.AskFile, req)
	if reply.Allow || reply.Reason != "the year is closed" {
		t.Errorf("got %+v", reply)
	}
	planttest.WantText(t, p.LastEvent("check"), `"outcome":"denied"`, `"user":"accountant"`, `"file":"ledger"`, "the year is closed")

	for _, vague := range [][]api.Fields{nil, {{"Allow": "yes"}}, {{"Allow": "true"}, {"Allow": "false"}}} {
		m.Answer(module.ActionToTable, vague...)
		if planttest.Do(t, running, api.AskTable, req).Allow {
			t.Errorf("%v was taken for a yes", vague)
		}
	}
	planttest.Refused(t, planttest.Launch(t, accountant, "sheet"), api.AskTable, req, api.Denied)
}

func TestAnAuditorGetsEachModulesOwnLog(t *testing.T) {
	p, m, _ := financePlant(t)
	failing := moduletest.New(t)
	failing.Instead(moduletest.Fail)
	p.Apply(fmt.Sprintf("[settings]\ntimezone = 'Asia/Shanghai'\n[apps.hr]\nmodule = %q", failing.URL))
	m.Answer(module.GetLog, api.Fields{"Time": "2026-03-02 10:00:00", "Action": "second"}, api.Fields{"Time": "2026-03-02T01:00:00Z", "Action": "first"},
		api.Fields{"Time": "2026-03-03T00:00:00+08:00", "Action": "outside"})

	got := planttest.Do(t, p.Admin, api.ModuleLog, api.ModuleLogRequest{User: "ACCOUNTANT", Since: "2026-03-02", Until: "2026-03-02"}).Items
	text, _ := json.Marshal(got)
	if want := `[{"module":"finance","records":[{"time":"2026-03-02T01:00:00Z","action":"first"},{"time":"2026-03-02T02:00:00Z","action":"second"}]},` +
		`{"module":"hr","records":[],"unavailable":"it answered with the status 500"}]`; string(text) != want {
		t.Errorf("got %s", text)
	}
	if asked := m.Last(module.GetLog).Fields; asked["UserName"] != "accountant" || asked["Since"] != "2026-03-01T16:00:00Z" {
		t.Errorf("the module was asked %v", asked)
	}
}
