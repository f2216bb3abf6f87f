package api_test

import (
	"encoding/json"
	"testing"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func TestATypedValueIsJSONWhereItParses(t *testing.T) {
	for typed, want := range map[string]api.Value{
		"7": "7", "1.0": "1.0", "007": `"007"`, "true": "true", "null": "", "": `""`, "a<b": `"a<b"`,
		`"7"`: `"7"`, `"\u0041"`: `"A"`, `[1, "a"]`: `[1,"a"]`, `{"b":1,"a":2}`: `{"a":2,"b":1}`, "[1,": `"[1,"`,
	} {
		if got := api.ParseValue(typed); got != want {
			t.Errorf("%q is %q, want %q", typed, string(got), string(want))
		}
	}
}

func TestTextReadsBackAsItIsShown(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		v := api.Text(rapid.OneOf(rapid.String(), rapid.StringMatching(`[0-9."\[\] ]{0,4}|true|null`)).Draw(t, "text"))
		if got := api.ParseValue(v.String()); got != v {
			t.Fatalf("%q is shown as %q, and read back as %q", string(v), v.String(), string(got))
		}
	})
}

func FuzzAValueIsShownAsItWouldBeTyped(f *testing.F) {
	for _, seed := range []string{"plain", "1.0", `"7"`, `{"b":[1, null],"a":"<"}`, `"\u00e9"`, "\"\u2028\"", "\"\xff\""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		v := api.ParseValue(typed)
		if v == "" { // null, which removes a key
			return
		}
		var sent api.Value
		data, err := json.Marshal(v)
		if err != nil || json.Unmarshal(data, &sent) != nil || api.ParseValue(sent.String()) != sent {
			t.Errorf("%q is %s, arrives as %s, and is typed again as %s (%v)", typed, string(v), string(sent), string(api.ParseValue(sent.String())), err)
		}
	})
}
