package home

import (
	"context"
	"os"
	"path/filepath"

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
		return recovery, api.NewError(api.Invalid, "home.home_uses_server", "the home %s uses the server %s", h.Dir, h.Server).
			WithHint("Run `icp disconnect` first, or name another home with --home.")
	}
	if info, err := os.Stat(h.StoreFile()); h.Database != "" || err == nil && info.Size() > 0 && h.IsSetUp() {
		return recovery, api.NewError(api.Invalid, "home.already_store", "there is already a store in %s", h.Dir).
			WithHint("Name another home with --home.")
	}
	if s.RecoveryFile != "" && filepath.Clean(s.RecoveryFile) == filepath.Clean(s.Key.File) {
		return recovery, api.NewError(api.Invalid, "home.master_key_recovery_key_need",
			"the master key and the recovery key need a file each").At("recovery_file")
	}
	if err := checkRecoveryFile(s.RecoveryFile); err != nil {
		return recovery, err
	}
	t, err := h.newTransition(s.Database, s.Key)
	if err != nil {
		return recovery, err
	}
	if err := h.makeDir(); err != nil {
		return recovery, err
	}
	// The keys are safe before the store exists, so there is never a store without them.
	err = ism.Create(ctx, t.options(), s.Admin, s.Password, func(k vault.Key) error {
		recovery = k
		if s.RecoveryFile != "" {
			if err := t.saveRecovery(s.RecoveryFile, k); err != nil {
				return err
			}
		}
		return t.prepare()
	})
	return recovery, t.finish(ctx, err)
}
