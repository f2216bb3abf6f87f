// Package backup works on the store as a whole: it copies, examines and restores it, and changes its keys.
// It may import the gate and sealed.
package backup

import (
	"compress/flate"
	"errors"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sealed"
)

// Subject is the backups' and keys' part of the ISM.
type Subject struct {
	waiver gate.Waiver
	raw    gate.RawStore
}

// New returns the subject.
func New(waiver gate.Waiver, raw gate.RawStore) *Subject { return &Subject{waiver, raw} }

// Handlers returns the operations on the whole store.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Downloads(api.Backup, sub.backup),
		gate.Writes(api.BackupSaved, sub.noteSaved),
		gate.Downloads(api.StoreExamine, sub.examine),
		gate.Downloads(api.KeyRotate, sub.rotateKey),
	}
}

// Changed has nothing to do: this subject's records name no user, role or application.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored forgets a rotation that was under way. A restore seals every record with a new key.
func (*Subject) Restored(w *gate.Write, all gate.Unscoped) { rotationRecord.Delete(w, all.Plant()) }

// Expire has nothing to do: only the last backup is noted.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}

var lastBackup = gate.NewSingle[api.SavedBackup]("backup")

// Describe fills in what a report on the plant says about backups and keys.
func (sub *Subject) Describe(r *gate.Read, report *api.UpkeepReport) {
	v := sub.raw.Tx(r).Vault
	report.LastBackup, report.KeyVersion, report.Rotating = lastBackup.Get(r), v.Version(), v.Rotating()
}

func (sub *Subject) backup(_ *gate.Write, _ api.None) (gate.Job[api.Snapshot], error) {
	return func(c *gate.Call, out *gate.Pipe) (taken api.Snapshot, _ error) {
		whole, err := sub.takeSnapshot(c)
		if err != nil {
			return taken, err
		}
		encrypted, err := whole.vault.SealBackup(out)
		if err != nil {
			return taken, err
		}
		packed, err := flate.NewWriter(encrypted, flate.BestSpeed)
		if err != nil {
			return taken, err
		}
		if taken, err = whole.copy(c, out.Report, func(it item) error { return writeItem(packed, it) }); err != nil {
			return taken, err
		}
		return taken, errors.Join(packed.Close(), encrypted.Close())
	}, nil
}

func (sub *Subject) noteSaved(w *gate.Write, b api.SavedBackup) (api.None, error) {
	if head := sealed.HeadRecord.Get(sub.raw.Tx(w)); b.Seq == 0 || b.Seq > head.Seq || b.Time.After(head.Time) {
		return api.None{}, api.NewError(api.Invalid, "backup.backup_not_one_store", "the backup is not one of this store")
	}
	b.File, b.Hash, b.SHA256 = plain.Clip(b.File, 1024), plain.Clip(b.Hash, 64), plain.Clip(b.SHA256, 64)
	w.Detail["file"], w.Detail["size"], w.Detail["sha256"], w.Detail["up_to"] = b.File, b.Size, b.SHA256, b.Seq
	plant, err := w.ManagePlant()
	if err == nil {
		lastBackup.Put(w, plant, &b)
	}
	return api.None{}, err
}
