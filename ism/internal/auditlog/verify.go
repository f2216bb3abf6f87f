package auditlog

import (
	"crypto/ed25519"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sealed"
	"github.com/icp/icp/ism/internal/store"
)

func publicKey(tx *sealed.Tx) ed25519.PublicKey {
	return tx.Vault.SigningKey().Public().(ed25519.PublicKey)
}

func (sub *Subject) key(r *gate.Read, _ api.None) (api.PublicKey, error) {
	return audit.FormatKey(publicKey(sub.raw.Tx(r))), nil
}

// checkpoint is recorded first, so that it covers its own record too.
func (sub *Subject) checkpoint(c *gate.Call, _ api.None) (head api.Checkpoint, _ error) {
	if err := c.CommitRecord(); err != nil {
		return head, err
	}
	err := c.View(func(r *gate.Read) error {
		head = api.Checkpoint(*sealed.HeadRecord.Get(sub.raw.Tx(r)))
		return nil
	})
	return head, err
}

func (sub *Subject) verify(w *gate.Write, req api.AuditVerifyRequest) (gate.Job[api.AuditProof], error) {
	s, err := sub.selectRecords(w.Read, api.AuditFilter{})
	key, checkpoint := publicKey(sub.raw.Tx(w)), audit.Head(nilsafe.Value(req.Checkpoint))
	if req.Checkpoint != nil {
		w.Detail["checkpoint"] = checkpoint.Seq
	}
	return func(c *gate.Call, out *gate.Pipe) (api.AuditProof, error) {
		if req.Checkpoint != nil {
			if err := audit.CheckSigner(checkpoint, key); err != nil {
				return api.AuditProof{}, err
			}
		}
		err := sub.verifyTrail(c, s, key, checkpoint, out.Report)
		if api.Is(err, api.Damaged) {
			sub.recordDamage(c, err)
		}
		return api.AuditProof{First: s.First, Last: s.Last, Hash: s.head.Hash, Key: s.head.Key, Checkpoint: checkpoint.Seq}, err
	}, err
}

func (sub *Subject) verifyTrail(c *gate.Call, s selection, key ed25519.PublicKey, checkpoint audit.Head, progress func(done, total uint64)) error {
	if !s.head.SignedBy(key) {
		return store.Damaged("store.end_audit_trail", "the end of the audit trail, at record %d, is not signed with the store's key", s.head.Seq)
	}
	if s.anchor.Seq > 0 && !s.anchor.SignedBy(key) {
		return store.Damaged("store.end_archived_records", "the end of the archived records, at %d, is not signed with the store's key", s.anchor.Seq)
	}
	chain := audit.Verifier{Head: s.anchor, Checkpoint: checkpoint}
	if err := chain.Begin(); err != nil {
		return err
	}
	index := indexCheck{c: c, raw: sub.raw, last: sealed.LastIndexed(s.head.Seq), mentions: s.guide.Mentions, prefixes: map[string]string{}}
	err := sub.walk(c, s, progress, func(e *entry) error {
		before := chain.Time
		if err := chain.Follow(&e.Record, e.line); err != nil {
			return err
		}
		if e.Time.Before(before) && e.Seq > s.First && !s.guide.Allows(e.Seq) {
			return audit.Broken(e.Seq, "is dated before the one that it follows, and the store's note of that is gone, so a search by time could miss it")
		}
		return index.expect(&e.Record)
	})
	if err == nil || api.Is(err, api.Damaged) {
		if earlier := index.flush(); earlier != nil {
			return earlier
		}
	}
	if err != nil {
		return err
	}
	return chain.End(s.head.Seq, s.head.Hash)
}

// recordDamage records the damage, so that the SIEM learns of it. The caller is told even if recording fails.
func (sub *Subject) recordDamage(c *gate.Call, damage error) {
	_ = sub.waiver.OwnWork(c.Context()).Update(func(w *gate.Write) error {
		record := c.Entry
		record.Event, record.Outcome = "audit.damage", api.OutcomeFailed
		w.Record(record, gate.Detail{"reason": damage.Error()})
		return nil
	})
}
