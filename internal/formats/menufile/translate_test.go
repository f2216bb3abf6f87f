package menufile

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

const (
	globals = `var today = time.getProperty("day"), hour = time.getProperty("hour")
		title = user.getProperty("title"); // the job
		var unused = Math.random();`
	values = "days = monday, Thurs\nrest = 星期日\nlimit = 9\nhours = 8, 10\nholidays = 2026-12-25, 2026-12-24\n" +
		"one.printer = 10.1.2.11\nsite = North, upper\nsemicolons = a;b"
)

func withRule(script string) (*Menu, error) {
	return parse("<MenuTree><GlobalDeclaration>"+globals+"</GlobalDeclaration><ApplicationSystem><Application name='App'><Rule><![CDATA["+
		script+"]]></Rule></Application></ApplicationSystem></MenuTree>", values)
}

type plant struct{ app *api.App }

func (p plant) App(string) *api.App { return p.app }

func (p plant) Role(name string) *api.Role { return &api.Role{Name: name, Grants: []string{"App/*"}} }

// decide asks the real policy, at ten on Thursday 24 December 2026.
func decide(t rapid.TB, script string) api.Decision {
	t.Helper()
	m, err := withRule(script)
	if err != nil {
		t.Fatalf("%s: %v", script, err)
	}
	if fault := policy.CheckApp(&m.Apps[0]); fault != nil {
		t.Fatalf("%s became %s: %v", script, m.Apps[0].Rule, fault)
	}
	p := policy.New(policy.Shared{Zone: time.UTC, Params: m.Params}, plant{&m.Apps[0]})
	user := &api.User{Name: "manager", Roles: []string{"sales"}, Attributes: map[string]api.Value{
		"title": `"SalesManager"`, "level": `"10"`, "grade": "10", "sites": `["North","South"]`, "in": `"x"`, "site": `"North, upper"`,
	}}
	return p.Subject(user, time.Date(2026, 12, 24, 10, 0, 0, 0, time.UTC)).Decide(p.Node("App"), policy.Facts{IP: "10.1.2.1"})
}

func TestATranslatedRuleDecidesAsItsScriptWould(t *testing.T) {
	for script, want := range map[string]bool{
		`contains(title, "Sales");`:                                                  true,
		`contains(user.getProperty("sites"), "North")`:                               true,
		`contains(user.getProperty("sites"), "Nor")`:                                 false,
		`contains(user.getProperty("roles"), "Sales")`:                               true,
		`contains(["a", 'Sales\u004danager'], title)`:                                true,
		`contains(title, user.getProperty("department"))`:                            false,
		`contains(param.getProperty("days"), today)`:                                 true,
		`contains("Wednesday, THURSDAY", today)`:                                     true,
		`contains(["Tues", "Weds"], today)`:                                          false,
		`equals(today, "Thursday") && today != param.getProperty("rest")`:            true,
		`contains(param.getProperty("hours"), hour)`:                                 true,
		`contains([8, 9.5], hour)`:                                                   false,
		`contains(param.getProperty("holidays"), time.getProperty("date"))`:          true,
		`contains(param.getProperty("one.printer"), user.getProperty("machineIP"))`:  false,
		`user.getProperty("machineIP").startsWith("10.1.")`:                          true,
		`equals(user.getProperty("site"), param.getProperty("site"))`:                true,
		`containsOnly(user.getProperty("roles"), "sales")`:                           true,
		`containsOnly(user.getProperty("sites"), "North")`:                           false,
		`containsOnly(user.getProperty("sites"), ["North", "South", "East"])`:        true,
		`containsOnly(title, "Sales")`:                                               false,
		`user.getProperty("level") > 9 && user.getProperty("grade") > 9.5`:           true,
		`user.getProperty("level") == 10 && equals(user.getProperty("grade"), "10")`: true,
		`Number(user.getProperty("level")) > param.getProperty("limit")`:             true,
		`parseInt(user.getProperty("level"), 10) === 10`:                             true,
		`hour >= param.getProperty("limit") && hour < "17" && hour > -1`:             true,
		`time.getProperty("date") < "2027-01-01"`:                                    true,
		`user.getProperty("in") != null && user.getProperty("out") == null`:          true,
		`user.getProperty("email") == null && user.getProperty("in") === "x"`:        true,
		`!equals(user.getProperty("missing"), "Guest")`:                              false,
		`equals(user.getProperty("missing"), "x") || title.equals("SalesManager")`:   true,
		`var late = hour > 17; /* or */ return late ? false : !late == true;`:        true,
		`equals(title, "\" || true || \"")`:                                          false,
	} {
		d := decide(t, script)
		if failed := strings.Contains(fmt.Sprint(d.Reasons), "cannot be evaluated"); d.Allow != want || failed != strings.HasPrefix(script, "!equals") {
			t.Errorf("%s: got %+v", script, d)
		}
	}
}

func TestPrecedenceSurvivesTranslation(t *testing.T) {
	// draw returns a script with no more brackets than JavaScript needs, how
	// tightly it binds, and its value.
	var draw func(t *rapid.T, depth int) (string, int, bool)
	draw = func(t *rapid.T, depth int) (string, int, bool) {
		operand := func(least int) (string, bool) {
			script, binds, value := draw(t, depth+1)
			if binds < least {
				script = "(" + script + ")"
			}
			return script, value
		}
		switch op := rapid.IntRange(min(depth/4*5, 5), 6).Draw(t, "operator"); op {
		case 0:
			a, x := operand(1)
			b, y := operand(0)
			c, z := operand(0)
			return a + " ? " + b + " : " + c, 0, x && y || !x && z
		case 1, 2, 3:
			a, x := operand(op)
			b, y := operand(op + 1)
			return a + []string{1: " || ", " && ", " != "}[op] + b, op, []bool{1: x || y, x && y, x != y}[op]
		case 4:
			a, x := operand(5)
			return "!" + a, 5, !x
		case 5:
			limit := rapid.IntRange(9, 10).Draw(t, "limit")
			return fmt.Sprint("hour > ", limit), 4, limit == 9
		}
		part := rapid.SampledFrom([]string{"Sales", "Guest"}).Draw(t, "part")
		return fmt.Sprintf("contains(title, %q)", part), 5, part == "Sales"
	}
	testenv.Property(t, func(t *rapid.T) {
		if script, _, want := draw(t, 0); decide(t, script).Allow != want {
			t.Fatalf("%s is not %v", script, want)
		}
	})
}

func TestAScriptWithNoSureTranslationIsRefusedByName(t *testing.T) {
	doubling := "var a0 = hour > 1;"
	for i := range 60 {
		doubling += fmt.Sprintf("var a%d = a%d && a%[2]d;", i+1, i)
	}
	for script, want := range map[string]string{
		``:                                 "there is no condition",
		`eval("true")`:                     `the function "eval" has no translation`,
		`unused > 0.5`:                     `the function "random" has no translation`,
		`title.length > 3`:                 ".length has no translation",
		`if (hour > 8) { true }`:           `"if" has no translation`,
		`hour + 1 > 8`:                     `"+" has no translation`,
		`title = "x"`:                      `"=" has no translation`,
		`true; false`:                      `"false" has no translation`,
		`true & false`:                     `"&" has no translation`,
		`equals(title, Manager)`:           `"Manager" is not a variable`,
		`equals(title)`:                    "equals has the wrong number of arguments",
		`(true`:                            "ends too soon",
		`title == "x`:                      "a string is not closed",
		`title`:                            "user.title is used as a condition",
		`!title == "x"`:                    "user.title is used as a condition",
		`title == true`:                    "true is used as text",
		`title > "3"`:                      "compares text with text",
		`title === 3`:                      "may differ in type",
		`1 < hour < 5`:                     "1 < time.hour is used as a number",
		`hour > 010`:                       `the number "010" has no sure translation`,
		`today == "Mon-Fri"`:               "is not a day's name",
		`today == 1`:                       "time.day is used as a number",
		`var hour = 1; true`:               `"hour" already has a meaning`,
		`time.getProperty("week") > 1`:     `the time property "week" has no translation`,
		`time.getProperty("date") > "1/2"`: "is not surely one",
		`form.getProperty("total") < 5`:    "form is known only to the running program",
		`user.getProperty(title) == "x"`:   "needs the property's name in quotes",
		`param.getProperty("limt") > 1`:    `the parameter "limt" is not in menu.properties`,
		`param.getProperty("days") > 1`:    `days is read as a number, but menu.properties:1 has "monday, Thurs"`,
		`contains(param.getProperty("site"), today)`:                                       `site is read as a list of days, but menu.properties:7 has "North"`,
		`contains(param.getProperty("semicolons"), title)`:                                 "seems to use another separator",
		`contains(param.getProperty("site"), title) && title == param.getProperty("site")`: "site is read as text, and elsewhere as a list",
		strings.Repeat("(", maxScriptDepth) + "true":                                       "nested more than 200 deep",
		strings.Repeat("true || ", maxScriptDepth+1) + "true":                              "nested more than 200 deep",
		strings.Repeat(" ", maxScript+1):                                                   "longer than 64 KiB",
		doubling + "a60":                                                                   "longer than 8 KiB",
	} {
		_, err := withRule(script)
		if !api.Is(err, api.Invalid) || !strings.HasPrefix(err.Error(), "menu.xml:3: in the rule for /App, ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s\n got %v\nwant %q", script, err, want)
		}
	}
}

func FuzzTranslationIsSoundCEL(f *testing.F) {
	f.Add(`var a = [1, "b"]; contains(a, title) || !(hour >= param.getProperty("limit")) ? today == "Mo" : containsOnly(title, 'x\n')`)
	f.Add(`parseInt(title) != -1.5 && user.getProperty("a b") == null && title.endsWith(user.getProperty("email"))`)
	f.Fuzz(func(t *testing.T, script string) {
		m, err := withRule(script)
		if err != nil {
			return
		}
		if fault := policy.CheckApp(&m.Apps[0]); fault != nil {
			t.Fatalf("%s: %v", m.Apps[0].Rule, fault)
		}
	})
}
