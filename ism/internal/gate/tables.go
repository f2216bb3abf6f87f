package gate

import (
	"cmp"
	"iter"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/store"
)

// byName is the reading side of a table whose records are found by name, in any letter case.
// A prefix is a few letters and "/". For serial numbers it ends in "#", which keeps them in order and unhidden.
type byName[T any] struct{ prefix string }

func (b byName[T]) key(r Reader, name string) string {
	return r.transaction().store.Key(b.prefix, name)
}

// Get returns nil if there is no such record.
func (b byName[T]) Get(r Reader, name string) *T {
	t := r.transaction()
	return decode[T](t, t.store.Read(b.key(r, name)))
}

// GetShared is Get for a record that most calls read. It is decoded again only when it has changed.
// The caller may set the result's fields, but must not change what its slices, maps and pointers lead to.
func (b byName[T]) GetShared(r Reader, name string) *T {
	t := r.transaction()
	return memoOf[T](t.call.gate, b.prefix).Get(t.store, b.key(r, name))
}

// All yields the records in no useful order. The loop must not write: use slices.Collect first.
func (b byName[T]) All(r Reader) iter.Seq[*T] { return sealed.All[T](r.transaction().store, b.prefix) }

// DeleteIf removes the records for which expired returns true.
func (b byName[T]) DeleteIf(w *Write, all Unscoped, expired func(*T) bool) {
	t := w.tx
	var keys []string
	for key, value := range t.store.Scan(store.Prefix(b.prefix)) {
		if record := decode[T](t, t.store.Open(key, value)); record != nil && expired(record) {
			keys = append(keys, key)
		}
	}
	for _, key := range keys {
		put[T](w, all.valid(), key, nil)
	}
}

// An AppTable holds records that belong to an application. They are found by its permanent ID and a name,
// which may be empty. So they follow a rename by themselves.
type AppTable[T any] struct{ table byName[T] }

// NewAppTable declares a table. Call it once, for a package-level variable.
func NewAppTable[T any](prefix string) AppTable[T] {
	return AppTable[T]{byName[T]{register[T](prefix)}}
}

func inApp(app *api.App, name string) string {
	if name == "" {
		return app.ID
	}
	return app.ID + "/" + name
}

// Get returns nil if there is no such record.
func (a AppTable[T]) Get(r Reader, app *api.App, name string) *T {
	return a.table.Get(r, inApp(app, name))
}

// GetShared is Get for a record that most calls read. The caller must not change what the result leads to.
func (a AppTable[T]) GetShared(r Reader, app *api.App, name string) *T {
	return a.table.GetShared(r, inApp(app, name))
}

// Put stores a record of the application.
func (a AppTable[T]) Put(w *Write, app App, name string, record *T) {
	put(w, app.app != nil, a.table.key(w, inApp(cmp.Or(app.app, &api.App{}), name)), record)
}

// Delete removes a record of the application, if it is there.
func (a AppTable[T]) Delete(w *Write, app App, name string) { a.Put(w, app, name, nil) }

// A UserTable holds records that each belong to a user.
type UserTable[T any] struct {
	byName[T]
	name  func(*T) string
	owner func(*Read, *T) string
}

// NewUserTable declares a table. Call it once, for a package-level variable.
// Name returns what a record is found by, and owner the permanent ID of its user. The name must be the user's ID,
// start with it, or be made by the ISM. A name that a caller chose freely could replace another user's record.
func NewUserTable[T any](prefix string, name func(*T) string, owner func(*Read, *T) string) UserTable[T] {
	return UserTable[T]{byName[T]{register[T](prefix)}, name, owner}
}

func (u UserTable[T]) allows(w *Write, who User, record *T) bool {
	return who.anybody || who.covers(u.owner(w.Read, record))
}

// Put stores a record. It fails the call if the record belongs to another user than who.
func (u UserTable[T]) Put(w *Write, who User, record *T) {
	put(w, u.allows(w, who, record), u.key(w, u.name(record)), record)
}

// Delete removes a record. It fails the call if the record belongs to another user than who.
func (u UserTable[T]) Delete(w *Write, who User, record *T) {
	put[T](w, u.allows(w, who, record), u.key(w, u.name(record)), nil)
}

// A Table holds records that belong to no single application or user. Writing needs the handle H.
type Table[T any, H Handle] struct{ byName[T] }

// NewTable declares a table. Call it once, for a package-level variable.
func NewTable[T any, H Handle](prefix string) Table[T, H] {
	return Table[T, H]{byName[T]{register[T](prefix)}}
}

// Put stores a record.
func (t Table[T, H]) Put(w *Write, h H, name string, record *T) {
	put(w, h.valid(), t.key(w, name), record)
}

// Delete removes a record, if it is there.
func (t Table[T, H]) Delete(w *Write, h H, name string) { t.Put(w, h, name, nil) }

// A Single is one record of the whole plant.
type Single[T any] struct{ key string }

// NewSingle declares a record. Call it once, for a package-level variable.
func NewSingle[T any](key string) Single[T] { return Single[T]{register[T](key)} }

// Get returns nil if the record is not there.
func (s Single[T]) Get(r Reader) *T {
	t := r.transaction()
	return decode[T](t, t.store.Read(s.key))
}

// Put stores the record.
func (s Single[T]) Put(w *Write, plant Plant, record *T) { put(w, plant.valid(), s.key, record) }

// Delete removes the record, if it is there.
func (s Single[T]) Delete(w *Write, plant Plant) { s.Put(w, plant, nil) }

// An AppQueue holds each application's records in the order of their numbers.
type AppQueue[T any] struct{ prefix string }

// NewAppQueue declares a table. Call it once, for a package-level variable.
func NewAppQueue[T any](prefix string) AppQueue[T] { return AppQueue[T]{register[T](prefix)} }

func (q AppQueue[T]) of(t *tx, app *api.App) string {
	return t.store.Key(q.prefix, cmp.Or(app, &api.App{}).ID)
}

// First returns up to n records from the head of an application's queue.
func (q AppQueue[T]) First(r Reader, app *api.App, n int) (records []T) {
	t := r.transaction()
	for record := range sealed.All[T](t.store, q.of(t, app)) {
		records = append(records, *record)
		if len(records) == n {
			break
		}
	}
	return records
}

// Put stores a record under its number.
func (q AppQueue[T]) Put(w *Write, app App, number uint64, record *T) {
	put(w, app.app != nil, sealed.Numbered(q.of(w.tx, app.app), number), record)
}

// DeleteThrough removes the records up to a number, and returns how many there were.
func (q AppQueue[T]) DeleteThrough(w *Write, app App, number uint64) int {
	prefix := q.of(w.tx, app.app)
	var keys []string
	for key := range w.tx.store.Scan(store.Range{From: prefix, To: sealed.Numbered(prefix, number+1)}) {
		keys = append(keys, key)
	}
	for _, key := range keys {
		put[T](w, app.app != nil, key, nil)
	}
	return len(keys)
}
