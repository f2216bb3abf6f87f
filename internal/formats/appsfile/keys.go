package appsfile

import (
	"reflect"
	"strings"

	"github.com/icp/icp/ism/api"
)

// A field is one key of a record in the file. The keys are the JSON keys of
// the api types, so that the file, the routes and the audit record agree.
type field struct {
	key   string
	index []int
}

// A schema remembers each record type's fields.
type schema map[reflect.Type][]field

func (s schema) fields(t reflect.Type) []field {
	if known, ok := s[t]; ok {
		return known
	}
	var fields []field
	for _, f := range reflect.VisibleFields(t) {
		key, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		switch key {
		case "", "-", "id", "revision", "order":
			continue
		case "name", "path": // given by the heading
			if t != reflect.TypeFor[api.Separation]() {
				continue
			}
		}
		fields = append(fields, field{key, f.Index})
	}
	s[t] = fields
	return fields
}

// holdsPaths reports whether a key's text names files, where a \t or \n is
// always a Windows path gone wrong. In a command that is the first word.
func holdsPaths(key string) bool { return key == "command" || key == "dir" || key == "paths" }
