package auditlog

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/stations"
)

// ownEvents are the events that are not named after an operation.
const ownEvents = `approval.use audit.damage audit.forward authority.create directory.change directory.state emergency.end init
	key.recover key.retire launch.found launch.revoke lockout module.delivery module.overflow offline.damage offline.rejected offline.withdraw
	prompt.expire refusals restore session.unlock signature store.loss web.open`

// notes keeps a misspelt name from passing for "nothing happened".
func (sub *Subject) notes(r *gate.Read, f api.AuditFilter) ([]api.Phrase, error) {
	if _, err := audit.NewFilter(f); err != nil {
		return nil, err
	}
	notes := append([]api.Phrase{}, unknownNames(r, f)...)
	if a := r.Users.Get(strings.TrimSpace(f.User)); a != nil {
		for _, id := range sub.earlierHolders(r, a) {
			notes = append(notes, api.Say("note.name_used_before", "Another user had the name %s before. The user %q finds their records.", a.Name, a.Name+"#"+id))
		}
	}
	return notes, nil
}

// earlierHolders returns the IDs of other users who acted under a's name, among the oldest records with that name.
func (sub *Subject) earlierHolders(r *gate.Read, a *gate.Account) (ids []string) {
	s, _ := sub.selectRecords(r, api.AuditFilter{User: a.Name}) // a name alone is never refused
	s.filter.OnlyActs, s.index = true, s.index[:1]
	var batch []entry
	for parts := 0; parts < 2 && s.Length() > 0 && len(batch) < viewRecords; parts++ { // the index, then what follows it
		batch, _ = readSome(sub.raw.Tx(r), &s, batch) // the search itself reports damage
	}
	for _, e := range batch {
		record, _ := audit.Parse(e.line)
		if names.Same(record.User, a.Name) && record.UserID != "" && record.UserID != a.ID && !slices.Contains(ids, record.UserID) {
			ids = append(ids, record.UserID)
		}
	}
	return ids
}

func unknownNames(r *gate.Read, f api.AuditFilter) (notes []api.Phrase) {
	unknown := func(note api.Phrase, typed string, known []string) {
		if near := names.Nearest(typed, known); near != "" {
			note = api.Say("note.did_you_mean", "%s Did you mean %q?", note, near)
		}
		notes = append(notes, note)
	}
	if name, id := userMeant(r, f.User); name != "" && id == "" {
		var known []string
		for _, e := range r.Roster() {
			known = append(known, e.Name)
		}
		unknown(api.Say("note.unknown_user", "No user is named %.64q now.", name), name, known)
	}
	if path := strings.Trim(strings.TrimSuffix(strings.TrimSpace(f.App), "/*"), "/"); path != "" && r.Policy.Offered(path) == nil {
		var known []string
		for app := range r.Apps.All() {
			known = append(known, app.Name)
			for _, function := range app.Functions {
				known = append(known, app.Name+"/"+function.Path)
			}
		}
		unknown(api.Say("note.unknown_path", "No application or function is named %.64q now.", path), path, known)
	}
	var enrolled []string
	for _, st := range stations.Enrolled(r) {
		enrolled = append(enrolled, st.Name)
	}
	station := strings.TrimSpace(f.Station)
	if _, err := netip.ParseAddr(station); err != nil && !names.Has(append(enrolled, "", r.Host()), station) {
		unknown(api.Say("note.unknown_station", "No station is enrolled as %.64q now.", station), station, enrolled)
	}
	events := strings.Fields(ownEvents)
	for _, op := range api.Declarations() {
		events = append(events, op.Name)
	}
	for _, event := range audit.Events(f) {
		if !slices.ContainsFunc(events, func(known string) bool { return known == event || strings.HasPrefix(known, event+".") }) {
			unknown(api.Say("note.unknown_event", "There is no event %.64q.", event), event, events)
		}
	}
	return notes
}

// userMeant returns the name in a filter, and the ID of the user whom it stands for, if there is one.
func userMeant(r *gate.Read, typed string) (name, id string) {
	name = strings.TrimSpace(typed)
	if a := r.Users.Get(name); a != nil {
		return name, a.ID
	}
	if i := strings.LastIndexByte(name, '#'); i > 0 && strings.Trim(cmp.Or(name[i+1:], "-"), "0123456789") == "" {
		return name[:i], name[i+1:]
	}
	return name, ""
}
