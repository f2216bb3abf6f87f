package placeholder_test

import (
	"strings"
	"testing"

	"github.com/icp/icp/internal/policy/placeholder"
)

func TestExpandReplacesOnceAndRefusesTheUnknown(t *testing.T) {
	for text, want := range map[string]string{
		"a{{user}}b{{ secret: pw }}": "a{{user:}}b{{secret:pw}}",
		`{"a":{"b":1}} {{{{user}}`:   `{"a":{"b":1}} {{user}}`,
		"{{secret}}":                 "",
		"{{user:x}}":                 "",
		"{{file:a":                   "",
	} {
		got, err := placeholder.Expand(text, func(r placeholder.Ref) string { return "{{" + string(r.Kind) + ":" + r.Name + "}}" })
		if got != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}

func FuzzEscapedTextExpandsToItself(f *testing.F) {
	f.Add("{{secret:a}} {{{ }}")
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = placeholder.Refs(text) // it must not panic
		got, err := placeholder.Expand(strings.ReplaceAll(text, "{{", "{{{{"), nil)
		if err != nil || got != text {
			t.Errorf("%q became %q, %v", text, got, err)
		}
	})
}
