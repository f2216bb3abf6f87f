package ism

import (
	"context"
	"errors"
	"io"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/backup"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// VerifyBackup reads a backup to its end, and checks its seal and its audit chain.
func VerifyBackup(ctx context.Context, file io.Reader, recovery vault.Key) (api.Snapshot, error) {
	b, err := backup.Open(file, recovery)
	if err != nil {
		return api.Snapshot{}, err
	}
	return b.Verify(ctx)
}

// A Restoration says what to restore.
type Restoration struct {
	Backup   io.Reader
	Recovery vault.Key
	// Replace allows an existing store to be replaced.
	Replace bool
	// Keep, if set, is called last before the store takes its place, and the store does not if Keep fails.
	Keep func() error
}

// Restore makes the store that o names from a backup, whole or not at all, with
// o.Key as its master key and a new data key. If a bbolt file was replaced, it
// returns where that is kept.
func Restore(ctx context.Context, o Options, from Restoration) (kept string, _ error) {
	b, err := backup.Open(from.Backup, from.Recovery)
	if err != nil {
		return "", err
	}
	target, err := o.open()
	if err != nil {
		return "", err
	}
	defer target.Close()
	kept, err = target.Replace(ctx, from.Replace, func(fresh store.Store) error {
		taken, err := b.Fill(ctx, fresh, o.Key)
		if err != nil {
			return err
		}
		s := newISM(fresh, o)
		d := gate.Detail{"up_to": taken.Seq, "taken": taken.Time, "records": taken.Records}
		err = s.gate.RevokeAfterRestore(ctx, backup.KeyHolderRecord("restore", s.host, d), d)
		if err != nil || from.Keep == nil {
			return err
		}
		return from.Keep()
	})
	if errors.Is(err, store.ErrOccupied) {
		err = api.NewError(api.Invalid, "store.occupied", "%v", err).
			WithHint("Name another home or database, or add --replace to put the backup in its place.").At("replace")
	}
	return kept, err
}
