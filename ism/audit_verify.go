package ism

import (
	"crypto/ed25519"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/store"
)

func (c *call) publicKey() ed25519.PublicKey {
	return c.vault.SigningKey().Public().(ed25519.PublicKey)
}

func (c *call) auditKey(api.None) (api.PublicKey, error) { return audit.FormatKey(c.publicKey()), nil }

// checkpoint is recorded first, so that it vouches for its own record too.
func (r *request) checkpoint(api.None) (head api.Checkpoint, _ error) {
	if err := r.update(func(*call) error { return nil }); err != nil {
		return head, err
	}
	err := r.view(func(c *call) error {
		head = api.Checkpoint(*headRecord.get(c.records))
		return nil
	})
	return head, err
}

func (c *call) verifyAudit(req api.AuditVerifyRequest) (job[api.AuditProof], error) {
	s, err := c.selectRecords(api.AuditFilter{})
	key, checkpoint := c.publicKey(), audit.Head(orZero(req.Checkpoint))
	if req.Checkpoint != nil {
		c.detail["checkpoint"] = checkpoint.Seq
	}
	return func(r *request, out *pipe) (api.AuditProof, error) {
		if req.Checkpoint != nil {
			if err := audit.CheckSigner(checkpoint, key); err != nil {
				return api.AuditProof{}, err
			}
		}
		err := r.verifyTrail(s, key, checkpoint, out.report)
		if api.Is(err, api.Damaged) {
			r.recordDamage(err)
		}
		return api.AuditProof{First: s.first, Last: s.last, Hash: s.head.Hash, Key: s.head.Key, Checkpoint: checkpoint.Seq}, err
	}, err
}

func (r *request) verifyTrail(s selection, key ed25519.PublicKey, checkpoint audit.Head, progress func(done, total uint64)) error {
	if !s.head.SignedBy(key) {
		return store.Damaged("the end of the audit trail, at record %d, is not signed with the store's key", s.head.Seq)
	}
	if s.anchor.Seq > 0 && !s.anchor.SignedBy(key) {
		return store.Damaged("the end of the archived records, at %d, is not signed with the store's key", s.anchor.Seq)
	}
	chain := audit.Verifier{Head: s.anchor, Checkpoint: checkpoint}
	if err := chain.Begin(); err != nil {
		return err
	}
	index := indexCheck{r: r, last: lastIndexed(s.head.Seq), prefixes: map[string]string{}}
	err := r.walk(s, progress, func(e *entry) error {
		if err := chain.Follow(&e.Record, e.line); err != nil {
			return err
		}
		return index.expect(e.User, e.Seq)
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

// recordDamage puts a finding where the SIEM will hear of it. The finding
// stands even if that fails.
func (r *request) recordDamage(damage error) {
	_ = r.ism.internal(r.ctx).update(func(c *call) error {
		record := r.entry
		record.Event, record.Outcome = "audit.damage", api.OutcomeFailed
		c.record(record, detail{"reason": damage.Error()})
		return nil
	})
}
