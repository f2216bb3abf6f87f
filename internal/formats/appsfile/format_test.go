package appsfile

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"
	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

func TestFormatWritesWhatAPersonWould(t *testing.T) {
	const want = `[directory]
url = "ldaps://dc.plant.example"

[apps.worksheet]
title = "Worksheets"
env.DB_PASSWORD = "{{secret:the_password_of_the_worksheet_database}}"
env.DB_USER = "{{user}}"
env.LANGUAGE = "zh"
rule = '''
user.title == "Shift lead"
  && time.hour < 18
'''

[apps.worksheet.windows]
command = ['C:\Plant\ws.exe']

[apps.worksheet.functions."permits/sign"]
titles = { zh = "签发" }
rule = 'user.department == "Operations"'

[roles.operator]
grants = [
  "worksheet/permits/apply",
  "worksheet/permits/cancel",
  "generation/units/*",
  "display/overview/*",
]

[[separations]]
name = "apply-or-sign"

[users."shift.lead"]
roles = []
expires = 2027-01-31T00:00:00Z
`
	if got := string(Format(mustParse(t, want).Policy)); got != want {
		t.Errorf("got:\n%s", got)
	}
}

func TestParseReadsBackWhatFormatWrote(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		var p api.Policy
		fill(t, reflect.ValueOf(&p).Elem(), "")
		source := Format(p)
		f, err := Parse("apps.toml", source)
		if err != nil {
			t.Fatalf("%v in:\n%s", err, source)
		}
		if !reflect.DeepEqual(f.Policy, p) {
			t.Fatalf("got  %+v\nwant %+v\nfrom:\n%s", f.Policy, p, source)
		}
		if err := toml.Unmarshal(source, new(map[string]any)); err != nil {
			t.Fatalf("not TOML: %v in:\n%s", err, source)
		}
	})
}

func awkwardText() *rapid.Generator[string] {
	pieces := rapid.SampledFrom([]string{
		"a", "B", " ", ".", "'", "''", `"`, `\`, "\n", "\r", "\t", "\x00", "\x1b", "\x1a", "C:", "工", "\u202e", "\ufeff", "#",
		"directory", "2026-12-01", "2026-12-01T14:30:00Z", strings.Repeat("long", 20),
	})
	return rapid.Map(rapid.SliceOfN(pieces, 0, 4), func(p []string) string { return strings.Join(p, "") })
}

func drawFree(t *rapid.T, depth int) any {
	member := rapid.Custom(func(t *rapid.T) any { return drawFree(t, depth+1) })
	switch rapid.IntRange(0, max(4-depth, 2)).Draw(t, "kind") {
	case 0:
		return awkwardText().Draw(t, "text")
	case 1:
		return rapid.Bool().Draw(t, "bool")
	case 2:
		return rapid.SampledFrom([]json.Number{"1", "1.0", "-0.50", "1e3", "9007199254740993"}).Draw(t, "number")
	case 3:
		return rapid.MapOfN(awkwardText(), member, 0, 3).Draw(t, "table")
	}
	return append([]any{}, rapid.SliceOfN(member, 0, 3).Draw(t, "list")...)
}

// fill draws every field by reflection, so that a key added to the api types
// is tested without being named here.
func fill(t *rapid.T, v reflect.Value, name string) {
	if name == "Identity" || name == "Order" {
		return
	}
	if v.Type() == reflect.TypeFor[api.Value]() {
		data, _ := json.Marshal(drawFree(t, 0))
		if err := json.Unmarshal(data, v.Addr().Interface()); err != nil {
			t.Fatal(err)
		}
		return
	}
	seen := map[string]bool{"": true}
	fresh := func(name string) bool {
		key := names.Key(strings.TrimSpace(name))
		defer func() { seen[key] = true }()
		return !seen[key]
	}
	switch v.Kind() {
	case reflect.String:
		v.SetString(awkwardText().Draw(t, name))
	case reflect.Bool:
		v.SetBool(rapid.Bool().Draw(t, name))
	case reflect.Int:
		v.SetInt(rapid.Int64Range(0, 3).Draw(t, name))
	case reflect.Struct:
		for i := range v.NumField() {
			fill(t, v.Field(i), v.Type().Field(i).Name)
		}
	case reflect.Pointer:
		if rapid.Bool().Draw(t, name) {
			v.Set(reflect.New(v.Type().Elem()))
			fill(t, v.Elem(), name)
		}
	case reflect.Slice:
		if v.Type().Elem().Kind() == reflect.String && rapid.Bool().Draw(t, "present") {
			v.Set(reflect.MakeSlice(v.Type(), 0, 0))
		}
		for range rapid.IntRange(0, 2).Draw(t, name) {
			item := reflect.New(v.Type().Elem()).Elem()
			fill(t, item, name)
			if item.Kind() != reflect.Struct || fresh(item.FieldByNameFunc(func(f string) bool { return f == "Name" || f == "Path" }).String()) {
				v.Set(reflect.Append(v, item))
			}
		}
	case reflect.Map:
		for range rapid.IntRange(0, 3).Draw(t, name) {
			if key := awkwardText().Draw(t, "key"); fresh(key) {
				if v.IsNil() {
					v.Set(reflect.MakeMap(v.Type()))
				}
				item := reflect.New(v.Type().Elem()).Elem()
				fill(t, item, name)
				v.SetMapIndex(reflect.ValueOf(key), item)
			}
		}
	default:
		t.Fatalf("%s: no way to draw a %s", name, v.Type())
	}
}
