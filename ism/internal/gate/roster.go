package gate

import (
	"slices"
	"strings"
	"sync"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/internal/sealed"
)

// The roster is every account, sorted by name, in memory. The store cannot
// sort or search them, since it sees no names. The roster is loaded by the
// first call that lists users, and follows the journal from then on.
type roster struct {
	mu      sync.Mutex
	loaded  bool
	at      position
	entries []*RosterEntry // never changed, only replaced
}

// A RosterEntry is an account, to read, with what sorts it and what a search looks in.
type RosterEntry struct {
	Key, Text string
	*Account
}

func newRosterEntry(a *Account) *RosterEntry {
	text := strings.Join(append([]string{a.Name, a.FullName, a.Email, a.Department}, a.GivenRoles()...), "\n")
	return &RosterEntry{names.Key(a.Name), names.Key(text), a}
}

// Roster returns every stored account, sorted by name. The caller must not change the result.
func (r *Read) Roster() []*RosterEntry { return r.tx.currentRoster() }

func (t *tx) currentRoster() []*RosterEntry {
	r := &t.call.gate.roster
	r.mu.Lock()
	defer r.mu.Unlock()
	entries := r.entries
	changed, ok := t.state.changedSince(t.store, r.at)
	if !ok || !r.loaded {
		entries, changed = nil, nil
		for a := range sealed.All[Account](t.store, accountPrefix) {
			entries = append(entries, newRosterEntry(a))
		}
		slices.SortFunc(entries, func(a, b *RosterEntry) int { return strings.Compare(a.Key, b.Key) })
		// A search is much faster if the entries lie in memory in the order in which it reads them.
		inOrder := make([]RosterEntry, len(entries))
		for i, e := range entries {
			inOrder[i] = RosterEntry{e.Key, strings.Clone(e.Text), e.Account}
			entries[i] = &inOrder[i]
		}
	} else if len(changed) > 0 {
		entries = slices.Clone(entries)
	}
	for _, key := range changed {
		i, found := slices.BinarySearchFunc(entries, key, func(e *RosterEntry, key string) int { return strings.Compare(e.Key, key) })
		switch a := readNamed[Account](t.store, accountPrefix, key); {
		case a != nil && found:
			entries[i] = newRosterEntry(a)
		case a != nil:
			entries = slices.Insert(entries, i, newRosterEntry(a))
		case found:
			entries = slices.Delete(entries, i, i+1)
		}
	}
	if t.store.Err() == nil {
		r.loaded, r.at, r.entries = true, t.state.Journal, entries
	}
	return entries
}
