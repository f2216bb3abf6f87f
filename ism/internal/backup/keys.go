package backup

import (
	"context"
	"errors"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// ReplaceKeys gives the store a new master key, a new recovery key, or both, and begins a rotation.
// A nil key stays as it is.
func (sub *Subject) ReplaceKeys(w *gate.Write, newMaster, newRecovery *vault.Key) error {
	tx := sub.raw.Tx(w)
	v, master := tx.Vault.Rotated(), sub.raw.DB().Master
	if newMaster != nil {
		master = *newMaster
		header, err := sealed.ReadHeader(tx.Raw)
		if err != nil {
			return err
		}
		if _, err := vault.Recover(header, master); err == nil {
			return api.NewError(api.Invalid, "backup.recovery_key",
				"that is the recovery key, which must not stay on this machine as the master key").
				WithHint("Give --key-file a file that does not exist yet.").At("key_file")
		}
	}
	if newRecovery != nil {
		v = v.WithRecovery(*newRecovery)
	}
	w.Detail["master"], w.Detail["recovery"], w.Detail["version"] = newMaster != nil, newRecovery != nil, v.Version()
	return sub.putKeys(w, v, master)
}

// CheckRecoveryKey refuses any text but the store's recovery key.
func (sub *Subject) CheckRecoveryKey(r *gate.Read, typed string) error {
	header, err := sealed.ReadHeader(sub.raw.Tx(r).Raw)
	if err != nil {
		return err
	}
	key, _ := vault.ParseKey(typed) // text that is no key opens nothing
	_, err = vault.Recover(header, key)
	switch {
	case errors.Is(err, vault.ErrWrongKey):
		return api.NewError(api.Denied, "backup.not_recovery_key_store", "that is not the recovery key of this store").
			WithHint("It was shown or saved when the store was made. The master key will not do.")
	case err != nil:
		return sealed.ErrDamagedKeys()
	}
	return nil
}

// Recover opens the store with its recovery key, and makes the key that it was opened with its master key.
// It calls keep last before the commit, and gives up if that fails.
func (sub *Subject) Recover(ctx context.Context, recovery vault.Key, keep func() error) error {
	db, c := sub.raw.DB(), sub.waiver.OwnWork(ctx)
	return db.Store.Update(ctx, func(raw store.Tx) error {
		header, err := sealed.ReadHeader(raw)
		if err != nil {
			return err
		}
		v, err := vault.Recover(header, recovery)
		if errors.Is(err, vault.ErrWrongKey) {
			return api.NewError(api.Invalid, "backup.recovery_key_does_not_open_store", "the recovery key does not open this store").
				WithHint("Use the one from `icp init`, or from the last `icp key replace` that made one.")
		} else if err != nil {
			return sealed.ErrDamagedKeys()
		}
		header, err = v.Header(db.Master)
		if err != nil {
			return err
		}
		tx := sealed.NewTx(raw, v)
		tx.Fail(raw.Put(sealed.VaultKey, header))
		trail := sealed.OpenTrail(tx)
		record := KeyHolderRecord("key.recover", c.Host(), c.Detail)
		trail.Append(gate.Recorded(record, c.Detail, c.Clock()()))
		trail.Sign()
		if tx.Err() != nil {
			return tx.Err()
		}
		return keep()
	})
}

// MasterKeyID returns the ID of the key that opens a store.
func MasterKeyID(ctx context.Context, st store.Store) (id string, _ error) {
	// Taking the writers' lock waits for a commit that a dead process left under way.
	err := st.Update(ctx, func(tx store.Tx) error {
		header, err := sealed.ReadHeader(tx)
		if err != nil {
			return err
		}
		id, err = vault.MasterID(header)
		if err != nil {
			return sealed.ErrDamagedKeys()
		}
		return nil
	})
	return id, err
}
