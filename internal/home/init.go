package home

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/vault"
)

// A Setup describes a new store.
type Setup struct {
	Admin, Password string
	Key             KeyPlace
	// Database, if set, is the URL of the PostgreSQL database to keep the store in.
	Database string
	// RecoveryFile, if set, is a new file for the recovery key.
	RecoveryFile string
}

// Init makes the home's store, and returns its recovery key, which is kept
// nowhere but in the RecoveryFile.
func (h *Home) Init(ctx context.Context, s Setup) (recovery vault.Key, err error) {
	if h.Server != "" {
		return recovery, api.Errorf(api.Invalid, "the home %s uses the server %s", h.Dir, h.Server).
			WithHint("Run `icp disconnect` first, or name another home with --home.")
	}
	if info, err := os.Stat(h.StoreFile()); h.Database != "" || err == nil && info.Size() > 0 && h.IsSetUp() {
		return recovery, api.Errorf(api.Invalid, "there is already a store in %s", h.Dir).WithHint("Name another home with --home.")
	}
	if _, err := os.Lstat(s.RecoveryFile); s.RecoveryFile != "" && !errors.Is(err, fs.ErrNotExist) {
		return recovery, api.Errorf(api.Invalid, "%s exists, and may be another store's recovery key", s.RecoveryFile).
			WithHint("Name a file that does not exist yet.").At("recovery_file")
	}
	if s.Database != "" {
		if err := checkDatabase(s.Database); err != nil {
			return recovery, err
		}
	}
	key, err := s.Key.newKey()
	if err != nil {
		return recovery, err
	}
	if err := h.make(); err != nil {
		return recovery, err
	}
	// The keys are safe before the store exists, so there is never a store without them.
	var kept, written bool
	err = ism.Create(ctx, ism.Options{File: h.StoreFile(), Database: s.Database, Key: key}, s.Admin, s.Password, func(k vault.Key) error {
		if recovery = k; s.RecoveryFile != "" {
			if err := writeKey(s.RecoveryFile, k, "icp recovery key. It opens the store and its backups. Keep it away from this machine."); err != nil {
				return api.Errorf(api.Failed, "the recovery key cannot be saved: %v", err).At("recovery_file")
			}
			written = true
		}
		kept, h.Database = true, s.Database
		return h.keep(key, s.Key)
	})
	if err != nil && written {
		_ = os.Remove(s.RecoveryFile)
	}
	if err != nil && kept {
		h.Settings = Settings{}
		_ = os.Remove(h.path("home.json"))
	}
	return recovery, err
}
