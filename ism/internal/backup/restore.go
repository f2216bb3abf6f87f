package backup

import (
	"context"
	"os"
	"os/user"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

const restoreBatchBytes = 8 << 20

// Fill writes the backup into an empty store, under a new data key and the given master key.
func (b Reader) Fill(ctx context.Context, fresh store.Store, master vault.Key) (api.Snapshot, error) {
	v := b.vault.Rotated().Retired()
	header, err := v.Header(master)
	if err != nil {
		return api.Snapshot{}, err
	}
	batch, size := []item{{key: sealed.VaultKey, value: header}}, 0
	flush := func() error {
		defer func() { batch, size = nil, 0 }()
		return fresh.Update(ctx, func(tx store.Tx) error {
			out := sealed.NewTx(tx, v)
			for _, it := range batch {
				if it.isSealed {
					out.Write(it.key, it.value)
				} else {
					out.Fail(tx.Put(it.key, it.value))
				}
			}
			return out.Err()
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

// KeyHolderRecord returns the record of what somebody did with a key in place of a login session.
// It adds their account on this machine to d.
func KeyHolderRecord(event, host string, d gate.Detail) api.Record {
	d["os_account"] = os.Getuid()
	if account, err := user.Current(); err == nil {
		d["os_account"] = account.Username
	}
	return api.Record{Event: event, Outcome: api.OutcomeOK, Station: host}
}
