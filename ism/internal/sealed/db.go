// Package sealed owns what lies in the store: sealed records, the format version, and the commit
// with its audit records.
//
// It imports store and vault. Only gate, auditlog and backup may import it, and ism to open it.
package sealed

import (
	"bytes"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// A DB is a store with the key that opens it.
type DB struct {
	Store  store.Store
	Master vault.Key
	Now    func() time.Time

	keys    atomic.Pointer[openKeys]
	commits commitQueue
	seen    atomic.Pointer[audit.Head] // the furthest end of the trail that this process knows of
}

// View runs fn on a snapshot.
func (db *DB) View(ctx context.Context, fn func(*Tx) error) error {
	return db.Store.View(ctx, func(raw store.Tx) error {
		v, err := db.Unseal(raw)
		if err != nil {
			return err
		}
		return fn(NewTx(raw, v))
	})
}

// openKeys is the vault with the header that it was opened from. Another
// process may rotate the keys, so each transaction compares the header.
type openKeys struct {
	header []byte
	vault  *vault.Vault
}

// Unseal checks the store's format and opens its vault.
func (db *DB) Unseal(tx store.Tx) (*vault.Vault, error) {
	header, err := ReadHeader(tx)
	if err != nil {
		return nil, err
	}
	if k := db.keys.Load(); k != nil && bytes.Equal(k.header, header) {
		return k.vault, nil
	}
	v, err := vault.Open(header, db.Master)
	if errors.Is(err, vault.ErrWrongKey) {
		return nil, api.NewError(api.Unavailable, "store.master_key_does_not_open", "the master key does not open this store").
			WithHint("Use the key that the store was made with. If it is lost, `icp key recover` takes the recovery key.")
	} else if err != nil {
		return nil, ErrDamagedKeys()
	}
	db.keys.Store(&openKeys{bytes.Clone(header), v})
	return v, nil
}
