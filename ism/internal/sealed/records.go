package sealed

import (
	"encoding/json"
	"fmt"
	"iter"

	"github.com/icp/icp/ism/internal/store"
)

// Decode reads a record from its JSON. It returns nil for no data.
func Decode[T any](tx *Tx, plain []byte) *T {
	if plain == nil {
		return nil
	}
	record := new(T)
	if json.Unmarshal(plain, record) != nil {
		tx.Fail(store.Damaged("store.record_store_cannot_read", "a record in the store cannot be read as a %s", fmt.Sprintf("%T", *record)))
		return nil
	}
	return record
}

// Encode returns a record's JSON.
func Encode[T any](tx *Tx, record *T) []byte {
	plain, err := json.Marshal(record)
	tx.Fail(err)
	return plain
}

// All yields the records under a prefix, in no useful order. The loop must not write.
func All[T any](tx *Tx, prefix string) iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for key, sealed := range tx.Scan(store.Prefix(prefix)) {
			record := Decode[T](tx, tx.Open(key, sealed))
			if record == nil || !yield(record) {
				return
			}
		}
	}
}

// A Single is the key of a record that every store has exactly once.
type Single[T any] string

// Get never returns nil.
func (s Single[T]) Get(tx *Tx) *T {
	if record := Decode[T](tx, tx.Read(string(s))); record != nil {
		return record
	}
	tx.Fail(store.Damaged("store.store_lost_record", "the store has lost its %s record", string(s)))
	return new(T)
}

// Put replaces the record.
func (s Single[T]) Put(tx *Tx, record *T) { tx.Write(string(s), Encode(tx, record)) }
