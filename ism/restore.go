package ism

import (
	"context"
	"errors"
	"io"
	"os"
	"os/user"
	"slices"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

const restoreBatchBytes = 8 << 20

// VerifyBackup reads a backup to its end, and checks its seal and its audit chain.
func VerifyBackup(ctx context.Context, backup io.Reader, recovery vault.Key) (api.Snapshot, error) {
	b, err := openBackup(backup, recovery)
	if err != nil {
		return api.Snapshot{}, err
	}
	return b.each(func(item) error { return ctx.Err() })
}

// A Restoration says what to restore.
type Restoration struct {
	Backup   io.Reader
	Recovery vault.Key
	// Replace allows an existing store to be replaced.
	Replace bool
	// Keep, if set, is called last before the store takes its place, which it does not if that fails.
	Keep func() error
}

// Restore makes the store that o names from a backup, whole or not at all, with
// o.Key as its master key and a new data key. If a bbolt file was replaced, it
// returns where that is kept.
func Restore(ctx context.Context, o Options, from Restoration) (kept string, _ error) {
	b, err := openBackup(from.Backup, from.Recovery)
	if err != nil {
		return "", err
	}
	target, err := o.open()
	if err != nil {
		return "", err
	}
	defer target.Close()
	kept, err = target.Replace(ctx, from.Replace, func(fresh store.Store) error {
		taken, err := b.fill(ctx, fresh, o.Key)
		if err != nil {
			return err
		}
		err = newISM(fresh, o).internal(ctx).update(func(c *call) error { return c.awaken(taken) })
		if err != nil || from.Keep == nil {
			return err
		}
		return from.Keep()
	})
	if errors.Is(err, store.ErrOccupied) {
		err = api.Errorf(api.Invalid, "%v", err).WithHint("Name another home or database, or add --replace to put the backup in its place.").At("replace")
	}
	return kept, err
}

func (b backupReader) fill(ctx context.Context, fresh store.Store, master vault.Key) (api.Snapshot, error) {
	v := b.vault.Rotated().Retired()
	header, err := v.Header(master)
	if err != nil {
		return api.Snapshot{}, err
	}
	batch, size := []item{{key: vaultKey, value: header}}, 0
	flush := func() error {
		defer func() { batch, size = nil, 0 }()
		return fresh.Update(ctx, func(tx store.Tx) error {
			r := newRecords(tx, v)
			for _, it := range batch {
				if it.sealed {
					r.write(it.key, it.value)
				} else {
					r.fail(tx.Put(it.key, it.value))
				}
			}
			return r.err()
		})
	}
	taken, err := b.each(func(it item) error {
		// Items come in three runs of key order, and bbolt is slow to fill a gap.
		if size > restoreBatchBytes || it.key < batch[len(batch)-1].key {
			if err := flush(); err != nil {
				return err
			}
		}
		batch, size = append(batch, it), size+len(it.key)+len(it.value)
		return ctx.Err()
	})
	if err != nil {
		return taken, err
	}
	return taken, flush()
}

// awaken records a restore, and voids every token that the backup knew of: any
// of them may have been given up or revoked since.
func (c *call) awaken(taken api.Snapshot) error {
	c.recordOffline("restore", detail{"up_to": taken.Seq, "taken": taken.Time, "records": taken.Records})
	for _, l := range slices.Collect(launchTable.all(c.records)) {
		if !l.Lost {
			c.loseLaunch(l)
		}
		launchTable.delete(c.records, l.ID)
	}
	for _, s := range slices.Collect(sessionTable.all(c.records)) {
		if s.Ended == "" {
			c.endSession(s, endedByRestore, detail{})
		}
	}
	c.voidStationCodes()
	c.endEmergencies()
	c.withdrawCaches()
	obsolete := []string{rotationKey}
	for key := range c.scan(store.Prefix(string(promptTable))) {
		obsolete = append(obsolete, key)
	}
	for _, key := range obsolete {
		c.delete(key)
	}
	// IDs given out after the backup live on in exports, and must not come round again.
	c.state.LastID = max(c.state.LastID, uint64(c.now.UnixMilli()))
	stateRecord.put(c.records, c.state)
	return nil
}

// recordOffline records what somebody did with a key instead of a login session.
func (c *call) recordOffline(event string, d detail) {
	d["os_account"] = os.Getuid()
	if account, err := user.Current(); err == nil {
		d["os_account"] = account.Username
	}
	c.record(api.Record{Event: event, Station: c.ism.host}, d)
}
