package ism

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/json"
	"strings"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

// An item is one key of the store with its value: opened, if it was sealed.
type item struct {
	key    string
	value  []byte
	sealed bool
}

// A snapshot is the store at one moment. The audit trail and its index are
// most of a store, and only grow at their end. So one short transaction copies
// the rest, and the trail follows piece by piece as far as the head it saw.
type snapshot struct {
	vault        *vault.Vault
	anchor, head audit.Head
	rest         []item
}

func (r *request) snapshot() (s *snapshot, err error) {
	err = r.view(func(c *call) error {
		s = &snapshot{vault: c.vault, anchor: anchorOf(c.records), head: *openTrail(c.records).head}
		// Kept replies are of no use in another store.
		trail, index, replies := store.Prefix(trailPrefix), store.Prefix(byUserPrefix), store.Prefix(replyPrefix)
		for _, keys := range []store.Range{
			{To: trail.From}, {From: trail.To, To: index.From}, {From: index.To, To: replies.From}, {From: replies.To, To: store.Prefix("").To},
		} {
			for key, value := range c.scan(keys) {
				if key != vaultKey {
					s.rest = append(s.rest, c.item(key, value))
				}
			}
		}
		return nil
	})
	return s, err
}

func (r *records) item(key string, value []byte) item {
	if isSealed(key, value) {
		return item{key, r.open(key, value), true}
	}
	return item{key, bytes.Clone(value), false}
}

// copy visits every item, outside any transaction: the rest, the trail, its index.
func (s *snapshot) copy(r *request, progress func(done, total uint64), visit func(item) error) (api.Snapshot, error) {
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
		return r.ctx.Err()
	}
	err := pass(s.rest)
	// What lies before the anchor is left from a pruning that has not finished.
	for _, keys := range []store.Range{{From: numbered(trailPrefix, s.anchor.Seq+1), To: numbered(trailPrefix, s.head.Seq+1)}, store.Prefix(byUserPrefix)} {
		for err == nil && keys.From < keys.To {
			var batch []item
			if batch, keys.From, err = s.piece(r, keys); err == nil {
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
func (s *snapshot) piece(r *request, keys store.Range) (batch []item, next string, err error) {
	next = keys.To
	err = r.view(func(c *call) error {
		if anchorOf(c.records).Seq != s.anchor.Seq {
			return api.Errorf(api.Conflict, "audit records were archived while the store was being read").WithHint("Try again.")
		}
		size := 0
		for key, value := range c.scan(keys) {
			if size += len(key) + len(value); size > viewBytes && len(batch) > 0 {
				next = key
				break
			}
			if len(key) < len(numbered(trailPrefix, 0)) {
				return store.Damaged("a key in the store is damaged (%x)", key)
			} else if seq := seqOf(key); s.anchor.Seq < seq && seq <= s.head.Seq {
				batch = append(batch, c.item(key, value))
			}
		}
		return nil
	})
	return batch, next, err
}

// An inspection checks a snapshot's items in the order in which they are copied.
type inspection struct {
	signer     *vault.Vault
	head       audit.Head
	chain      audit.Verifier
	records    uint64
	essentials int
}

func (in *inspection) add(it item) error {
	in.records++
	switch {
	case it.key == formatKey:
		in.essentials++
		return checkFormat("backup", it.value) // a store's is checked by each transaction
	case !it.sealed && !isMark(it.value), it.key == vaultKey:
		return store.Damaged("a record is not sealed (key %x)", it.key)
	case it.key == string(stateRecord), it.key == string(plantRecord):
		in.essentials++
	case it.key == string(headRecord):
		in.essentials++
		return in.signed(it.value, &in.head)
	case it.key == anchorKey:
		return in.signed(it.value, &in.chain.Head)
	case strings.HasPrefix(it.key, trailPrefix):
		record, err := audit.Parse(it.value)
		if err != nil || it.key != numbered(trailPrefix, record.Seq) {
			return audit.Broken(in.chain.Seq+1, "was altered: it is not a record in its place")
		}
		return in.chain.Follow(&record, it.value)
	}
	return nil
}

func (in *inspection) signed(data []byte, head *audit.Head) error {
	if json.Unmarshal(data, head) != nil || !head.SignedBy(in.signer.SigningKey().Public().(ed25519.PublicKey)) {
		return store.Damaged("an end of the audit trail does not have the store's signature")
	}
	return nil
}

func (in *inspection) finish() (api.Snapshot, error) {
	if in.essentials != 4 { // format, state, plant and head
		return api.Snapshot{}, store.Damaged("a record that every store has is missing")
	}
	return api.Snapshot{Records: in.records, Seq: in.head.Seq, Hash: in.head.Hash, Time: in.head.Time}, in.chain.End(in.head.Seq, in.head.Hash)
}

// Examine opens every record and follows the audit chain, as a backup would.
// It needs no login session, changes nothing, and holds up no launch.
func (s *ISM) Examine(ctx context.Context) (api.Snapshot, error) {
	return s.internal(ctx).inspect(func(_, _ uint64) {})
}

func (c *call) examine(api.None) (job[api.Snapshot], error) {
	return func(r *request, out *pipe) (api.Snapshot, error) { return r.inspect(out.report) }, nil
}

func (r *request) inspect(progress func(done, total uint64)) (api.Snapshot, error) {
	whole, err := r.snapshot()
	if err != nil {
		return api.Snapshot{}, err
	}
	return whole.copy(r, progress, func(item) error { return nil })
}
