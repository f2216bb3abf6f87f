package appsfile

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"unicode"

	"github.com/icp/icp/ism/api"
)

// A spelling is a value in TOML, with its members if it may be broken up.
type spelling struct {
	inline string // empty for null
	items  []spelling
	keys   map[string]spelling
}

func spellField(key string, value any) spelling {
	spell := spellText
	if holdsPaths(key) {
		spell = spellPath
	}
	switch v := value.(type) {
	case bool, int:
		return spelling{inline: fmt.Sprint(v)}
	case *string:
		return spell(*v)
	case *api.When:
		return spellWhen(*v)
	case []string:
		return spellList(v, spell)
	case map[string]string:
		return spellTable(v, spell)
	case map[string]api.Value:
		return spellTable(v, spellValue)
	case map[string]api.When:
		return spellTable(v, spellWhen)
	}
	return spell(reflect.ValueOf(value).String())
}

func spellList[V any](values []V, spell func(V) spelling) spelling {
	var s spelling
	var parts []string
	for _, v := range values {
		if item := spell(v); item.inline != "" {
			s.items, parts = append(s.items, item), append(parts, item.inline)
		}
	}
	s.inline = "[" + strings.Join(parts, ", ") + "]"
	return s
}

func spellEach[V any](values map[string]V, spell func(V) spelling) map[string]spelling {
	keys := make(map[string]spelling, len(values))
	for key, v := range values {
		if s := spell(v); s.inline != "" {
			keys[key] = s
		}
	}
	return keys
}

func spellTable[V any](values map[string]V, spell func(V) spelling) spelling {
	s := spelling{inline: "{}", keys: spellEach(values, spell)}
	var parts []string
	for _, key := range slices.Sorted(maps.Keys(s.keys)) {
		parts = append(parts, formatKey(key)+" = "+s.keys[key].inline)
	}
	if len(parts) > 0 {
		s.inline = "{ " + strings.Join(parts, ", ") + " }"
	}
	return s
}

func spellValue(v api.Value) spelling { return spellFree(freeValue(v)) }

func freeValue(v api.Value) (free any) {
	dec := json.NewDecoder(strings.NewReader(string(v)))
	dec.UseNumber()
	_ = dec.Decode(&free) // fails only on the empty Value, which is null
	return free
}

func spellFree(free any) spelling {
	switch v := free.(type) {
	case nil:
		return spelling{}
	case string:
		return spellText(v)
	case []any:
		return spellList(v, spellFree)
	case map[string]any:
		return spellTable(v, spellFree)
	}
	return spelling{inline: fmt.Sprint(free)}
}

func spellWhen(when api.When) spelling {
	if k, same, ok := readDate(string(when)); ok && k == date && same == string(when) {
		return spelling{inline: same}
	}
	return spellText(string(when))
}

// spellText picks the quotes that leave s most like itself.
func spellText(s string) spelling {
	switch unquotable := func(r rune) bool { return r != '\n' && needsEscape(r) }; {
	case strings.ContainsFunc(s, unquotable):
	case strings.Contains(strings.TrimSuffix(s, "\n"), "\n") && !strings.Contains(s, "''") && !strings.HasSuffix(s, "'"):
		return spelling{inline: "'''\n" + s + "'''"}
	case strings.ContainsAny(s, `"\`) && !strings.ContainsAny(s, "'\n"):
		return spelling{inline: "'" + s + "'"}
	}
	return spelling{inline: quote(s, !startsWithDrive(s+"  "))}
}

// spellPath avoids the escapes that Parse takes for a mistyped Windows path.
func spellPath(s string) spelling {
	if strings.ContainsAny(s, "\t\n") {
		return spelling{inline: quote(s, false)}
	}
	return spellText(s)
}

func quote(s string, shortEscapes bool) string {
	out := []byte{'"'}
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			out = append(out, '\\', byte(r))
		case r == '\n' && shortEscapes:
			out = append(out, `\n`...)
		case r == '\t' && shortEscapes:
			out = append(out, `\t`...)
		case needsEscape(r):
			out = fmt.Appendf(out, `\u%04X`, r)
		default:
			out = append(out, string(r)...)
		}
	}
	return string(append(out, '"'))
}

// needsEscape covers what would act on a terminal or mislead a reviewer.
func needsEscape(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

func formatKey(key string) string {
	bare := func(r rune) bool {
		return r == '-' || r == '_' || r <= unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r))
	}
	if key != "" && strings.TrimFunc(key, bare) == "" {
		return key
	}
	return quote(key, true)
}
