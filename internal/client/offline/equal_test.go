package offline_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"pgregory.net/rapid"

	"github.com/icp/icp/internal/policy/onetime"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// The ISM stays up behind the cut cable, and gets the same calls as the station.
// Where the two differ on purpose, a comment says so.
func TestTheStationDecidesAsTheISMWould(t *testing.T) {
	t.Parallel()
	testenv.Lengthy(t)
	testenv.Property(t, func(rt *rapid.T) {
		c := &comparison{station: stationOf(testenv.Case(t, rt), controlRoom), rt: rt}
		c.pass(c.Now().Truncate(7 * day).Add(7 * day).Sub(c.Now())) // to a Monday, so that a seed gives the same times
		c.applyPolicy()
		if op := c.signIn("operator1"); rapid.Bool().Draw(rt, "second factor") {
			c.codeKey, _ = c.Enroll(op)
		}
		c.cut()
		c.compareGuesses()
		c.wait(time.Duration(rapid.IntRange(0, 45).Draw(rt, "hours later"))*time.Hour + 5*time.Minute) // past any lock-out
		c.compareWork()
	})
}

// A comparison is one case of the property.
type comparison struct {
	*station
	rt      *rapid.T
	file    string // the generated apps.toml
	exempt  bool   // the user is never locked out
	codeKey string
}

// tokens are what the station and the ISM gave for the same call.
type tokens struct{ station, ism string }

func oneOf[T any](c *comparison, label string, values ...T) T {
	return rapid.SampledFrom(values).Draw(c.rt, label)
}

// The generated application has these functions. Those below g may have safeguards.
var functions = []string{"a", "a/x", "a/y", "b", "g", "g/z"}

func mayBeGuarded(path string) bool { return strings.Contains("/"+path+"/", "/g/") }

func (c *comparison) applyPolicy() {
	entries := []string{"alarms/*", "alarms/a/*", "ledger", "alarms"}
	for _, f := range functions {
		entries = append(entries, "alarms/"+f)
	}
	list := func() string {
		text, _ := json.Marshal(rapid.SliceOfNDistinct(rapid.SampledFrom(entries), 0, 2, rapid.ID).Draw(c.rt, "entries"))
		return string(text)
	}
	rule := func() string {
		return oneOf(c, "rule", "", "", "", "true", "time.hour < 12", "time.minute >= 30", "time.day in param.days", "station.name == 'hall'",
			"station.name == 'dam'", "in_network(station.ip, '10.1.0.0/16')", "'first' in user.roles", "user.grade > 2", "user.missing == 1")
	}
	hoursAhead := func(least int) string {
		hours := rapid.IntRange(least, 100).Draw(c.rt, "hours")
		return c.Now().Add(time.Duration(hours)*time.Hour + 30*time.Minute + 15*time.Second).UTC().Format(time.RFC3339)
	}
	exemptRoles := oneOf(c, "exempt roles", "[]", "[]", "['first']")
	c.exempt = exemptRoles != "[]"
	c.file = fmt.Sprintf("[settings]\ntimezone = %q\nlockout_after = %d\nlockout_time = '105s'\nlockout_exempt_roles = %s\n",
		oneOf(c, "zone", "UTC", "Asia/Kolkata", "America/Denver"), oneOf(c, "limit", 3, 4), exemptRoles)
	c.file += fmt.Sprintf("[params]\ndays = ['Mon', 'Wed', 'Fri', 'Sat']\n[apps.pump]\nessential = true\n"+
		"[apps.alarms]\nessential = true\nallow_args = %t\nrule = %q\n", rapid.Bool().Draw(c.rt, "allow_args"), rule())
	web := rapid.Bool().Draw(c.rt, "web")
	if web {
		c.file += "mode = 'web'\nurl = 'http://alarms.example/ui/'\nheaders = { X-Key = '{{secret:alarms.ini}}' }\n"
	} else {
		c.file += "command = ['alarms', '{{file:alarms.ini}}']\n"
	}
	for _, f := range functions {
		c.file += fmt.Sprintf("[apps.alarms.functions.%q]\nrule = %q\ndata_rule = %q\nhidden = %t\n",
			f, rule(), oneOf(c, "data rule", "", "data.unit == 1", "form.unit == 1"), oneOf(c, "hidden", false, false, false, true))
		if web && oneOf(c, "has its own page", true, true, false) {
			c.file += fmt.Sprintf("href = %q\n", f)
		}
		if mayBeGuarded(f) {
			c.file += oneOf(c, "safeguard", "reauth = true\n", "", "approval = 'lead'\n")
		}
	}
	c.file += fmt.Sprintf("[roles.operator]\n[roles.base]\ngrants = %s\n[roles.first]\ninherits = ['base']\ngrants = %s\n[roles.second]\ngrants = %s\n"+
		"[roles.senior]\nauto = 'user.grade > 1'\ngrants = %s\ndenies = %s\n"+
		"[[separations]]\nname = 'apart'\nroles = ['first', 'second']\nmax = 1\nkind = 'dynamic'\n",
		list(), list(), list(), list(), strings.ReplaceAll(list(), "/*", ""))
	c.file += fmt.Sprintf("[users.operator1]\nroles = ['first', 'second']\ngrants = %s\nattributes = { grade = %d }\nrole_until = { second = %s }\nexpires = %s\n",
		oneOf(c, "own grants", "['pump', 'alarms/*']", "['pump']"), oneOf(c, "grade", 1, 2, 3), hoursAhead(1), hoursAhead(26))
	c.Apply(c.file)
}

// wait moves the clocks on by about d, to the start of a code's period. The
// clocks also run by themselves, and no period or minute may end between two calls.
func (c *comparison) wait(d time.Duration) {
	if now := c.Now(); d > 0 {
		c.Advance(now.Add(d).Truncate(onetime.Period).Sub(now))
	}
}

func (c *comparison) code(stepsAhead int) string {
	code, _ := totp.GenerateCode(c.codeKey, c.Now().Add(time.Duration(stepsAhead)*onetime.Period))
	return code
}

// stationWords are what a station adds to the ISM's refusals.
var stationWords = strings.NewReplacer(", or that user cannot work offline here", "", " while the ISM cannot be reached", "")

// compare makes one call on both sides, and fails unless they answer alike. Of
// a reply it compares what view returns. Of a refusal it compares the code, and
// with sameWords also the message and the field. It reports whether the call succeeded.
func compare[Request, Reply any](c *comparison, as tokens, op api.Op[Request, Reply], req Request, sameWords bool, view func(Reply) any) (station, ism Reply, ok bool) {
	call := func(conn api.Conn, token string) (Reply, string) {
		reply, err := op.Call(c.rt.Context(), api.Client{Conn: conn, Token: token}, req)
		ok = err == nil
		switch {
		case ok:
			text, _ := json.Marshal(view(reply))
			return reply, string(text)
		case sameWords:
			refusal := api.AsError(err)
			return reply, fmt.Sprint(refusal.Code, ": ", stationWords.Replace(refusal.Message), refusal.Field)
		}
		return reply, string(api.AsError(err).Code)
	}
	station, got := call(c.conn, as.station)
	ism, want := call(c.ism, as.ism)
	if got != want {
		c.rt.Fatalf("%s %+v\nthe station says %s\nthe ISM says     %s\nof\n%s", op.Name, req, got, want, c.file)
	}
	return station, ism, ok
}

func (c *comparison) compareSignIn(req api.LoginRequest) (_ tokens, ok bool) {
	// To an exempt user's wrong code, a station says that the name is locked out.
	station, ism, ok := compare(c, tokens{}, api.Login, req, !c.exempt || req.Code == "", func(in api.LoginReply) any { return in.Session.Roles })
	return tokens{station.Token, ism.Token}, ok
}

// compareGuesses covers the lock-out and the one-time code.
func (c *comparison) compareGuesses() {
	c.wait(onetime.Period)
	guesses := oneOf(c, "guesses", 10, 6, 0)
	nextDay := rapid.IntRange(0, 20).Draw(c.rt, "the guess that comes a day later")
	for i := range guesses {
		c.wait(oneOf(c, "pause", 0, 0, onetime.Period, 3*onetime.Period))
		if i == nextDay {
			c.wait(25 * time.Hour)
		}
		if c.exempt { // the ISM waits for the end of a pause, and a station refuses at once
			c.wait(2 * onetime.Period)
		}
		req := api.LoginRequest{Name: "operator1", Password: oneOf(c, "password", "a guess", password)}
		if c.codeKey != "" {
			req.Password = oneOf(c, "password before a code", password, password, "a guess")
			req.Code = oneOf(c, "code", c.code(0), c.code(1), c.code(-1), c.code(2), c.code(-2), c.code(0)[:3]+" "+c.code(0)[3:], "")
		}
		c.compareSignIn(req)
	}
}

// compareWork covers the menu, launches, and what the launched programs ask.
func (c *comparison) compareWork() {
	req := api.LoginRequest{Name: "operator1", Password: password, Roles: oneOf(c, "roles", []string{"first"}, nil, []string{"second"}, []string{"first", "second"})}
	if c.codeKey != "" {
		req.Code = c.code(0)
	}
	session, ok := c.compareSignIn(req)
	if !ok {
		return
	}
	compare(c, session, api.Menu, api.MenuRequest{}, true, func(menu api.List[api.MenuItem]) any {
		return slices.DeleteFunc(menu.Items, func(item api.MenuItem) bool { return !item.Essential })
	})
	for range 3 {
		req := launching(strings.TrimSuffix("alarms/"+oneOf(c, "path", slices.Concat([]string{""}, functions, []string{"nothing"})...), "/"))
		req.Args = oneOf(c, "args", nil, nil, []string{"--all"})
		if mayBeGuarded(req.Path) {
			req.Password = oneOf(c, "password again", password, "")
		}
		// Each side has its own words for a safeguard, here and below.
		station, ism, ok := compare(c, session, api.LaunchStart, req, !mayBeGuarded(req.Path), func(l api.Launch) any {
			l.ID, l.Token = "", ""
			return l
		})
		if ok {
			c.compareQuestions(tokens{station.Token, ism.Token}, ism.Web != nil)
			planttest.Do(c.t, c.as(session.station), api.LaunchExit, api.ExitRequest{Launch: station.Token})
			planttest.Do(c.t, api.Client{Conn: c.ism, Token: session.ism}, api.LaunchExit, api.ExitRequest{Launch: ism.Token})
		}
	}
}

func (c *comparison) compareQuestions(launch tokens, web bool) {
	compare(c, launch, api.AskWhoami, none, true, func(who api.Asker) any {
		who.Identity, who.IdentityExpires = "", time.Time{} // only the ISM can sign one
		return who
	})
	for range 3 {
		if web {
			path := oneOf(c, "page", "/ui/g/z", "/ui/a/x", "/ui/a/X/1", "/ui/a/y/1", "/ui/b", "/ui/g", "/ui/", "/other", "/favicon.ico", "/ui/a/../b")
			compare(c, launch, api.WebDecide, api.WebRequest{Method: "GET", Path: path}, !mayBeGuarded(path), func(api.WebPass) any { return nil })
			continue
		}
		unit := func() map[string]api.Value {
			return map[string]api.Value{"unit": oneOf[api.Value](c, "unit", "1", "2")}
		}
		req := api.CanRequest{Function: oneOf(c, "function", slices.Concat(functions, []string{"/A/x/", "nothing", "/"})...), Form: unit(), Data: unit()}
		compare(c, launch, api.AskCan, req, true, func(reply api.CanReply) any {
			if mayBeGuarded(req.Function) { // a station asks for no password if it could not get the approval too
				return []bool{reply.Allow, reply.Needs == api.Safeguards{Reauth: true}}
			}
			return reply
		})
	}
}
