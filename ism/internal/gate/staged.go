package gate

import (
	"bytes"
	"iter"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sealed"
)

const (
	accountPrefix = "u/"
	rolePrefix    = "r/"
	appPrefix     = "p/"
)

// An Edit is a record before and after the call. Either may be nil.
type Edit[T any] struct {
	Before, After *T
	// follows marks an edit that needs no right, because it only follows from another.
	// For example, a role's members lose the role when it is removed.
	follows bool
	frozen  []byte // After as it was checked, if the handler went on after the check
}

// Follows reports whether the edit only follows from another, such as a rename.
func (e *Edit[T]) Follows() bool { return e.follows }

// A stagedTable is a table of the policy with a call's edits laid over it.
type stagedTable[T any] struct {
	prefix string
	base   *sealed.Tx
	kind   api.Phrase // the users' word for a T
	parts  func(*T) (name *string, id *api.Identity)

	edits  []*Edit[T]
	byName map[string]*Edit[T] // by present name; nil where a record has left
	closed bool                // the edits have been checked
}

// A View reads the users, the roles or the applications. The caller must not change the records.
type View[T any] struct{ table *stagedTable[T] }

// Get returns nil if there is no such record.
func (v View[T]) Get(name string) *T { return v.table.Get(name) }

// Find is Get for a name that the caller typed.
func (v View[T]) Find(name string) (*T, error) {
	if record := v.Get(name); record != nil {
		return record, nil
	}
	return nil, v.Unknown(name)
}

// Unknown returns the error for a name that is not there, with a suggestion.
func (v View[T]) Unknown(name string) *api.Error { return v.table.Unknown(name) }

// CheckFree refuses a name that is taken.
func (v View[T]) CheckFree(name string) error { return v.table.CheckFree(name) }

// All yields the records in no useful order.
func (v View[T]) All() iter.Seq[*T] { return v.table.All() }

// Sorted returns the records sorted by name.
func (v View[T]) Sorted() []*T { return v.table.Sorted() }

// Staged edits the users, the roles or the applications. Renaming and removing also change the records
// that refer to a name, so they are methods of Write.
type Staged[T any] struct{ View[T] }

// Add stages a new record.
func (s Staged[T]) Add(record *T) error { return s.table.Add(record) }

// Change returns a record to edit in place. A revision other than zero must be the stored one.
func (s Staged[T]) Change(name string, revision int) (*T, error) {
	return s.table.Change(name, revision)
}

// ChangeIfThere returns a record to edit in place, or nil.
func (s Staged[T]) ChangeIfThere(name string) *T {
	e := s.table.stage(name)
	if e == nil {
		return nil
	}
	e.follows = false
	return e.After
}

func (s *stagedTable[T]) name(record *T) string {
	name, _ := s.parts(record)
	return *name
}

func (s *stagedTable[T]) Get(name string) *T {
	e, edited := s.byName[names.Key(name)]
	switch {
	case !edited:
		return readNamed[T](s.base, s.prefix, name)
	case e == nil:
		return nil
	}
	return e.After
}

func (s *stagedTable[T]) Sorted() []*T {
	type keyed struct {
		key    string
		record *T
	}
	var list []keyed
	for record := range s.All() {
		list = append(list, keyed{names.Key(s.name(record)), record})
	}
	slices.SortFunc(list, func(a, b keyed) int { return strings.Compare(a.key, b.key) })
	sorted := make([]*T, len(list))
	for i := range list {
		sorted[i] = list[i].record
	}
	return sorted
}

// All lets the loop edit the record that it is given.
func (s *stagedTable[T]) All() iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for _, e := range s.edits {
			if e.After != nil && !yield(e.After) {
				return
			}
		}
		for record := range sealed.All[T](s.base, s.prefix) {
			if _, edited := s.byName[names.Key(s.name(record))]; !edited && !yield(record) {
				return
			}
		}
	}
}

func (s *stagedTable[T]) Unknown(name string) *api.Error {
	const enough = 2000 // to suggest from, without reading a whole plant's users
	var known []string
	for record := range s.All() {
		known = append(known, s.name(record))
		if len(known) == enough {
			break
		}
	}
	return listing.Suggest(api.NewError(api.NotFound, "gate.unknown_name", "there is no %s %.200q", s.kind, name), name, known)
}

// stage returns the edit of an existing record, or nil.
func (s *stagedTable[T]) stage(name string) *Edit[T] {
	s.mustBeOpen()
	key := names.Key(name)
	if e, edited := s.byName[key]; edited {
		return e
	}
	plain := s.base.Read(s.base.Key(s.prefix, name))
	e := &Edit[T]{Before: sealed.Decode[T](s.base, plain), After: sealed.Decode[T](s.base, plain), follows: true}
	if e.Before == nil {
		return nil
	}
	s.enter(key, e)
	return e
}

// mustBeOpen fails a call that edits after the edits were checked.
func (s *stagedTable[T]) mustBeOpen() {
	if s.closed {
		s.base.Fail(errEditAfterCheck())
	}
}

func errEditAfterCheck() error {
	return api.NewError(api.Failed, "gate.handler_edited_policy_after_scope",
		"a handler edited the policy after the scope check, so nothing was changed").
		WithHint("Please report it.")
}

// stagedAs returns the staged record of a name, or nil if it has no edit.
func (s *stagedTable[T]) stagedAs(name string) *T {
	return nilsafe.Value(s.byName[names.Key(name)]).After
}

// amend lets the gate itself change a staged record after the check.
func (s *stagedTable[T]) amend(name string, change func(*T)) {
	e := s.byName[names.Key(name)]
	if e.frozen != nil {
		e.After, e.frozen = sealed.Decode[T](s.base, e.frozen), nil
	}
	change(e.After)
}

func (s *stagedTable[T]) enter(key string, e *Edit[T]) {
	if s.byName == nil {
		s.byName = map[string]*Edit[T]{}
	}
	s.edits, s.byName[key] = append(s.edits, e), e
}

func (s *stagedTable[T]) Change(name string, revision int) (*T, error) {
	e := s.stage(name)
	if e == nil {
		return nil, s.Unknown(name)
	}
	if _, id := s.parts(e.After); revision != 0 && revision != id.Revision {
		return nil, ErrConflict(api.Say("thing.named", "the %s %s", s.kind, s.name(e.After)))
	}
	e.follows = false
	return e.After, nil
}

// ErrConflict is the error for an edit that started from an old version of what.
func ErrConflict(what api.Phrase) *api.Error {
	return api.NewError(api.Conflict, "gate.changed_somebody_else_meanwhile", "%s was changed by somebody else meanwhile", what).
		WithHint("Nothing was saved. Look at it again, and repeat your change.")
}

// follow returns an existing record for an edit that follows from another.
func (s *stagedTable[T]) follow(name string) *T {
	if e := s.stage(name); e != nil {
		return e.After
	}
	return new(T) // the read failed, and with it the call
}

func (s *stagedTable[T]) Add(record *T) error {
	s.mustBeOpen()
	name, id := s.parts(record)
	if err := s.CheckFree(*name); err != nil {
		return err
	}
	*id = api.Identity{}
	s.enter(names.Key(*name), &Edit[T]{After: record})
	return nil
}

func (s *stagedTable[T]) CheckFree(name string) error {
	if taken := s.Get(name); taken != nil {
		return api.NewError(api.Invalid, "gate.name_taken", "there is already a %s %q", s.kind, s.name(taken)).At("name")
	}
	return nil
}

// replace gives a changed record the content of another, and keeps its identity.
func (s *stagedTable[T]) replace(record *T, with T) error {
	name, id := s.parts(record)
	oldName, oldID := *name, *id
	newName := s.name(&with)
	*record = with
	*name, *id = oldName, oldID
	return s.rename(record, newName)
}

// rename gives a changed record another name.
func (s *stagedTable[T]) rename(record *T, to string) error {
	s.mustBeOpen()
	name, _ := s.parts(record)
	if !names.Same(*name, to) {
		if err := s.CheckFree(to); err != nil {
			return err
		}
		from := names.Key(*name)
		s.byName[names.Key(to)], s.byName[from] = s.byName[from], nil
	}
	*name = to
	return nil
}

// remove takes away a changed record.
func (s *stagedTable[T]) remove(record *T) {
	s.mustBeOpen()
	key := names.Key(s.name(record))
	s.byName[key].After, s.byName[key] = nil, nil
}

// identify drops the edits that change nothing, and gives the others their ID
// and revision.
func (s *stagedTable[T]) identify(st *state) {
	s.edits = slices.DeleteFunc(s.edits, func(e *Edit[T]) bool {
		if e.Before == nil || e.After == nil || !bytes.Equal(sealed.Encode(s.base, e.Before), sealed.Encode(s.base, e.After)) {
			return e.Before == nil && e.After == nil
		}
		delete(s.byName, names.Key(s.name(e.After)))
		return true
	})
	for _, e := range s.edits {
		if e.After != nil {
			_, id := s.parts(e.After)
			id.Revision++
			if id.ID == "" {
				id.ID = st.newID()
			}
		}
	}
}

func (s *stagedTable[T]) freeze() {
	for _, e := range s.edits {
		if e.After != nil && e.frozen == nil {
			e.frozen = sealed.Encode(s.base, e.After)
		}
	}
}

func (s *stagedTable[T]) save(r *sealed.Tx) {
	for name, e := range s.byName {
		switch key := r.Key(s.prefix, name); {
		case e == nil:
			r.Delete(key)
		case e.frozen != nil:
			r.Write(key, e.frozen)
		default:
			r.Write(key, sealed.Encode(r, e.After))
		}
	}
}
