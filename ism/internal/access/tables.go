package access

import (
	"cmp"
	"fmt"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/acl"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/store"
)

// Lists are kept by holder, so that a question reads only those of its user and their roles.
var (
	holderTable = gate.NewTable[holderLists, gate.AppAccess]("x/") // by the ID of a user or role
	pageTable   = gate.NewTable[gate.Raw, gate.AppAccess]("y/")    // by holder, application and number
)

type holderLists struct {
	ID   string               `json:"id"`
	Apps map[string]acl.Index `json:"apps"` // by ID
}

func listsOf(r *gate.Read, holderID string) *holderLists {
	return cmp.Or(holderTable.Get(r, holderID), &holderLists{ID: holderID})
}

func pageName(h *holderLists, appID string, page int) string {
	return fmt.Sprintf("%s/%s/%d", h.ID, appID, page)
}

func (sub *Subject) openList(r *gate.Read, h *holderLists, appID string) *acl.List {
	return sub.pages.Open(h.Apps[appID], func(page int) string {
		text := pageTable.Get(r, pageName(h, appID, page))
		if text == nil { // the missing page may have held a deny
			r.Fail(store.Damaged("store.part_access_list_missing_store", "a part of an access list is missing from the store"))
		}
		return string(nilsafe.Value(text))
	})
}

func saveList(w *gate.Write, scope gate.AppAccess, h *holderLists, appID string, list *acl.List) {
	for page, text := range list.Changes() {
		if name := pageName(h, appID, page); len(text) == 0 {
			pageTable.Delete(w, scope, name)
		} else {
			pageTable.Put(w, scope, name, new(gate.Raw(text)))
		}
	}
	h.Apps = nilsafe.With(h.Apps, appID, list.Index)
	if list.Entries == 0 {
		dropList(w, scope, h, appID)
	} else {
		holderTable.Put(w, scope, h.ID, h)
	}
}

func dropList(w *gate.Write, scope gate.AppAccess, h *holderLists, appID string) {
	for _, page := range h.Apps[appID].Pages {
		pageTable.Delete(w, scope, pageName(h, appID, page.Number))
	}
	delete(h.Apps, appID)
	if len(h.Apps) == 0 {
		holderTable.Delete(w, scope, h.ID)
	} else {
		holderTable.Put(w, scope, h.ID, h)
	}
}

// holdings returns an application's lists that apply to a user and their roles.
func (sub *Subject) holdings(r *gate.Read, s *policy.Subject, appID string) (all []acl.Holding) {
	add := func(id, holder string, active bool) {
		if h := listsOf(r, id); h.Apps[appID].Entries > 0 {
			all = append(all, acl.Holding{List: sub.openList(r, h, appID), Holder: holder, Active: active})
		}
	}
	add(s.User.ID, "the user "+s.User.Name, true)
	for role, active := range s.Roles() {
		add(role.ID, "the role "+role.Name, active)
	}
	return all
}
