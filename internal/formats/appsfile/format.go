package appsfile

import (
	"bytes"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
)

// A list or table longer than this is written one member a line, so that a
// change to one member is a change to one line.
const lineWidth = 100

// Format returns p as an apps.toml that Parse reads back as p. Records keep
// their order and keys are sorted. What TOML cannot say is left out: IDs,
// revisions, and the null Value.
func Format(p api.Policy) []byte {
	w := writer{schema: schema{}}
	settings := encodeEach(p.Settings, encodeValue)
	directoryKeys, isTable := freeValue(p.Settings[directory]).(map[string]any)
	if isTable {
		delete(settings, directory)
	}
	if len(settings) > 0 {
		w.section("settings", settings)
	}
	if isTable {
		w.section(directory, encodeEach(directoryKeys, encodeFree))
	}
	if params := encodeEach(p.Params, encodeValue); len(params) > 0 {
		w.section("params", params)
	}
	for _, app := range p.Apps {
		w.record("apps."+formatKey(app.Name), app)
	}
	for _, role := range p.Roles {
		w.record("roles."+formatKey(role.Name), role)
	}
	for _, separation := range p.Separations {
		w.record("[separations]", separation)
	}
	for _, user := range p.Users {
		w.record("users."+formatKey(user.Name), user)
	}
	return w.out.Bytes()
}

type writer struct {
	out    bytes.Buffer
	schema schema
}

func (w *writer) heading(path string) {
	if w.out.Len() > 0 {
		w.out.WriteByte('\n')
	}
	w.out.WriteString("[" + path + "]\n")
}

func (w *writer) section(path string, keys map[string]tomlValue) {
	w.heading(path)
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		w.pair(formatKey(key), keys[key])
	}
}

func (w *writer) record(path string, record any) {
	w.heading(path)
	v := reflect.ValueOf(record)
	var below []func() // tables with headings of their own come after the keys
	for _, f := range w.schema.fields(v.Type()) {
		value := v.FieldByIndex(f.index)
		if value.IsZero() || value.Kind() == reflect.Map && value.Len() == 0 {
			continue
		}
		switch value := value.Interface().(type) {
		case *api.Program:
			below = append(below, func() { w.record(path+"."+f.key, *value) })
		case []api.Function:
			for _, fn := range value {
				below = append(below, func() { w.record(path+"."+f.key+"."+formatKey(fn.Path), fn) })
			}
		default:
			w.pair(f.key, encodeField(f.key, value))
		}
	}
	for _, write := range below {
		write()
	}
}

func (w *writer) pair(key string, s tomlValue) {
	line := key + " = " + s.inline
	switch {
	case len(line) <= lineWidth && !strings.Contains(line, "\n"), len(s.items)+len(s.keys) == 0:
		w.out.WriteString(line + "\n")
	case len(s.items) > 0:
		w.out.WriteString(key + " = [\n")
		for _, item := range s.items {
			w.out.WriteString("  " + item.inline + ",\n")
		}
		w.out.WriteString("]\n")
	default:
		for _, k := range slices.Sorted(maps.Keys(s.keys)) {
			w.pair(key+"."+formatKey(k), s.keys[k])
		}
	}
}
