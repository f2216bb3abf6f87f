package backup

import (
	"bytes"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// An item is one key of the store with its value: opened, if it was sealed.
type item struct {
	key      string
	value    []byte
	isSealed bool
}

func openItem(tx *sealed.Tx, key string, value []byte) item {
	if sealed.IsSealed(key, value) {
		return item{key, tx.Open(key, value), true}
	}
	return item{key, bytes.Clone(value), false}
}

// A snapshot is the store at one moment. The audit trail and its index are
// most of a store, and only grow at their end. So one short transaction copies
// the rest, and the trail follows piece by piece as far as the head it saw.
type snapshot struct {
	raw          gate.RawStore
	vault        *vault.Vault
	anchor, head audit.Head
	rest         []item
}

func (sub *Subject) takeSnapshot(c *gate.Call) (s *snapshot, err error) {
	err = c.View(func(r *gate.Read) error {
		s = &snapshot{raw: sub.raw, vault: sub.raw.Tx(r).Vault, anchor: sealed.Anchor(sub.raw.Tx(r)), head: *sealed.OpenTrail(sub.raw.Tx(r)).Head}
		// Kept replies are of no use in another store.
		trail, index, replies := store.Prefix(sealed.TrailPrefix), store.Prefix(sealed.IndexPrefix), store.Prefix(sealed.ReplyPrefix)
		for _, keys := range []store.Range{
			{To: trail.From}, {From: trail.To, To: index.From}, {From: index.To, To: replies.From}, {From: replies.To, To: store.Prefix("").To},
		} {
			for key, value := range sub.raw.Tx(r).Scan(keys) {
				if key != sealed.VaultKey {
					s.rest = append(s.rest, openItem(sub.raw.Tx(r), key, value))
				}
			}
		}
		return nil
	})
	return s, err
}

// copy visits every item, outside any transaction: the rest, the trail, its index.
func (s *snapshot) copy(c *gate.Call, progress func(done, total uint64), visit func(item) error) (api.Snapshot, error) {
	check := inspection{signer: s.vault}
	pass := func(batch []item) error {
		for _, it := range batch {
			if err := check.add(it); err != nil {
				return err
			}
			if err := visit(it); err != nil {
				return err
			}
		}
		progress(check.chain.Seq-s.anchor.Seq, s.head.Seq-s.anchor.Seq)
		return c.Context().Err()
	}
	err := pass(s.rest)
	// What lies before the anchor is left from a pruning that has not finished.
	for _, keys := range []store.Range{{From: sealed.Numbered(sealed.TrailPrefix, s.anchor.Seq+1), To: sealed.Numbered(sealed.TrailPrefix, s.head.Seq+1)}, store.Prefix(sealed.IndexPrefix)} {
		for err == nil && keys.From < keys.To {
			var batch []item
			if batch, keys.From, err = s.piece(c, keys); err == nil {
				err = pass(batch)
			}
		}
	}
	if err != nil {
		return api.Snapshot{}, err
	}
	return check.finish()
}

// piece reads the start of a range of numbered keys, and says where to go on.
func (s *snapshot) piece(c *gate.Call, keys store.Range) (batch []item, next string, err error) {
	next = keys.To
	err = c.View(func(r *gate.Read) error {
		if sealed.Anchor(s.raw.Tx(r)).Seq != s.anchor.Seq {
			return api.NewError(api.Conflict, "backup.audit_records_archived_while_store",
				"audit records were archived while the store was being read").
				WithHint("Try again.")
		}
		size := 0
		for key, value := range s.raw.Tx(r).Scan(keys) {
			size += len(key) + len(value)
			if size > sealed.ViewBytes && len(batch) > 0 {
				next = key
				break
			}
			if len(key) < len(sealed.Numbered(sealed.TrailPrefix, 0)) {
				return store.Damaged("store.key_store_damaged", "a key in the store is damaged (%x)", key)
			} else if seq := sealed.NumberOf(key); s.anchor.Seq < seq && seq <= s.head.Seq {
				batch = append(batch, openItem(s.raw.Tx(r), key, value))
			}
		}
		return nil
	})
	return batch, next, err
}
