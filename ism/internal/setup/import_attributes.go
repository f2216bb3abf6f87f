package setup

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/icp/icp/internal/text/typed"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// typedAttributes gives each text of a row the type that the user's attribute has, or else
// the type that it has for most users. A file has only text, and to a rule "4" is not 4.
func (im *importer) typedAttributes(a *gate.Account, row api.ImportedUser) (map[string]api.Value, error) {
	attributes := maps.Clone(row.Attributes)
	for _, key := range slices.Sorted(maps.Keys(attributes)) {
		model, own := a.Attributes[key]
		if !own {
			model = im.usualValues()[key]
		}
		var text string
		if typed.Of(model) == typed.Text || attributes[key] == "" || json.Unmarshal([]byte(attributes[key]), &text) != nil {
			continue
		}
		switch value, ok := typed.Like(model, text); {
		case ok:
			attributes[key] = value
		case own:
			return nil, api.NewError(api.Invalid, "setup.attribute_other_type",
				"the attribute %s of %s is %s, and %.40q is not clearly one", key, a.Name, typed.Of(model), text).
				WithHint("Correct the cell, or map the column to ignore.")
		default:
			im.warn(row, fmt.Sprintf("The attribute %s is %s for other users, but stays text for these", key, typed.Of(model)))
		}
	}
	return attributes, nil
}

// usualValues returns, for each attribute, a stored value of its commonest type.
func usualValues(r *gate.Read) map[string]api.Value {
	type use struct {
		key string
		typed.Type
	}
	counts, usual := map[use]int{}, map[string]api.Value{}
	for _, e := range r.Roster() {
		for key, value := range e.Attributes {
			this := use{key, typed.Of(value)}
			counts[this]++
			if usual[key] == "" || counts[this] > counts[use{key, typed.Of(usual[key])}] {
				usual[key] = value
			}
		}
	}
	return usual
}
