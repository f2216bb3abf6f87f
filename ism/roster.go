package ism

import (
	"slices"
	"strings"
	"sync"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// The roster is every account, sorted by name, in memory. The store cannot
// sort or search them, since it sees no names. The roster is loaded by the
// first call that lists users, and follows the journal from then on.
type roster struct {
	mu      sync.Mutex
	loaded  bool
	at      position
	entries []*rosterEntry // never changed, only replaced
}

type rosterEntry struct {
	key, text string // what sorts, and what a search looks in
	*account
}

func newRosterEntry(a *account) *rosterEntry {
	text := strings.Join(append([]string{a.Name, a.FullName, a.Email, a.Department}, a.GivenRoles()...), "\n")
	return &rosterEntry{names.Key(a.Name), names.Key(text), a}
}

// everyUser returns the roster as the call's transaction shows it.
func (c *call) everyUser() []*rosterEntry {
	r := &c.ism.roster
	r.mu.Lock()
	defer r.mu.Unlock()
	entries := r.entries
	changed, ok := c.state.changedSince(c.records, r.at)
	if !ok || !r.loaded {
		entries, changed = nil, nil
		for a := range accountTable.all(c.records) {
			entries = append(entries, newRosterEntry(a))
		}
		slices.SortFunc(entries, func(a, b *rosterEntry) int { return strings.Compare(a.key, b.key) })
		// A search is bound by cache misses, unless the entries lie in the order that it reads them.
		inOrder := make([]rosterEntry, len(entries))
		for i, e := range entries {
			inOrder[i] = rosterEntry{e.key, strings.Clone(e.text), e.account}
			entries[i] = &inOrder[i]
		}
	} else if len(changed) > 0 {
		entries = slices.Clone(entries)
	}
	for _, key := range changed {
		i, found := slices.BinarySearchFunc(entries, key, func(e *rosterEntry, key string) int { return strings.Compare(e.key, key) })
		switch a := accountTable.get(c.records, key); {
		case a != nil && found:
			entries[i] = newRosterEntry(a)
		case a != nil:
			entries = slices.Insert(entries, i, newRosterEntry(a))
		case found:
			entries = slices.Delete(entries, i, i+1)
		}
	}
	if c.err() == nil {
		r.loaded, r.at, r.entries = true, c.state.Journal, entries
	}
	return entries
}

func (c *call) listUsers(q api.UserQuery) (api.List[api.UserInfo], error) {
	holds := func(*rosterEntry) bool { return true }
	if q.Role != "" {
		role, err := c.roles.find(q.Role)
		if err != nil {
			return api.List[api.UserInfo]{}, err
		}
		holds = func(e *rosterEntry) bool {
			return slices.Contains(e.GivenRoles(), role.Name) && !q.Authorized || q.Authorized && c.policy.Subject(&e.User, c.now).Holds(role.Name)
		}
	}
	found := c.everyUser()
	if words := strings.Fields(names.Key(q.Search)); len(words) > 0 || q.Role != "" {
		found = slices.DeleteFunc(slices.Clone(found), func(e *rosterEntry) bool { return !containsAll(e.text, words) || !holds(e) })
	}
	skip := min(max(q.Skip, 0), len(found))
	list := paged(found[skip:], q.Page, func(e *rosterEntry) string { return e.key }, func(e *rosterEntry) api.UserInfo { return e.info(c.now) })
	list.Total = len(found)
	return list, nil
}

func containsAll(text string, words []string) bool {
	for _, word := range words {
		if !strings.Contains(text, word) {
			return false
		}
	}
	return true
}
