package widget

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func TestCommandLinesReadAsPeopleTypeThem(t *testing.T) {
	t.Parallel()
	for typed, want := range map[string][]string{
		``:                                   nil,
		`  psql   -h db `:                    {"psql", "-h", "db"},
		`"C:\Program Files\app.exe" C:\new\`: {`C:\Program Files\app.exe`, `C:\new\`},
		`sh -c 'echo "$HOME"'`:               {"sh", "-c", `echo "$HOME"`},
		`--title="a b" ""`:                   {"--title=a b", ""},
		`$"two\nlines"`:                      {"two\nlines"},
		"wide\u3000space":                    {"wide", "space"},
		"à 工作票":                              {"à", "工作票"},
	} {
		if got, ok := splitWords(typed); !ok || !slices.Equal(got, want) {
			t.Errorf("%s reads as %q, want %q", typed, got, want)
		}
	}
	for _, typed := range []string{`"open`, `it's`, `$"open`} {
		if words, ok := splitWords(typed); ok {
			t.Errorf("%s reads as %q, though its quotation is not closed", typed, words)
		}
	}
}

func FuzzCommandLinesSurviveBeingWrittenAndRead(f *testing.F) {
	f.Add(`a "b c" 'd"e' $"f\n" g\`)
	f.Fuzz(func(t *testing.T, typed string) {
		words, _ := splitWords(typed)
		words = append(words, typed)
		if again, ok := splitWords(JoinWords(words)); !ok || !slices.Equal(again, words) {
			t.Errorf("%q came back as %q", words, again)
		}
	})
}

func TestEditingOneLineOfAFieldLeavesTheOthersExact(t *testing.T) {
	t.Parallel()
	testenv.Property(t, func(t *rapid.T) {
		pairs := rapid.MapOfN(rapid.StringMatching(`[A-Z_]{1,8}`), rapid.String(), 0, 5).Draw(t, "pairs")
		values := map[string]api.Value{}
		for name, text := range pairs {
			values[name] = api.Text(text)
		}
		asText, asValues := PairsField("env", "", pairs), ValuesField("params", "", values)
		for _, fd := range []*Field{asText, asValues} {
			fd.Set(fd.editor.text() + "\nadded = 1")
		}
		pairs["added"] = "1"

		var r FieldReader
		if got := r.Pairs(asText); !maps.Equal(got, pairs) {
			t.Errorf("text came back as %q, want %q", got, pairs)
		}
		if got := r.Edits(asValues, values); !maps.Equal(got, map[string]api.Value{"added": "1"}) {
			t.Errorf("the edits are %q, want only the added line", got)
		}
	})
}
