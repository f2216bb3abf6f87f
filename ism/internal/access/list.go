package access

import (
	"cmp"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy/acl"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
)

func (sub *Subject) list(r *gate.Read, q api.ACLQuery) (none api.List[api.ACLEntry], _ error) {
	app, err := manageApp(r, q.App)
	if err != nil {
		return none, err
	}
	about, fault := acl.Resource(cmp.Or(q.Resource, acl.Root))
	if fault != nil {
		return none, fault.At("resource")
	}
	holders, err := holdersIn(r, app.App, q.Holder)
	if err != nil {
		return none, err
	}
	type row struct {
		order  string
		holder *api.Holder
		acl.Entry
	}
	var rows []*row
	about, search := acl.Key(about), names.Key(strings.TrimSpace(q.Search))
	for lists, holder := range holders {
		who := names.Key(holder.Label())
		for key, e := range sub.openList(r, lists, app.ID).All() {
			if acl.Related(key, about) && (strings.Contains(key, search) || strings.Contains(who, search)) {
				// A folder comes straight before what is in it, and the root before all.
				rows = append(rows, &row{strings.ReplaceAll(key, "/", "\x02") + "\x01" + e.Resource + "\x01" + who, &holder, e})
			}
		}
	}
	slices.SortFunc(rows, func(a, b *row) int { return strings.Compare(a.order, b.order) })
	return listing.Page(rows, q.Page, func(e *row) string { return e.order }, func(e *row) api.ACLEntry {
		return api.ACLEntry{Resource: e.Resource, Holder: *e.holder, Allow: e.Allow, Deny: e.Deny}
	}), nil
}

// holdersIn names those who have entries in an application, or only the one given.
func holdersIn(r *gate.Read, app *api.App, only api.Holder) (map[*holderLists]api.Holder, error) {
	if only != (api.Holder{}) {
		id, holder, err := findHolder(r, only)
		return map[*holderLists]api.Holder{listsOf(r, id): holder}, err
	}
	byID := map[string]api.Holder{}
	for role := range r.Roles.All() {
		byID[role.ID] = api.Holder{Role: role.Name}
	}
	for _, u := range r.Roster() {
		byID[u.ID] = api.Holder{User: u.Name}
	}
	found := map[*holderLists]api.Holder{}
	for lists := range holderTable.All(r) {
		if lists.Apps[app.ID].Entries > 0 {
			found[lists] = byID[lists.ID]
		}
	}
	return found, nil
}
