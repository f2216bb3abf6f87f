package gate

import (
	"cmp"
	"encoding/json"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/fields"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/settings"
)

// A Diff is what a call does to the policy. Its reader must change none of the records.
type Diff struct {
	Users []*Edit[Account]
	Roles []*Edit[api.Role]
	Apps  []*Edit[api.App]
	// PlantBefore and PlantAfter are the same pointer if the plant record is not edited.
	PlantBefore, PlantAfter *PlantRecord
	SettingsBefore          *settings.Settings
	// Next is the policy as the edits leave it. It is set once they are verified, unless Empty.
	Next policy.Policy

	tx *tx
}

func (t *tx) diff() Diff {
	return Diff{
		Users: t.users.edits, Roles: t.roles.edits, Apps: t.apps.edits,
		PlantBefore: t.found.plant, PlantAfter: t.plant(), SettingsBefore: &t.found.settings, Next: t.next, tx: t,
	}
}

// Empty reports whether nothing is edited.
func (d Diff) Empty() bool { return !d.tx.editsAnything() }

// OnlyUsers reports whether no role, application or setting is edited.
func (d Diff) OnlyUsers() bool { return !d.tx.editsPolicy() }

// MovedUsers returns the users that are renamed or removed.
func (d Diff) MovedUsers() Moves { return d.tx.users.moves() }

// MovedRoles returns the roles that are renamed or removed.
func (d Diff) MovedRoles() Moves { return d.tx.roles.moves() }

// MovedPaths returns the paths of the applications and functions that are renamed or removed.
func (d Diff) MovedPaths() Moves {
	paths, _ := movedEntries(d.Apps)
	return paths
}

func (s *stagedTable[T]) moves() (m Moves) {
	for _, e := range s.edits {
		switch {
		case e.Before == nil:
		case e.After == nil:
			m = nilsafe.With(m, s.name(e.Before), "")
		case s.name(e.Before) != s.name(e.After):
			m = nilsafe.With(m, s.name(e.Before), s.name(e.After))
		}
	}
	return m
}

// Removed returns the records that edits take away.
func Removed[T any](edits []*Edit[T]) (gone []*T) {
	for _, e := range edits {
		if e.After == nil && e.Before != nil {
			gone = append(gone, e.Before)
		}
	}
	return gone
}

// AffectsEverybody reports whether users who were not edited may now hold
// other roles or rights, or be bound by another separation.
func (d Diff) AffectsEverybody() bool {
	t := d.tx
	before, after := t.found.plant, t.plant()
	if t.separationsChanged() || len(after.AutoRoles) > 0 && !maps.Equal(before.Params, after.Params) {
		return true
	}
	return slices.ContainsFunc(t.roles.edits, func(e *Edit[api.Role]) bool {
		before, after := nilsafe.Value(e.Before), nilsafe.Value(e.After)
		entries := slices.Concat(differing(before.Grants, after.Grants), differing(before.Denies, after.Denies))
		return before.Auto != after.Auto || !slices.Equal(before.Inherits, after.Inherits) ||
			slices.ContainsFunc(entries, func(entry string) bool {
				app, _, _ := strings.Cut(entry, "/")
				return app == api.BuiltInApp
			})
	})
}

// Affected yields the edited accounts. For everybody, it also yields the others, as edits that change
// nothing.
func (d Diff) Affected(everybody bool) iter.Seq[*Edit[Account]] {
	t := d.tx
	return func(yield func(*Edit[Account]) bool) {
		for _, e := range t.users.edits {
			if !yield(e) {
				return
			}
		}
		if !everybody {
			return
		}
		for a := range sealed.All[Account](t.users.base, accountPrefix) {
			if _, edited := t.users.byName[names.Key(a.Name)]; !edited && !yield(&Edit[Account]{Before: a, After: a}) {
				return
			}
		}
	}
}

// Changes yields the verified edits as an audit record shows them. It shows no credential.
func (d Diff) Changes() iter.Seq[api.Change] {
	t := d.tx
	return func(yield func(api.Change) bool) {
		more := true
		emitWithID := func(kind, name, id string, before, after fields.Map) {
			if change, differs := fields.Compare(kind, name, before, after); differs && more {
				change.ID = id
				more = yield(change)
			}
		}
		emit := func(kind, name string, before, after fields.Map) { emitWithID(kind, name, "", before, after) }
		if p, old := t.newPlant, t.found.plant; p != nil {
			emit("settings", "", fields.Copy(old.Settings), fields.Copy(p.Settings))
			emit("params", "", fields.Copy(old.Params), fields.Copy(p.Params))
			for e := range Paired(old.Separations, p.Separations, func(s *api.Separation) string { return s.Name }) {
				emit("separation", cmp.Or(e.After, e.Before).Name, fields.Of(e.Before), fields.Of(e.After))
			}
		}
		for _, e := range t.apps.edits {
			appChanges(e, emit)
		}
		for _, e := range t.roles.edits {
			emit("role", cmp.Or(e.After, e.Before).Name, fields.Of(e.Before), fields.Of(e.After))
		}
		for _, e := range t.users.edits {
			after := fields.Of(e.After.UserOrNil())
			if e.After != nil && e.After.Imported && e.After.PasswordSerial != nilsafe.Value(e.Before).PasswordSerial {
				after["password"] = api.Text("imported")
			}
			a := cmp.Or(e.After, e.Before)
			emitWithID("user", a.Name, a.ID, fields.Of(e.Before.UserOrNil()), after)
		}
		for _, change := range t.ownChanges {
			more = more && yield(change)
		}
	}
}

func appChanges(e *Edit[api.App], emit func(kind, name string, before, after fields.Map)) {
	name := cmp.Or(e.After, e.Before).Name
	old, functions := nilsafe.Value(e.Before).Functions, nilsafe.Value(e.After).Functions
	path := func(f *api.Function) string { return f.Path }
	bare := func(app *api.App, others []api.Function) fields.Map {
		if app == nil {
			return nil
		}
		without := *app
		without.Functions = nil
		out := fields.Of(&without)
		if e.Before == nil || e.After == nil {
			delete(out, "order")
		}
		var kept []string // the functions on both sides, in this side's order
		for pair := range Paired(others, app.Functions, path) {
			if pair.Before != nil && pair.After != nil {
				kept = append(kept, pair.After.Path)
			}
		}
		if order, _ := json.Marshal(kept); kept != nil {
			out["function_order"] = api.Value(order)
		}
		return out
	}
	emit("app", name, bare(e.Before, functions), bare(e.After, old))
	for f := range Paired(old, functions, path) {
		before, after := fields.Of(f.Before), fields.Of(f.After)
		delete(before, "path")
		delete(after, "path")
		emit("function", name+"/"+cmp.Or(f.After, f.Before).Path, before, after)
	}
}

// Paired matches two lists by key: those in after, in its order, then those that left.
func Paired[T any](before, after []T, key func(*T) string) iter.Seq[Edit[T]] {
	return func(yield func(Edit[T]) bool) {
		left := make(map[string]*T, len(before))
		for i := range before {
			left[key(&before[i])] = &before[i]
		}
		for i := range after {
			e := Edit[T]{Before: left[key(&after[i])], After: &after[i]}
			delete(left, key(e.After))
			if !yield(e) {
				return
			}
		}
		for i := range before {
			if left[key(&before[i])] != nil && !yield(Edit[T]{Before: &before[i]}) {
				return
			}
		}
	}
}
