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

// A tomlValue is a value in TOML, with its members if it may be broken up.
type tomlValue struct {
	inline string // empty for null
	items  []tomlValue
	keys   map[string]tomlValue
}

func encodeField(key string, value any) tomlValue {
	encode := encodeText
	if holdsPaths(key) {
		encode = encodePath
	}
	switch v := value.(type) {
	case bool, int:
		return tomlValue{inline: fmt.Sprint(v)}
	case *string:
		return encode(*v)
	case *api.When:
		return encodeWhen(*v)
	case []string:
		return encodeList(v, encode)
	case map[string]string:
		return encodeTable(v, encode)
	case map[string]api.Value:
		return encodeTable(v, encodeValue)
	case map[string]api.When:
		return encodeTable(v, encodeWhen)
	}
	return encode(reflect.ValueOf(value).String())
}

func encodeList[V any](values []V, encode func(V) tomlValue) tomlValue {
	var s tomlValue
	var parts []string
	for _, v := range values {
		if item := encode(v); item.inline != "" {
			s.items, parts = append(s.items, item), append(parts, item.inline)
		}
	}
	s.inline = "[" + strings.Join(parts, ", ") + "]"
	return s
}

func encodeEach[V any](values map[string]V, encode func(V) tomlValue) map[string]tomlValue {
	keys := make(map[string]tomlValue, len(values))
	for key, v := range values {
		if s := encode(v); s.inline != "" {
			keys[key] = s
		}
	}
	return keys
}

func encodeTable[V any](values map[string]V, encode func(V) tomlValue) tomlValue {
	s := tomlValue{inline: "{}", keys: encodeEach(values, encode)}
	var parts []string
	for _, key := range slices.Sorted(maps.Keys(s.keys)) {
		parts = append(parts, formatKey(key)+" = "+s.keys[key].inline)
	}
	if len(parts) > 0 {
		s.inline = "{ " + strings.Join(parts, ", ") + " }"
	}
	return s
}

func encodeValue(v api.Value) tomlValue { return encodeFree(freeValue(v)) }

func freeValue(v api.Value) (free any) {
	dec := json.NewDecoder(strings.NewReader(string(v)))
	dec.UseNumber()
	_ = dec.Decode(&free) // fails only on the empty Value, which is null
	return free
}

func encodeFree(free any) tomlValue {
	switch v := free.(type) {
	case nil:
		return tomlValue{}
	case string:
		return encodeText(v)
	case []any:
		return encodeList(v, encodeFree)
	case map[string]any:
		return encodeTable(v, encodeFree)
	}
	return tomlValue{inline: fmt.Sprint(free)}
}

func encodeWhen(when api.When) tomlValue {
	if k, same, ok := readDate(string(when)); ok && k == date && same == string(when) {
		return tomlValue{inline: same}
	}
	return encodeText(string(when))
}

// encodeText picks the quotes that need the fewest escapes.
func encodeText(s string) tomlValue {
	switch unquotable := func(r rune) bool { return r != '\n' && needsEscape(r) }; {
	case strings.ContainsFunc(s, unquotable):
	case strings.Contains(strings.TrimSuffix(s, "\n"), "\n") && !strings.Contains(s, "''") && !strings.HasSuffix(s, "'"):
		return tomlValue{inline: "'''\n" + s + "'''"}
	case strings.ContainsAny(s, `"\`) && !strings.ContainsAny(s, "'\n"):
		return tomlValue{inline: "'" + s + "'"}
	}
	return tomlValue{inline: quote(s, !startsWithDrive(s+"  "))}
}

// encodePath avoids the escapes that Parse takes for a mistyped Windows path.
func encodePath(s string) tomlValue {
	if strings.ContainsAny(s, "\t\n") {
		return tomlValue{inline: quote(s, false)}
	}
	return encodeText(s)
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
