package sealed

import (
	"encoding/binary"
	"iter"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// A Tx is a transaction whose values are sealed. It keeps its first error, and a failed read looks
// like an absent record. The gate discards what a handler concluded once there is such an error, so
// handlers need not check each read.
type Tx struct {
	Raw   store.Tx
	Vault *vault.Vault
	first *error
}

// NewTx returns a transaction that has met no error yet.
func NewTx(raw store.Tx, v *vault.Vault) *Tx { return &Tx{raw, v, new(error)} }

// Over returns a Tx on another view of the same transaction. The two share their first error.
func (tx *Tx) Over(raw store.Tx) *Tx { return &Tx{raw, tx.Vault, tx.first} }

// Err returns the first error.
func (tx *Tx) Err() error { return *tx.first }

// Fail keeps err if it is the first. It ignores nil.
func (tx *Tx) Fail(err error) {
	if *tx.first == nil {
		*tx.first = err
	}
}

// Read returns the opened value of a key, or nil.
func (tx *Tx) Read(key string) []byte {
	sealed, err := tx.Raw.Get(key)
	tx.Fail(err)
	if sealed == nil {
		return nil
	}
	return tx.Open(key, sealed)
}

// Open unseals a value that Scan has found.
func (tx *Tx) Open(key string, sealed []byte) []byte {
	plain, err := tx.Vault.Unseal(key, sealed)
	if err != nil {
		tx.Fail(store.Damaged("store.record_store_damaged_altered_key", "a record in the store is damaged or was altered (key %x)", key))
	}
	return plain
}

// Write seals a value and stores it.
func (tx *Tx) Write(key string, plain []byte) { tx.Fail(tx.Raw.Put(key, tx.Vault.Seal(key, plain))) }

// Delete removes a key, if it is there.
func (tx *Tx) Delete(key string) { tx.Fail(tx.Raw.Delete(key)) }

// Scan yields keys with their values still sealed. The loop must not write.
func (tx *Tx) Scan(keys store.Range) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		tx.Fail(tx.Raw.Scan(keys, func(key string, sealed []byte) bool { return tx.Err() == nil && yield(key, sealed) }))
	}
}

// ViewBytes is the most that one transaction of a long read takes from the store, so that no write waits long.
const ViewBytes = 2 << 20

// Key returns the key of a record that is found by name, in any letter case. The name is blinded,
// unless the prefix ends in "#". Such a table is for serial numbers, which tell nothing and stay in order.
func (tx *Tx) Key(prefix, name string) string {
	if prefix[len(prefix)-1] == '#' {
		return prefix + name
	}
	return prefix + tx.Vault.Blind(prefix+names.Key(name))
}

// Numbered returns a key that sorts by n among those with its prefix.
func Numbered(prefix string, n uint64) string {
	return string(binary.BigEndian.AppendUint64([]byte(prefix), n))
}

// NumberOf returns the number that ends a key.
func NumberOf(key string) (seq uint64) {
	for _, b := range []byte(key[max(len(key)-8, 0):]) {
		seq = seq<<8 | uint64(b)
	}
	return seq
}
