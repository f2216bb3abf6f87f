package ism

import (
	"bytes"
	"sync"

	"github.com/icp/icp/vault"
)

const memoSize = 512

// memos hold the records that nearly every call reads, and few change.
type memos struct {
	state    memo[state]
	sessions memo[session]
	accounts memo[account]
	shelves  memo[shelf]
	stations memo[station]
}

// A memo spares opening and decoding a record again. It is never stale: each
// use reads the store, and takes what it remembers only for the very same
// sealed bytes.
type memo[T any] struct {
	mu    sync.Mutex
	byKey map[string]*remembered[T]
}

type remembered[T any] struct {
	vault  *vault.Vault
	sealed []byte
	record T
}

// get returns nil if there is no such record. The result's fields are the
// caller's to set, but its slices, maps and pointers lead to shared data.
func (m *memo[T]) get(r *records, key string) *T {
	sealed, err := r.tx.Get(key)
	if r.fail(err); sealed == nil {
		return nil
	}
	m.mu.Lock()
	known := m.byKey[key]
	m.mu.Unlock()
	if known != nil && known.vault == r.vault && bytes.Equal(known.sealed, sealed) {
		return new(known.record)
	}
	record := decode[T](r, r.open(key, sealed))
	if record == nil {
		return nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.byKey == nil || len(m.byKey) >= memoSize {
		m.byKey = map[string]*remembered[T]{}
	}
	m.byKey[key] = &remembered[T]{r.vault, bytes.Clone(sealed), *record}
	return record
}
