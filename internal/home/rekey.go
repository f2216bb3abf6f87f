package home

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/icp/icp/internal/sys/keyring"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

// Recover gives the store a new master key at place, using its
// recovery key. Database is needed only if the home has forgotten it.
func (h *Home) Recover(ctx context.Context, recovery vault.Key, database string, place KeyPlace) error {
	if database != "" && h.HasStore() && database != h.Database {
		return api.NewError(api.Invalid, "home.home_belongs_another_store", "the home %s belongs to another store", h.Dir).
			WithHint("Leave out --database, or name an empty home with --home.")
	}
	t, err := h.newTransitionExcept(cmp.Or(database, h.Database), place, recovery)
	if err != nil {
		return err
	}
	return t.finish(ctx, ism.Recover(ctx, t.options(), recovery, func() error {
		if err := h.makeDir(); err != nil {
			return err
		}
		return t.prepare()
	}))
}

// A KeyChange says which of a store's keys to replace.
type KeyChange struct {
	Token        string    // of a login session with icp/system
	Master       *KeyPlace // where to keep a new master key, if there is to be one
	RecoveryFile string    // a new file for a new recovery key, likewise
	Passphrase   func() (string, error)
}

// ReplaceKeys replaces the master key, the recovery key, or both. It returns
// the store, opened with the master key that it has now.
func (h *Home) ReplaceKeys(ctx context.Context, c KeyChange) (*ism.ISM, error) {
	if err := checkRecoveryFile(c.RecoveryFile); err != nil {
		return nil, err
	}
	present, err := h.masterKey(c.Passphrase)
	if err != nil {
		return nil, err
	}
	before, change := h.Settings, ism.KeyChange{Token: c.Token}
	t := &keyTransition{home: h, next: h.Settings, key: present}
	if c.Master != nil {
		if t, err = h.newTransition(h.Database, *c.Master); err != nil {
			return nil, err
		} else if t.key == present {
			return nil, api.NewError(api.Invalid, "home.holds_present_master_key", "%s holds the present master key", c.Master.File).
				WithHint("Name a file that does not exist yet.")
		}
		change.Master = &t.key
	}
	if c.RecoveryFile != "" {
		change.Recovery = new(vault.NewKey())
	}
	change.Keep = func() error {
		if err := t.prepare(); err != nil || change.Recovery == nil {
			return err
		}
		return t.saveRecovery(c.RecoveryFile, *change.Recovery)
	}
	if err := t.finish(ctx, ism.ReplaceKeys(ctx, h.options(present), change)); err != nil {
		return nil, err
	}
	// The old key is of no use now. A key file is left for its owner to remove.
	if c.Master != nil && before.KeyringEntry != "" {
		_ = keyring.Delete(before.KeyringEntry)
	} else if c.Master != nil && before.Passphrase {
		_ = os.Remove(h.path(before.wrappedKey()))
	}
	return ism.Open(h.options(t.key))
}

func checkRecoveryFile(file string) error {
	if _, err := os.Lstat(file); file != "" && !errors.Is(err, fs.ErrNotExist) {
		return api.NewError(api.Invalid, "home.exists_may_recovery_key", "%s exists, and may be a recovery key that is still needed", file).
			WithHint("Name a file that does not exist yet.").At("recovery_file")
	}
	return nil
}

func (t *keyTransition) saveRecovery(file string, key vault.Key) error {
	if err := writeKey(file, key, "icp recovery key. It opens the store and its backups. Keep it away from this machine."); err != nil {
		return api.NewError(api.Failed, "home.recovery_key_cannot_saved", "the recovery key cannot be saved: %v", err).At("recovery_file")
	}
	t.undo = append(t.undo, func() { _ = os.Remove(file) })
	return nil
}
