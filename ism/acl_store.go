package ism

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/acl"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

// Access lists are kept by holder, so that a question reads only its own
// user's and their roles'. They know users, roles and applications by their
// permanent IDs alone: a rename changes nothing, and a reused name inherits nothing.
const (
	holderTable     table[holderLists] = "x/" // by the ID of a user or role
	accessPageTable table[[]byte]      = "y/" // by holder, application and number; the value is the bare text
)

type holderLists struct {
	ID   string               `json:"id"`
	Apps map[string]acl.Index `json:"apps"` // by ID
}

func (c *call) listsOf(holderID string) *holderLists {
	return cmp.Or(holderTable.get(c.records, holderID), &holderLists{ID: holderID})
}

func (c *call) accessPageKey(h *holderLists, appID string, page int) string {
	return accessPageTable.key(c.records, fmt.Sprintf("%s/%s/%d", h.ID, appID, page))
}

func (c *call) openList(h *holderLists, appID string) *acl.List {
	return c.ism.accessPages.Open(h.Apps[appID], func(page int) string {
		text := c.read(c.accessPageKey(h, appID, page))
		if text == nil { // and with it, perhaps, a deny
			c.fail(store.Damaged("a part of an access list is missing from the store"))
		}
		return string(text)
	})
}

func (c *call) saveList(h *holderLists, appID string, list *acl.List) {
	for page, text := range list.Changes() {
		if key := c.accessPageKey(h, appID, page); len(text) == 0 {
			c.delete(key)
		} else {
			c.write(key, text)
		}
	}
	if h.Apps = with(h.Apps, appID, list.Index); list.Entries == 0 {
		c.dropList(h, appID)
	} else {
		holderTable.put(c.records, h.ID, h)
	}
}

func (c *call) dropList(h *holderLists, appID string) {
	for _, page := range h.Apps[appID].Pages {
		c.delete(c.accessPageKey(h, appID, page.Number))
	}
	if delete(h.Apps, appID); len(h.Apps) == 0 {
		holderTable.delete(c.records, h.ID)
	} else {
		holderTable.put(c.records, h.ID, h)
	}
}

// holdings returns an application's lists that bear on a subject.
func (c *call) holdings(s *policy.Subject, appID string) (all []acl.Holding) {
	add := func(id, holder string, active bool) {
		if h := c.listsOf(id); h.Apps[appID].Entries > 0 {
			all = append(all, acl.Holding{List: c.openList(h, appID), Holder: holder, Active: active})
		}
	}
	add(s.User.ID, "the user "+s.User.Name, true)
	for role, active := range s.Roles() {
		add(role.ID, "the role "+role.Name, active)
	}
	return all
}

// removed returns the records that a call takes away.
func (l *ledger[T]) removed() (gone []*T) {
	for _, e := range l.edits {
		if e.after == nil && e.before != nil {
			gone = append(gone, e.before)
		}
	}
	return gone
}

// checkDeniesKept refuses to remove a role that an access list denies, which
// would open something to its members in a place that nobody is looking at.
func (c *call) checkDeniesKept() error {
	for _, role := range c.roles.removed() {
		h := c.listsOf(role.ID)
		if len(h.Apps) == 0 {
			continue
		}
		for _, app := range c.appsInOrder() {
			for _, e := range c.openList(h, app.ID).All() {
				if len(e.Deny) > 0 {
					return api.Errorf(api.Invalid, "the role %s cannot be removed while the access list of %s denies it something, such as %s on %s",
						role.Name, app.Name, e.Deny[0], e.Resource).
						WithHint("Its members would gain that. See `icp acl list %s --role %q`, and remove those denies first.", app.Name, role.Name)
				}
			}
		}
	}
	return nil
}

// dropListsOfRemoved deletes the lists of the users, roles and applications
// that the call removes.
func (c *call) dropListsOfRemoved() {
	dropAll := func(holderID string) {
		h := c.listsOf(holderID)
		for appID := range h.Apps {
			c.dropList(h, appID)
		}
	}
	for _, a := range c.users.removed() {
		dropAll(a.ID)
	}
	for _, role := range c.roles.removed() {
		dropAll(role.ID)
	}
	apps := c.apps.removed()
	if len(apps) == 0 {
		return
	}
	for _, h := range slices.Collect(holderTable.all(c.records)) {
		for _, app := range apps {
			if h.Apps[app.ID].Entries > 0 {
				c.dropList(h, app.ID)
			}
		}
	}
}
