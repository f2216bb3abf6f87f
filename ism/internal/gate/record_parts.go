package gate

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/icp/icp/ism/api"
)

// recordBudget is about how many bytes of changes one audit record takes, so that it fits a spreadsheet's cell and
// a SIEM's message, even if escaping makes it six times as long. The rest go on in further records.
const recordBudget = 6000

func weightOf(c api.Change) int {
	weight := 64 + len(c.Name)
	for _, side := range []map[string]api.Value{c.Before, c.After} {
		for key, value := range side {
			weight += len(key) + len(value) + 4
		}
	}
	return weight
}

// inParts returns a change as it is, or as several that each fit a record and have a part of one field.
func inParts(c api.Change) (parts []api.Change) {
	if weightOf(c) <= recordBudget {
		return []api.Change{c}
	}
	for i, side := range []map[string]api.Value{c.Before, c.After} {
		for _, key := range slices.Sorted(maps.Keys(side)) {
			for _, piece := range cutValue(side[key]) {
				part := api.Change{Kind: c.Kind, Action: c.Action, Name: c.Name, ID: c.ID, Continues: len(parts) > 0}
				*[]*map[string]api.Value{&part.Before, &part.After}[i] = map[string]api.Value{key: piece}
				parts = append(parts, part)
			}
		}
	}
	return parts
}

// cutValue cuts a long text into texts, a long list into lists, and a large table into tables. A list's member stays whole.
func cutValue(v api.Value) (pieces []api.Value) {
	var text string
	var list []api.Value
	var table map[string]api.Value
	switch data := []byte(v); {
	case len(v) <= recordBudget:
		return []api.Value{v}
	case json.Unmarshal(data, &text) == nil:
		for text != "" {
			end := min(len(text), recordBudget)
			for end < len(text) && !utf8.RuneStart(text[end]) {
				end--
			}
			pieces, text = append(pieces, api.Text(text[:end])), text[end:]
		}
	case json.Unmarshal(data, &list) == nil:
		members := make([]string, len(list))
		for i, member := range list {
			members[i] = jsonOf(member)
		}
		return pack("[", members, "]")
	case json.Unmarshal(data, &table) == nil:
		var members []string
		for _, key := range slices.Sorted(maps.Keys(table)) {
			for _, piece := range cutValue(table[key]) {
				members = append(members, string(api.Text(key))+":"+jsonOf(piece))
			}
		}
		return pack("{", members, "}")
	default:
		return []api.Value{v}
	}
	return pieces
}

func jsonOf(v api.Value) string {
	text, _ := v.MarshalJSON() // it never fails
	return string(text)
}

// pack puts members between brackets, as many at a time as fit. Two pieces of one value never do.
func pack(open string, members []string, end string) (pieces []api.Value) {
	for len(members) > 0 {
		n, size := 1, len(members[0])
		for ; n < len(members) && size+len(members[n]) < recordBudget; n++ {
			size += len(members[n]) + 1
		}
		pieces, members = append(pieces, api.Value(open+strings.Join(members[:n], ",")+end)), members[n:]
	}
	return pieces
}
