package audit

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/icp/icp/ism/api"
)

// concerns reports whether r was made under the emergency access id, or is about it.
func concerns(r *api.Record, id string) bool {
	if !bytes.Contains(r.Detail, []byte(`"`+id+`"`)) {
		return false
	}
	// Only the ISM writes the top level of a detail. What a program logs lies below.
	var top map[string]json.RawMessage
	_ = json.Unmarshal(r.Detail, &top) // what cannot be read concerns nothing
	is := func(key string) bool { return string(top[key]) == `"`+id+`"` }
	return is("emergency") || is("approver_emergency") || strings.HasPrefix(r.Event, "emergency.") && is("id")
}

// writeUnreviewed puts the emergency access that awaits a review above all else, whatever the filter.
func (p *report) writeUnreviewed(w io.Writer) {
	if len(p.Unreviewed) == 0 {
		return
	}
	fmt.Fprintf(w, `<section class="notice emergency"><h2 class="bad">Emergency access that awaits a review: %d</h2>`+
		"<table><thead><tr><th>ID</th><th>User</th><th>Role</th><th>From</th><th>To</th><th>Where</th><th>Reason</th></tr></thead><tbody>\n", len(p.Unreviewed))
	for _, e := range p.Unreviewed {
		fmt.Fprint(w, "<tr>")
		for _, text := range []string{e.ID, e.User, e.Role, p.clock(e.Started), cmp.Or(p.clock(e.Ended), "not ended"), place(e.Station, e.IP), e.Reason} {
			fmt.Fprint(w, "<td>", escaped(text), "</td>")
		}
		fmt.Fprint(w, "</tr>\n")
	}
	fmt.Fprint(w, "</tbody></table></section>\n")
}
