package audit

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
)

// OneLine returns a record's detail as one line for people to read. It still holds
// users' text, so the caller must escape its control characters.
func OneLine(detail json.RawMessage) string { return strings.Join(Details(detail), "; ") }

// Details is like OneLine, with a line for each member and each changed field.
func Details(detail json.RawMessage) []string {
	var members map[string]json.RawMessage
	if json.Unmarshal(detail, &members) != nil {
		return []string{string(detail)}
	}
	delete(members, "reason_key") // these two repeat the reason, for programs
	delete(members, "reason_args")
	var lines []string
	for _, key := range slices.Sorted(maps.Keys(members)) {
		var changes []api.Change
		if key != "changes" || json.Unmarshal(members[key], &changes) != nil {
			lines = append(lines, key+": "+readableJSON(members[key]))
			continue
		}
		for _, change := range changes {
			lines = append(lines, changeLines(change)...)
		}
	}
	return lines
}

func changeLines(c api.Change) []string {
	lines := []string{strings.TrimSpace(c.Action + " " + c.Kind + " " + c.Name)}
	keys := slices.Concat(slices.Collect(maps.Keys(c.Before)), slices.Collect(maps.Keys(c.After)))
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		before, after := readableJSON([]byte(c.Before[key])), readableJSON([]byte(c.After[key]))
		switch {
		case c.Before[key] == "":
			lines = append(lines, fmt.Sprintf("%s: %s", key, after))
		case c.After[key] == "":
			lines = append(lines, fmt.Sprintf("%s was %s", key, before))
		default:
			lines = append(lines, fmt.Sprintf("%s: %s → %s", key, before, after))
		}
	}
	return lines
}

// readableJSON returns JSON without its quotes and escapes.
func readableJSON(value []byte) string {
	var v any
	dec := json.NewDecoder(bytes.NewReader(value))
	dec.UseNumber()
	if dec.Decode(&v) != nil {
		return string(value)
	}
	return readableValue(v)
}

func readableValue(v any) string {
	var words []string
	switch v := v.(type) {
	case nil:
		return "none"
	case []any:
		for _, item := range v {
			words = append(words, readableValue(item))
		}
		return "[" + strings.Join(words, ", ") + "]"
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(v)) {
			words = append(words, key+" "+readableValue(v[key]))
		}
		return "(" + strings.Join(words, ", ") + ")"
	}
	return fmt.Sprint(v)
}
