package ism

import (
	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

// Archiving changes nothing. Pruning moves the anchor, in one transaction with
// its record, and only then deletes what lies before the anchor, which no
// reader looks at. So it can be interrupted anywhere, and repeated.

func (c *call) archiveAudit(req api.AuditArchiveRequest) (job[api.AuditFile], error) {
	s, err := c.selectRecords(api.AuditFilter{})
	if err != nil {
		return nil, err
	}
	before, err := when.Start(req.Before, c.now, s.zone)
	if err != nil {
		return nil, api.AsError(err).At("before")
	} else if before.IsZero() {
		return nil, api.Errorf(api.Invalid, "an archive needs the time before which records go into it").WithHint("Give one such as 2026-01-01 or 365d.").At("before")
	}
	if s.last = c.firstFrom(before, s.stretch) - 1; s.length() == 0 {
		return nil, api.Errorf(api.NotFound, "the store has no audit records from before %s", before.In(s.zone).Format("2006-01-02 15:04")).At("before")
	}
	f := c.newAuditFile(s, audit.Archive, api.FormatJSONL)
	f.Filter, f.chain = "before "+string(req.Before), c.chainBefore(s)
	c.detail["first"], c.detail["last"] = s.first, s.last
	return f.write, nil
}

func (c *call) pruneAudit(req api.AuditPruneRequest) (job[api.AuditPruned], error) {
	m, err := audit.OpenManifest(req.Signature, c.publicKey())
	if err != nil {
		return nil, api.Errorf(api.Invalid, "the signature is refused: %v", err).At("signature")
	}
	if m.Content != audit.Archive {
		return nil, api.Errorf(api.Invalid, "that file is an export, and only an archive lets records be removed").WithHint("An auditor makes one with `icp audit archive`.")
	}
	c.detail["first"], c.detail["last"], c.detail["sha256"], c.detail["archived_by"] = m.First, m.Last, m.SHA256, m.By
	if anchor := anchorOf(c.records); m.Last > anchor.Seq {
		if err := c.moveAnchor(anchor, m); err != nil {
			return nil, err
		}
	}
	return func(r *request, out *pipe) (api.AuditPruned, error) {
		return api.AuditPruned{First: m.First, Last: m.Last}, r.ism.internal(r.ctx).sweepTrail(m.Last, func(seq uint64) {
			out.report(stretch{m.First, seq}.length(), stretch{m.First, m.Last}.length())
		})
	}, nil
}

func (c *call) moveAnchor(anchor audit.Head, m audit.Manifest) error {
	// Either follows from a store that was restored since the archive was made.
	if last, err := c.recordAt(m.Last); m.First > anchor.Seq+1 || err != nil || last.Hash != m.Hash {
		return api.Errorf(api.Conflict, "the archive's records %d to %d are not this store's oldest, which begin at %d", m.First, m.Last, anchor.Seq+1).
			WithHint("Prune earlier archives first, or make a new one.")
	}
	if sent := forwardingOf(c.records).Sent; c.settings.SyslogAddress != "" && sent < m.Last {
		return api.Errorf(api.Conflict, "the records from number %d on have not reached the SIEM yet", sent+1).
			WithHint("Wait for `icp serve`, or run `icp audit forward --once`, and try again.")
	}
	anchor = audit.Head{Seq: m.Last, Hash: m.Hash, Time: m.Time}
	anchor.Sign(c.vault.SigningKey())
	c.write(anchorKey, encode(c.records, &anchor))
	return nil
}

// sweepTrail deletes the records up to last, which the anchor has passed.
func (r *request) sweepTrail(last uint64, reached func(seq uint64)) error {
	for left := (stretch{1, last}); left.length() > 0; reached(left.first - 1) {
		err := r.update(func(c *call) error {
			var keys []string
			batch := left
			left.first = last + 1
			for key, sealed := range c.scan(batch.keys(trailPrefix, false)) {
				if len(keys) >= 4*viewRecords {
					left.first = seqOf(key)
					break
				}
				line, _ := c.vault.Unseal(key, sealed) // one that is damaged by now goes all the same
				if record, _ := audit.Parse(line); record.User != "" {
					keys = append(keys, numbered(byUser(c.records, record.User), record.Seq))
				}
				keys = append(keys, key)
			}
			for _, key := range keys {
				c.delete(key)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
