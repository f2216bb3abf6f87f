package sealed

import (
	"bytes"
	"sync"

	"github.com/icp/icp/vault"
)

const memoSize = 512

// A Memo saves opening and decoding a record again. It is never stale: each use reads the store, and
// takes what it remembers only if the sealed bytes are the same.
type Memo[T any] struct {
	mu    sync.Mutex
	byKey map[string]*remembered[T]
}

type remembered[T any] struct {
	vault  *vault.Vault
	sealed []byte
	record T
}

// Get returns nil if there is no such record. The result's fields are the
// caller's to set, but its slices, maps and pointers lead to shared data.
func (m *Memo[T]) Get(tx *Tx, key string) *T {
	sealed, err := tx.Raw.Get(key)
	tx.Fail(err)
	if sealed == nil {
		return nil
	}
	m.mu.Lock()
	known := m.byKey[key]
	m.mu.Unlock()
	if known != nil && known.vault == tx.Vault && bytes.Equal(known.sealed, sealed) {
		return new(known.record)
	}
	record := Decode[T](tx, tx.Open(key, sealed))
	if record == nil {
		return nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.byKey == nil || len(m.byKey) >= memoSize {
		m.byKey = map[string]*remembered[T]{}
	}
	m.byKey[key] = &remembered[T]{tx.Vault, bytes.Clone(sealed), *record}
	return record
}
