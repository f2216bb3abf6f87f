package backup

import (
	"context"
	"crypto/ed25519"
	"encoding/json"
	"strings"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/store"
	"github.com/icp/icp/vault"
)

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
	case it.key == sealed.FormatKey:
		in.essentials++
		return sealed.CheckFormat("backup", it.value) // a store's format is checked by each transaction
	case !it.isSealed && !sealed.IsMark(it.value), it.key == sealed.VaultKey:
		return store.Damaged("store.record_not_sealed_key", "a record is not sealed (key %x)", it.key)
	case it.key == sealed.StateKey, it.key == sealed.PlantKey:
		in.essentials++
	case it.key == string(sealed.HeadRecord):
		in.essentials++
		return in.signed(it.value, &in.head)
	case it.key == sealed.AnchorKey:
		return in.signed(it.value, &in.chain.Head)
	case strings.HasPrefix(it.key, sealed.TrailPrefix):
		record, err := audit.Parse(it.value)
		if err != nil || it.key != sealed.Numbered(sealed.TrailPrefix, record.Seq) {
			return audit.Broken(in.chain.Seq+1, "was altered: it is not a record in its place")
		}
		return in.chain.Follow(&record, it.value)
	}
	return nil
}

func (in *inspection) signed(data []byte, head *audit.Head) error {
	if json.Unmarshal(data, head) != nil || !head.SignedBy(in.signer.SigningKey().Public().(ed25519.PublicKey)) {
		return store.Damaged("store.end_audit_trail_does_not_store", "an end of the audit trail does not have the store's signature")
	}
	return nil
}

func (in *inspection) finish() (api.Snapshot, error) {
	if in.essentials != 4 { // format, state, plant and head
		return api.Snapshot{}, store.Damaged("store.record_every_store_missing", "a record that every store has is missing")
	}
	return api.Snapshot{Records: in.records, Seq: in.head.Seq, Hash: in.head.Hash, Time: in.head.Time}, in.chain.End(in.head.Seq, in.head.Hash)
}

// Examine is described at ism.ISM.Examine.
func (sub *Subject) Examine(ctx context.Context) (api.Snapshot, error) {
	return sub.inspect(sub.waiver.OwnWork(ctx), func(_, _ uint64) {})
}

func (sub *Subject) examine(_ *gate.Write, _ api.None) (gate.Job[api.Snapshot], error) {
	return func(c *gate.Call, out *gate.Pipe) (api.Snapshot, error) { return sub.inspect(c, out.Report) }, nil
}

func (sub *Subject) inspect(c *gate.Call, progress func(done, total uint64)) (api.Snapshot, error) {
	if err := sub.raw.Check(c.Context()); err != nil {
		return api.Snapshot{}, err
	}
	whole, err := sub.takeSnapshot(c)
	if err != nil {
		return api.Snapshot{}, err
	}
	return whole.copy(c, progress, func(item) error { return nil })
}
