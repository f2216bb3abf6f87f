package policy_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// source is a policy.Source of one application, which the role "Staff" grants.
type source struct{ app *api.App }

func (s source) Role(name string) *api.Role {
	switch name {
	case "Staff":
		return &api.Role{Name: name, Grants: []string{s.app.Name + "/*"}}
	case api.RoleEveryone:
		return &api.Role{Name: name}
	}
	return nil
}

func (s source) App(name string) *api.App {
	if name == s.app.Name {
		return s.app
	}
	return nil
}

func subjectOf(t *testing.T, app api.App, roles ...string) (policy.Policy, *policy.Subject) {
	t.Helper()
	if err := policy.CheckApp(&app); err != nil {
		t.Fatal(err)
	}
	shared := policy.Shared{Zone: time.FixedZone("plant", 8*3600), Params: map[string]api.Value{"limit": "10", "site": `"dam"`}}
	p := policy.New(shared, source{&app})
	user := &api.User{Name: "op1", Roles: roles, Attributes: map[string]api.Value{"grade": "7", "quote": `"a\"b"`, "skills": `["weld"]`}}
	return p, p.Subject(user, time.Date(2026, 12, 20, 17, 5, 0, 0, time.UTC))
}

func TestRulesReadUserStationTimeAndParameters(t *testing.T) {
	facts := policy.Facts{Station: "hall", IP: "10.1.2.3", Asked: true, Form: map[string]api.Value{"total": "19.5", "n": "3"}}
	for rule, want := range map[string]string{
		`time.day == "Mon" && time.hour == 1 && time.minute == 5 && time.date == "2026-12-21"`: "holds",
		`time["day"] == "Mon" && has(station.name) && station.name == "hall"`:                  "holds",
		`in_network(station.ip, "10.1.0.0/16") && !in_network(station.ip, "10.2.0.0/16")`:      "holds",
		`param.limit == 20 && param.site == "dam"`:                                             "holds",
		`"STAFF" in user.roles && "everyone" in user.roles && !("admin" in user.roles)`:        "holds",
		`user.roles.exists(r, r.startsWith("St"))`:                                             "holds",
		`user.grade > 6.5 && user.quote == 'a"b' && "weld" in user.skills`:                     "holds",
		`form.total < param.limit && form.n + 1 == 4`:                                          "holds",
		`has(user.title) && user.title == "x"`:                                                 "does not hold",
		`user.title != "Guest"`:                                                                "no such key: title",
		`user.grade`:                                                                           "neither true nor false",
		`in_network(station.name, "10.0.0.0/8")`:                                               "not an IP address",
		strings.Repeat(`[0,1,2,3,4,5,6,7,8,9].all(x, `, 8) + "true" + strings.Repeat(")", 8):   "cost limit",
	} {
		p, s := subjectOf(t, api.App{Name: "a", Params: map[string]api.Value{"limit": "20"}, Functions: []api.Function{{Path: "f", DataRule: rule}}}, "Staff")
		d := s.Decide(p.Node("a/f"), facts)
		if why := d.Reasons[len(d.Reasons)-1]; d.Allow != (want == "holds") || !strings.Contains(why, want) {
			t.Errorf("got %v: %s; want %q", d.Allow, why, want)
		}
		if !s.Permits(p.Node("a/f"), policy.Facts{}) {
			t.Errorf("%s bound a launch", rule)
		}
	}
}

func TestAFaultyRuleIsRefusedWithItsPosition(t *testing.T) {
	for _, c := range []struct {
		kind       api.RuleKind
		rule, want string
	}{
		{api.NodeRule, `user.title = "x"`, "column 12: a comparison is written =="},
		{api.NodeRule, `user.title ==`, "column 14: it ends too soon"},
		{api.NodeRule, `(true`, "missing ')' at the end"},
		{api.NodeRule, `true and false`, "column 6: unexpected 'and'"},
		{api.NodeRule, "true &&\n  usr.title == 'x'", "line 2, column 3: undeclared reference to 'usr'"},
		{api.NodeRule, `time.hour == "8"`, "no matching overload"},
		{api.NodeRule, `time.weekday == "Mon"`, "no weekday"},
		{api.NodeRule, `station.address == "x"`, "no address"},
		{api.NodeRule, `form.total < 1`, "cannot read form"},
		{api.NodeRule, `in_network(station.ip, "10.1.0.0")`, "not a network"},
		{api.NodeRule, `user.name.matches("(")`, "invalid matches argument"},
		{api.DataRule, `form.a.replace("", form.a) == ""`, "replace is not available"},
		{api.DataRule, `form.list.join(form.a) == ""`, "join is not available"},
		{api.DataRule, `"%s%s".format([form.a, form.a]) == ""`, "format is not available"},
		{api.NodeRule, `1 + 1`, "not true or false"},
		{api.NodeRule, "true" + strings.Repeat(" ", policy.MaxRuleLength-3), "exceeds limit"},
		{api.AutoRule, `time.hour < 8`, "cannot read time"},
		{api.AutoRule, `"a" in user.roles`, "inherit"},
	} {
		if _, err := policy.ParseRule(c.rule, c.kind); err == nil || !strings.Contains(err.Message, c.want) {
			t.Errorf("%.60s: got %v, want %q", c.rule, err, c.want)
		}
	}
}

func TestTitlesFallBack(t *testing.T) {
	_, s := subjectOf(t, api.App{Name: "a", Title: "plain", Titles: map[string]string{"zh": "zh", "zh_TW": "zh-TW", "pt-BR": "pt-BR"}}, "Staff")
	for locale, want := range map[string]string{
		"": "plain", "C": "plain", "fr": "plain", "not a locale": "plain",
		"zh_CN.UTF-8": "zh", "ZH-tw": "zh-TW", "zh-HK": "zh-TW", "zh-Hant": "zh-TW", "pt": "pt-BR", "pt_PT@euro": "pt-BR",
	} {
		if got := s.Menu(policy.Facts{}, locale)[0].Title; got != want {
			t.Errorf("%q reads %q, want %q", locale, got, want)
		}
	}
}

func TestAMissingRoleDeniesEverything(t *testing.T) {
	p, s := subjectOf(t, api.App{Name: "a"}, "Staff", "lost")
	if d := s.Decide(p.Node("a"), policy.Facts{}); d.Allow || !strings.Contains(d.Reasons[0], "lost is missing") {
		t.Errorf("got %+v", d)
	}
}

func TestARoleDecisionAllocatesNothing(t *testing.T) {
	p, s := subjectOf(t, api.App{Name: "a", Functions: []api.Function{{Path: "f"}}}, "Staff")
	checker := p.Checker(func(string) *api.User { return s.User }, time.Now(), policy.Facts{})
	allocations := testing.AllocsPerRun(10, func() {
		if !checker.Permits("OP1", "A/f") || checker.Permits("OP1", "icp/users") {
			t.Fatal("wrong answer")
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestFunctionsNestUpToTheLimit(t *testing.T) {
	for depth, ok := range map[int]bool{policy.MaxDepth: true, policy.MaxDepth + 1: false} {
		app := api.App{Name: "a", Functions: []api.Function{{Path: strings.Repeat("g/", depth-1) + "f"}}}
		if err := policy.CheckApp(&app); (err == nil) != ok || ok && len(app.Functions) != depth {
			t.Errorf("depth %d: %v, with %d functions", depth, err, len(app.Functions))
		}
	}
}

func TestARuleMaySpendItsCostLimitAndNoMore(t *testing.T) {
	const perMember = 5 // and a few for the rest of the rule
	testenv.Edge(t, policy.MaxRuleCost/perMember-1, "cost limit", func(n int) error {
		list := api.Value("[1" + strings.Repeat(",1", n-1) + "]")
		p, s := subjectOf(t, api.App{Name: "a", Params: map[string]api.Value{"list": list}, Rule: "param.list.all(x, x == 1)"}, "Staff")
		if d := s.Decide(p.Node("a"), policy.Facts{}); !d.Allow {
			return errors.New(strings.Join(d.Reasons, "; "))
		}
		return nil
	})
}
