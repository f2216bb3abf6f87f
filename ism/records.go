package ism

import (
	"encoding/binary"
	"encoding/json"
	"iter"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// records is a transaction whose values are sealed.
//
// Its first error sticks, and a failed read looks like an absent record. The
// gate throws away whatever a handler concluded once there is such an error,
// so handlers need not check each read.
type records struct {
	tx    store.Tx
	vault *vault.Vault
	first *error
}

func newRecords(tx store.Tx, v *vault.Vault) *records { return &records{tx, v, new(error)} }

// over returns records on another view of the transaction, sharing r's error.
func (r *records) over(tx store.Tx) *records { return &records{tx, r.vault, r.first} }

func (r *records) err() error { return *r.first }

func (r *records) fail(err error) {
	if *r.first == nil {
		*r.first = err
	}
}

func (r *records) read(key string) []byte {
	sealed, err := r.tx.Get(key)
	if r.fail(err); sealed == nil {
		return nil
	}
	return r.open(key, sealed)
}

func (r *records) open(key string, sealed []byte) []byte {
	plain, err := r.vault.Unseal(key, sealed)
	if err != nil {
		r.fail(store.Damaged("a record in the store is damaged or was altered (key %x)", key))
	}
	return plain
}

func (r *records) write(key string, plain []byte) { r.fail(r.tx.Put(key, r.vault.Seal(key, plain))) }

func (r *records) delete(key string) { r.fail(r.tx.Delete(key)) }

// scan yields keys with their values still sealed. The loop must not write.
func (r *records) scan(keys store.Range) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		r.fail(r.tx.Scan(keys, func(key string, sealed []byte) bool { return r.err() == nil && yield(key, sealed) }))
	}
}

// decode returns nil for no data.
func decode[T any](r *records, plain []byte) *T {
	if plain == nil {
		return nil
	}
	record := new(T)
	if json.Unmarshal(plain, record) != nil {
		r.fail(store.Damaged("a record in the store cannot be read as a %T", *record))
		return nil
	}
	return record
}

func encode[T any](r *records, record *T) []byte {
	plain, err := json.Marshal(record)
	r.fail(err)
	return plain
}

// A table is the key prefix of records that are found by name, in any case.
// Names are blinded, unless the prefix ends in "#": such a table is for serial
// numbers, which tell nothing, and it keeps them in order.
type table[T any] string

func (t table[T]) key(r *records, name string) string {
	if t[len(t)-1] == '#' {
		return string(t) + name
	}
	return string(t) + r.vault.Blind(string(t)+names.Key(name))
}

func (t table[T]) get(r *records, name string) *T { return decode[T](r, r.read(t.key(r, name))) }

func (t table[T]) put(r *records, name string, record *T) { r.write(t.key(r, name), encode(r, record)) }

func (t table[T]) delete(r *records, name string) { r.delete(t.key(r, name)) }

// all yields the records in no useful order. The loop must not write.
func (t table[T]) all(r *records) iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for key, sealed := range r.scan(store.Prefix(string(t))) {
			if record := decode[T](r, r.open(key, sealed)); record == nil || !yield(record) {
				return
			}
		}
	}
}

// A single is the key of a record that every store has exactly once.
type single[T any] string

// get never returns nil.
func (s single[T]) get(r *records) *T {
	if record := decode[T](r, r.read(string(s))); record != nil {
		return record
	}
	r.fail(store.Damaged("the store has lost its %s record", string(s)))
	return new(T)
}

func (s single[T]) put(r *records, record *T) { r.write(string(s), encode(r, record)) }

// numbered returns a key that sorts by n among those with its prefix.
func numbered(prefix string, n uint64) string {
	return string(binary.BigEndian.AppendUint64([]byte(prefix), n))
}
