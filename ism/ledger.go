package ism

import (
	"bytes"
	"iter"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A ledger is a table with a call's edits laid over it. The edits are how a
// handler reports what it touched.
type ledger[T any] struct {
	table table[T]
	base  *records
	kind  string // the users' word for a T
	parts func(*T) (name *string, id *api.Identity)

	edits  []*edit[T]
	byName map[string]*edit[T] // by present name; nil where a record has left
}

// An edit is a record before and after the call. Either may be nil.
type edit[T any] struct {
	before, after *T
	// follows marks an edit that the caller needs no right for, because it only
	// follows from another: a role's members losing it when it is removed.
	follows bool
}

func (l *ledger[T]) name(record *T) string {
	name, _ := l.parts(record)
	return *name
}

// get returns a record to read, or nil.
func (l *ledger[T]) get(name string) *T {
	e, edited := l.byName[names.Key(name)]
	switch {
	case !edited:
		return l.table.get(l.base, name)
	case e == nil:
		return nil
	}
	return e.after
}

// all returns the records, to read, sorted by name.
func (l *ledger[T]) all() []*T {
	type keyed struct {
		key    string
		record *T
	}
	var list []keyed
	for record := range l.each() {
		list = append(list, keyed{names.Key(l.name(record)), record})
	}
	slices.SortFunc(list, func(a, b keyed) int { return strings.Compare(a.key, b.key) })
	sorted := make([]*T, len(list))
	for i := range list {
		sorted[i] = list[i].record
	}
	return sorted
}

// each yields the records, to read, in no useful order. The loop may edit the
// record that it is given.
func (l *ledger[T]) each() iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for _, e := range l.edits {
			if e.after != nil && !yield(e.after) {
				return
			}
		}
		for record := range l.table.all(l.base) {
			if _, edited := l.byName[names.Key(l.name(record))]; !edited && !yield(record) {
				return
			}
		}
	}
}

// find is get for a name that the caller gave.
func (l *ledger[T]) find(name string) (*T, error) {
	if record := l.get(name); record != nil {
		return record, nil
	}
	return nil, l.unknown(name)
}

func (l *ledger[T]) unknown(name string) *api.Error {
	const enough = 2000 // to suggest from, without reading a whole plant's users
	var known []string
	for record := range l.each() {
		if known = append(known, l.name(record)); len(known) == enough {
			break
		}
	}
	return suggest(api.Errorf(api.NotFound, "there is no %s %.200q", l.kind, name), name, known)
}

func suggest(err *api.Error, typed string, known []string) *api.Error {
	slices.Sort(known)
	if near := names.Nearest(typed, known); near != "" {
		return err.WithHint("Did you mean %q?", near)
	}
	return err
}

// stage returns the edit of an existing record, or nil.
func (l *ledger[T]) stage(name string) *edit[T] {
	key := names.Key(name)
	if e, edited := l.byName[key]; edited {
		return e
	}
	plain := l.base.read(l.table.key(l.base, name))
	e := &edit[T]{before: decode[T](l.base, plain), after: decode[T](l.base, plain), follows: true}
	if e.before == nil {
		return nil
	}
	l.enter(key, e)
	return e
}

func (l *ledger[T]) enter(key string, e *edit[T]) {
	if l.byName == nil {
		l.byName = map[string]*edit[T]{}
	}
	l.edits, l.byName[key] = append(l.edits, e), e
}

// change returns a record for the caller to edit in place. A revision other
// than zero must be the stored one.
func (l *ledger[T]) change(name string, revision int) (*T, error) {
	e := l.stage(name)
	if e == nil {
		return nil, l.unknown(name)
	}
	if _, id := l.parts(e.after); revision != 0 && revision != id.Revision {
		return nil, errConflict("the " + l.kind + " " + l.name(e.after))
	}
	e.follows = false
	return e.after, nil
}

func errConflict(what string) *api.Error {
	return api.Errorf(api.Conflict, "%s was changed by somebody else meanwhile", what).
		WithHint("Nothing was saved. Look at it again, and repeat your change.")
}

// follow returns an existing record for an edit that follows from another.
func (l *ledger[T]) follow(name string) *T {
	if e := l.stage(name); e != nil {
		return e.after
	}
	return new(T) // the read failed, and with it the call
}

func (l *ledger[T]) add(record *T) error {
	name, id := l.parts(record)
	if err := l.checkFree(*name); err != nil {
		return err
	}
	*id = api.Identity{}
	l.enter(names.Key(*name), &edit[T]{after: record})
	return nil
}

func (l *ledger[T]) checkFree(name string) error {
	if taken := l.get(name); taken != nil {
		return api.Errorf(api.Invalid, "there is already a %s %q", l.kind, l.name(taken)).At("name")
	}
	return nil
}

// replace gives a changed record the content of another, and keeps its identity.
func (l *ledger[T]) replace(record *T, with T) error {
	name, id := l.parts(record)
	oldName, oldID := *name, *id
	newName := l.name(&with)
	*record = with
	*name, *id = oldName, oldID
	return l.rename(record, newName)
}

// rename gives a changed record another name.
func (l *ledger[T]) rename(record *T, to string) error {
	name, _ := l.parts(record)
	if !names.Same(*name, to) {
		if err := l.checkFree(to); err != nil {
			return err
		}
		from := names.Key(*name)
		l.byName[names.Key(to)], l.byName[from] = l.byName[from], nil
	}
	*name = to
	return nil
}

// remove takes away a changed record.
func (l *ledger[T]) remove(record *T) {
	key := names.Key(l.name(record))
	l.byName[key].after, l.byName[key] = nil, nil
}

// identify drops the edits that change nothing, and gives the others their ID
// and revision.
func (l *ledger[T]) identify(st *state) {
	l.edits = slices.DeleteFunc(l.edits, func(e *edit[T]) bool {
		if e.before == nil || e.after == nil || !bytes.Equal(encode(l.base, e.before), encode(l.base, e.after)) {
			return e.before == nil && e.after == nil
		}
		delete(l.byName, names.Key(l.name(e.after)))
		return true
	})
	for _, e := range l.edits {
		if e.after != nil {
			_, id := l.parts(e.after)
			if id.Revision++; id.ID == "" {
				id.ID = st.newID()
			}
		}
	}
}

func (l *ledger[T]) save(r *records) {
	for key, e := range l.byName {
		if e == nil {
			l.table.delete(r, key)
		} else {
			l.table.put(r, key, e.after)
		}
	}
}
