package appsfile

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/encoding/unicode"

	"github.com/icp/icp/ism/api"
)

const sample = `[settings]
timezone = "Asia/Shanghai"

[directory]
url = "ldaps://dc.plant.example"
groups = { "CN=Operators,DC=plant" = "operator" }

[params]
whole = 1_000
fraction = 1.0
mask = 0xff
opened = 2026-12-01
mixed = [true, { b = 1, a = "<x>" }]

[apps.worksheet]
titles = { zh = "工作票" }
command = ["ws", "{{file:ws.ini}}"]
windows.command = ['C:\temp\ws.exe']

[apps.worksheet.functions."permits/sign"]
rule = 'true'

[apps.worksheet.functions.apply]

[apps.archive]
mode = "window"

[roles.Operator]
grants = [
  "archive",
  "worksheet/*",
]

[users.lead1]
roles = []
email = ""
locked = false
expires = 2027-01-31
role_until = { a = 2026-12-01T14:30:00, b = 2026-12-01 14:30:00+08:00, c = "7d" }

[users.operator]

[[separations]]
name = "first"

[[separations]]
name = "second"
roles = ["a", "b"]
max = 2
kind = "dynamic"
`

func mustParse(t testing.TB, source string) *File {
	t.Helper()
	f, err := Parse("apps.toml", []byte(source))
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestParseKeepsOrderTypesAndWhatWasLeftOut(t *testing.T) {
	want := api.Policy{
		Settings: map[string]api.Value{
			"timezone":  `"Asia/Shanghai"`,
			"directory": `{"groups":{"CN=Operators,DC=plant":"operator"},"url":"ldaps://dc.plant.example"}`,
		},
		Params: map[string]api.Value{
			"whole": "1000", "fraction": "1.0", "mask": "255", "opened": `"2026-12-01"`, "mixed": `[true,{"a":"<x>","b":1}]`,
		},
		Apps: []api.App{{
			Name: "worksheet", Titles: map[string]string{"zh": "工作票"},
			Program:   api.Program{Command: []string{"ws", "{{file:ws.ini}}"}},
			Windows:   &api.Program{Command: []string{`C:\temp\ws.exe`}},
			Functions: []api.Function{{Path: "permits/sign", Rule: "true"}, {Path: "apply"}},
		}, {Name: "archive", Mode: api.Window}},
		Roles: []api.Role{{Name: "Operator", Grants: []string{"archive", "worksheet/*"}}},
		Users: []api.UserEdit{{
			Name: "lead1", Roles: []string{}, Email: new(""), Expires: new(api.When("2027-01-31")),
			RoleUntil: map[string]api.When{"a": "2026-12-01 14:30:00", "b": "2026-12-01T14:30:00+08:00", "c": "7d"},
		}, {Name: "operator"}},
		Separations: []api.Separation{{Name: "first"}, {Name: "second", Roles: []string{"a", "b"}, Max: 2, Kind: api.Dynamic}},
	}
	notepad, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(sample, "\n", "\r\n"))
	for _, source := range []string{sample, "\ufeff" + sample, notepad} {
		if got := mustParse(t, source).Policy; !reflect.DeepEqual(got, want) {
			t.Errorf("got  %+v\nwant %+v", got, want)
		}
	}
}

func TestMistakesGetLineCauseAndHintButNoValue(t *testing.T) {
	for _, c := range []struct{ source, message, hint string }{
		{"[apps.a]\ntitel = 'SECRET'", `2: an application has no key "titel"`, `Did you mean "title"?`},
		{"[app.a]", `1: the file has no key "app"`, `"apps"`},
		{"[apps.a]\norder = 1", `2: an application has no key "order"`, "Its keys are title,"},
		{"[apps.a.windows]\nrule = ''", `2: the section for windows has no key "rule"`, "command, dir"},
		{"[users.a]\npassword = 'SECRET'", `2: a user has no key "password"`, "icp user passwd"},
		{"[users.shift.lead]", `1: a user has no key "lead"`, `[users."shift.lead"]`},
		{"[apps.a.functions.permits.sign]", `1: a function has no key "sign"`, `"permits/sign"`},
		{"[apps.a.functions.permits/sign]", "1: the heading is not closed, or a name in it needs quotes", "quotes"},
		{"[apps.a]\ncommand = 'run SECRET'", "2: command must be a list, not text", "each word apart"},
		{"[apps.a]\ncommand = [\n'a',\n5]", "4: each member of command must be text, not a number", "quotes"},
		{"[apps.a]\nenv = { PIN = 1234 }", "2: PIN must be text, not a number", "quotes"},
		{"[apps.a]\nessential = 'yes'", "2: essential must be true or false, not text", "without quotes"},
		{"[apps]\ntitle = 'x'", `2: "title" must be the heading of one application, not text`, "[apps.NAME]"},
		{"[[apps]]", "1: apps must be a table, not a list", "[apps.NAME]"},
		{"[separations]", "1: separations must be a list of tables", "[[separations]]"},
		{"\n[[separations]]", "2: the separation has no name", "name ="},
		{"[[separations]]\nname = 'a'\nmax = 0", "3: max must be at least 1", ""},
		{"[[separations]]\nmax = '1'", "2: max must be a whole number", ""},
		{"[[separations]]\nname = 'a'\n[[separations]]\nname = 'A'", `3: the separation "A" is already defined on line 1`, "case"},
		{"[roles.lead]\n\n[roles.Lead]", `3: the role "Lead" is already defined on line 1`, "case"},
		{"[roles.a]\n[roles.a]", `2: "a" is already defined on line 1`, "merge"},
		{"[params]\na = 1\na = 2", `3: "a" is already defined on line 2`, "merge"},
		{"[settings]\ndirectory = {}\n[directory]", `3: "directory" is already defined on line 2`, "merge"},
		{"[users.a]\nexpires = 2026-02-30", "2: this is not a date or time that exists", "2026-12-31"},
		{"[users.a]\nexpires = 20261231", "2: expires must be a date, not a number", "2026-12-31"},
		{"[users.a]\nexpires = 31/12/2026", "2: the value is not a number, a date", "2026-12-31"},
		{"[params]\na = nan", "2: this number is out of range", ""},
		{"[params]\na = 0xffffffffffffffffff", "2: this number is out of range", ""},
		{"[params]\na = SECRET", "2: the value is not a number", "Put text in quotes"},
		{"[params]\na = True", "2: the value is not a number", "lower case"},
		{"[params]\na =\nb = 1", "2: a value is missing", ""},
		{"[params]\na = “SECRET”", "2: a curly quotation mark", "plain text editor"},
		{"[params]\na = \"SECRET”\n", "2: a curly quotation mark", "plain text editor"},
		{"[params]\na\u00a0= 1", "2: there is an invisible character", "Retype"},
		{"[params]\na = [1，2]", "2: a full-width punctuation mark", "input method"},
		{"[params]\na = \"SECRET\nb = 1", "2: the text has no closing quote", "same line"},
		{"[params]\na = '''SECRET\nb = 1\nc = 2", "2: the text that starts with three quotes", "same three"},
		{"[params]\na = [1,\n2\nb = 1", "4: a list lacks a comma", "one before"},
		{"[params]\na = [1,\n\n", "2: a list lacks a comma", "one before"},
		{"; note", "1: this line is neither a key nor a comment", "#"},
		{"[params]\nSECRET", `2: expected "key = value"`, ""},
		{"[apps.a]\ndir = \"C:\\Plant\"", "2: a backslash", "single quotes"},
		{"[apps.a]\ndir = \"C:\\Users\\x\"", "2: a backslash", "single quotes"},
		{"[apps.a]\nenv.LOG = \"C:\\temp\\new\"", "2: a backslash", "single quotes"},
		{"[apps.a]\ncommand = [\"bin\\tool.exe\"]", "2: a backslash", "single quotes"},
		{"[apps.a]\ndir = \"C:\\\"\n", "2: the text has no closing quote", "single quotes"},
		{"[params]\na = 'caf\xe9'", "2: the text is not UTF-8", "UTF-8"},
	} {
		_, err := Parse("apps.toml", []byte(c.source))
		e, ok := errors.AsType[*api.Error](err)
		if !ok || e.Code != api.Invalid || !strings.HasPrefix(e.Message, "apps.toml:"+c.message) ||
			!strings.Contains(e.Hint, c.hint) || strings.Contains(e.Message+e.Hint, "SECRET") {
			t.Errorf("%q\n got %#v\nwant %q with hint %q", c.source, err, c.message, c.hint)
		}
	}
}

func TestLimitsHoldAtTheirEdges(t *testing.T) {
	nested := func(depth int) string { // params.a is two deep
		return "[params]\na = " + strings.Repeat("[", depth-2) + "1" + strings.Repeat("]", depth-2)
	}
	mustParse(t, nested(maxDepth))
	mustParse(t, strings.Repeat("#", MaxSize))
	for source, want := range map[string]string{
		nested(maxDepth + 1): "apps.toml:2: tables and lists are nested more than 32 deep",
		nested(20_000):       "apps.toml:2: tables and lists are nested more than 32 deep",
		"[params" + strings.Repeat(".a", maxDepth) + "]":   "nested more than 32 deep",
		"a = [" + strings.Repeat("1,", maxEntries+1) + "]": "more than 5000000 keys",
		strings.Repeat("#", MaxSize+1):                     "limit of 64 MiB",
	} {
		if _, err := Parse("apps.toml", []byte(source)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestLocateFollowsAFieldAsFarAsTheFileGoes(t *testing.T) {
	f := mustParse(t, sample)
	for field, want := range map[string]string{
		"apps worksheet functions permits/sign rule": "apps.toml:21: wrong",
		"apps WORKSHEET functions Permits/Sign args": "apps.toml:20: wrong",
		"apps worksheet windows command":             "apps.toml:18: wrong",
		"roles operator grants worksheet/*":          "apps.toml:31: wrong",
		"roles operator grants other":                "apps.toml:29: wrong",
		"separations second max":                     "apps.toml:49: wrong",
		"settings timezone":                          "apps.toml:2: wrong",
		"settings directory url":                     "apps.toml:5: wrong",
		"settings directory base_dn":                 "apps.toml:4: wrong",
		"roles elsewhere grants":                     "apps.toml: wrong",
		"prune":                                      "wrong",
		"":                                           "wrong",
	} {
		got := api.AsError(f.Locate(api.Errorf(api.Denied, "wrong").WithHint("hint").At(strings.Fields(field)...)))
		if got.Message != want || got.Code != api.Denied || got.Hint != "hint" {
			t.Errorf("%s: got %+v, want %q", field, got, want)
		}
	}
	if err := f.Locate(nil); err != nil {
		t.Errorf("no error became %v", err)
	}
}

// FuzzParse also holds the tree to the library's own view of what TOML is.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		sample, "[params.a.b]\n[params.a]\nb.c = 1", "[params]\na.b = 1\n[params.a]", "[params]\na.b = 1\n[params.a.c]",
		"[params]\na = {}\n[params.a.b]", "[[params.a]]\n[params.a.b]\n[[params.a]]", "[params]\na = []\n[[params.a]]",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, source string) {
		var free map[string]any
		theirs := toml.Unmarshal([]byte(source), &free)
		_, ours := parseTree(source)
		switch {
		case ours == nil && theirs != nil && !strings.Contains(theirs.Error(), "too large") && !strings.Contains(theirs.Error(), "range"):
			t.Fatalf("accepted, though: %v", theirs)
		case ours != nil && theirs == nil && ours.first != nil:
			t.Fatalf("refused good TOML: %s", ours.message)
		}
		first, err := Parse("f", []byte(source))
		if err != nil {
			return
		}
		if again := mustParse(t, string(Format(first.Policy))); !reflect.DeepEqual(again.Policy, first.Policy) {
			t.Fatalf("got  %+v\nwant %+v", again.Policy, first.Policy)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	for _, users := range []int{10_000, 100_000} {
		var p api.Policy
		for i := range users / 10 {
			p.Roles = append(p.Roles, api.Role{Name: fmt.Sprint("role", i), Grants: []string{fmt.Sprint("plant/f", i)}})
		}
		for i := range users {
			p.Users = append(p.Users, api.UserEdit{
				Name: fmt.Sprint("user", i), FullName: new("Shift Operator"), Roles: []string{fmt.Sprint("role", i/10)},
				Attributes: map[string]api.Value{"title": `"Operator"`},
			})
		}
		source := string(Format(p))
		b.Run(fmt.Sprint(users, " users"), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				mustParse(b, source)
			}
		})
	}
}
