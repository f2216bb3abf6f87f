// Package fields compares records by their JSON members, which is how an audit record shows a change.
// It imports only api.
package fields

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/nilsafe"
)

// A Map holds a record's JSON members that are not empty. It is nil for no record.
type Map map[string]api.Value

// Of returns the members of a record, without its revision.
func Of[T any](record *T) Map {
	if record == nil {
		return nil
	}
	var members map[string]json.RawMessage
	data, _ := json.Marshal(record) // records are plain data
	_ = json.Unmarshal(data, &members)
	out := make(Map, len(members))
	for key, value := range members {
		if key != "revision" && !slices.Contains([]string{`""`, "false", "null", "[]", "{}"}, string(value)) {
			out[key] = api.Value(value)
		}
	}
	return out
}

// Copy returns values as a Map that is never nil.
func Copy(values map[string]api.Value) Map {
	out := Map{}
	maps.Copy(out, values)
	return out
}

// Same reports whether two records have the same members. No list and an empty list count as the same.
func Same[T any](a, b T) bool { return maps.Equal(Of(&a), Of(&b)) }

// Compare returns a change that holds only the members that differ. It deletes the others from its
// arguments.
func Compare(kind, name string, before, after Map) (_ api.Change, differs bool) {
	change := api.Change{Kind: kind, Action: "change", Name: name, Before: before, After: after}
	if before == nil || after == nil {
		change.Action = "add"
		if after == nil {
			change.Action = "remove"
		}
		delete(before, "name")
		delete(after, "name")
		return change, true
	}
	for key, value := range before {
		if after[key] == value {
			delete(before, key)
			delete(after, key)
		}
	}
	return change, len(before)+len(after) > 0
}

// Merge applies edits to values, key by key. An empty value removes its key.
func Merge(values, edits map[string]api.Value) map[string]api.Value {
	for key, value := range edits {
		if value == "" {
			delete(values, key)
		} else {
			values = nilsafe.With(values, key, value)
		}
	}
	return values
}
