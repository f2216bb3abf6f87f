package backup

import (
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// A rotation is three kinds of commit, and the store is sound after each. The first adds a data key, with which
// every process seals from then on. The next ones seal the records again, in key order. The last forgets the older keys.
const (
	rotationRecords = 1000
	rotationBytes   = 2 << 20
	// rotationPause lets in the other processes that poll for a bbolt file.
	rotationPause = 5 * time.Millisecond
)

// rotationRecord holds the first key that may still have an old seal.
var rotationRecord = gate.NewSingle[gate.Raw]("rotation")

// latestVault differs from the transaction's own if an earlier call in this commit changed the keys.
func (sub *Subject) latestVault(w *gate.Write) (*vault.Vault, error) {
	return sub.raw.DB().Unseal(sub.raw.Tx(w).Raw)
}

// putKeys stores changed keys. A rotation that is under way starts again from the first record.
func (sub *Subject) putKeys(w *gate.Write, v *vault.Vault, master vault.Key) error {
	plant, err := w.ManagePlant()
	if err != nil {
		return err
	}
	header, err := v.Header(master)
	w.Fail(sub.raw.Tx(w).Raw.Put(sealed.VaultKey, header))
	rotationRecord.Delete(w, plant)
	return err
}

func (sub *Subject) rotateKey(w *gate.Write, _ api.None) (gate.Job[api.Rotation], error) {
	v, err := sub.latestVault(w)
	if err != nil {
		return nil, err
	}
	result := api.Rotation{Resumed: v.Rotating()}
	if !result.Resumed {
		v = v.Rotated()
		err = sub.putKeys(w, v, sub.raw.DB().Master)
	}
	w.Detail["version"], w.Detail["resumed"] = v.Version(), result.Resumed
	return func(c *gate.Call, out *gate.Pipe) (api.Rotation, error) {
		for result.Version == 0 {
			if err := c.Update(func(w *gate.Write) error { return sub.resealSome(w, &result) }); err != nil {
				return result, err
			}
			out.Report(result.Resealed, 0)
			time.Sleep(rotationPause)
		}
		return result, nil
	}, err
}

// resealSome sets the result's Version once no old key is left.
func (sub *Subject) resealSome(w *gate.Write, result *api.Rotation) error {
	tx := sub.raw.Tx(w)
	// The other calls of the commit that adds a key still seal with the one before.
	v, err := sub.latestVault(w)
	if err != nil || v.Version() != tx.Vault.Version() {
		sub.waiver.SkipRecord(w)
		return err
	}
	if !v.Rotating() { // somebody else has finished it
		sub.waiver.SkipRecord(w)
		result.Version = v.Version()
		return nil
	}
	keys := store.Prefix("")
	keys.From = string(nilsafe.Value(rotationRecord.Get(w)))
	var old []item
	next, seen, size := "", 0, 0
	for key, value := range tx.Scan(keys) {
		if len(old) == rotationRecords || seen == 8*rotationRecords || size > rotationBytes {
			next = key
			break
		}
		seen, size = seen+1, size+len(value)
		if sealed.IsSealed(key, value) && !v.Current(value) {
			old = append(old, openItem(tx, key, value))
		}
	}
	for _, it := range old {
		tx.Write(it.key, it.value)
	}
	result.Resealed += uint64(len(old))
	if next != "" {
		sub.waiver.SkipRecord(w)
		rotationRecord.Put(w, sub.waiver.Unscoped(w).Plant(), new(gate.Raw(next)))
		return nil
	}
	w.Entry.Event, w.Detail["version"], result.Version = "key.retire", v.Version(), v.Version()
	return sub.putKeys(w, v.Retired(), sub.raw.DB().Master)
}
