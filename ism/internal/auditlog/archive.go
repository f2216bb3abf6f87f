package auditlog

import (
	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sealed"
)

// Archiving changes nothing. Pruning first moves the anchor, in one transaction with its record. Only then does it
// delete what lies before the anchor, which no reader looks at. So it can be interrupted anywhere, and repeated.

func (sub *Subject) archive(w *gate.Write, req api.AuditArchiveRequest) (gate.Job[api.AuditFile], error) {
	s, err := sub.selectRecords(w.Read, api.AuditFilter{})
	if err != nil {
		return nil, err
	}
	before, err := when.Start(req.Before, w.Now, s.zone)
	if err != nil {
		return nil, api.AsError(err).At("before")
	} else if before.IsZero() {
		return nil, api.NewError(api.Invalid, "auditlog.archive_needs_time_before_records",
			"an archive needs the time before which records go into it").
			WithHint("Give one such as 2026-01-01 or 365d.").At("before")
	}
	s.Last = s.lastBefore(sub.raw.Tx(w), before, w.Now)
	if s.Length() == 0 {
		return nil, api.NewError(api.NotFound, "auditlog.store_no_audit_records_before",
			"the store has no audit records from before %s", before.In(s.zone).Format("2006-01-02 15:04")).At("before")
	}
	f := sub.newAuditFile(w.Read, s, audit.Archive, api.FormatJSONL)
	f.Filter, f.chain = "before "+string(req.Before), chainBefore(sub.raw.Tx(w), s)
	w.Detail["first"], w.Detail["last"] = s.First, s.Last
	return f.write, nil
}

func (sub *Subject) prune(w *gate.Write, req api.AuditPruneRequest) (gate.Job[api.AuditPruned], error) {
	m, err := audit.OpenManifest(req.Signature, publicKey(sub.raw.Tx(w)))
	if err != nil {
		return nil, api.NewError(api.Invalid, "auditlog.signature_refused", "the signature is refused: %v", err).At("signature")
	}
	if m.Content != audit.Archive {
		return nil, api.NewError(api.Invalid, "auditlog.file_export", "that file is an export, and only an archive lets records be removed").
			WithHint("An auditor makes one with `icp audit archive`.")
	}
	w.Detail["first"], w.Detail["last"], w.Detail["sha256"], w.Detail["archived_by"] = m.First, m.Last, m.SHA256, m.By
	if anchor := sealed.Anchor(sub.raw.Tx(w)); m.Last > anchor.Seq {
		if err := sub.moveAnchor(w, anchor, m); err != nil {
			return nil, err
		}
	}
	return func(c *gate.Call, out *gate.Pipe) (api.AuditPruned, error) {
		return api.AuditPruned{First: m.First, Last: m.Last}, sub.deleteThrough(sub.waiver.OwnWork(c.Context()), m.Last, func(seq uint64) {
			out.Report(sealed.Span{First: m.First, Last: seq}.Length(), sealed.Span{First: m.First, Last: m.Last}.Length())
		})
	}, nil
}

func (sub *Subject) moveAnchor(w *gate.Write, anchor audit.Head, m audit.Manifest) error {
	// Both cases come from a store that was restored since the archive was made.
	if last, err := recordAt(sub.raw.Tx(w), m.Last); m.First > anchor.Seq+1 || err != nil || last.Hash != m.Hash {
		return api.NewError(api.Conflict, "auditlog.archive_records_not_store_oldest",
			"the archive's records %d to %d are not this store's oldest, which begin at %d", m.First, m.Last, anchor.Seq+1).
			WithHint("Prune earlier archives first, or make a new one.")
	}
	if sent := nilsafe.Value(forwardingRecord.Get(w)).Sent; w.Settings.SyslogAddress != "" && sent < m.Last {
		return api.NewError(api.Conflict, "auditlog.records_number_not_reached_siem",
			"the records from number %d on have not reached the SIEM yet", sent+1).
			WithHint("Wait for `icp serve`, or run `icp audit forward --once`, and try again.")
	}
	anchor = audit.Head{Seq: m.Last, Hash: m.Hash, Time: m.Time}
	anchor.Sign(sub.raw.Tx(w).Vault.SigningKey())
	sub.raw.Tx(w).Write(sealed.AnchorKey, sealed.Encode(sub.raw.Tx(w), &anchor))
	return nil
}

// deleteThrough deletes the records up to last, which the anchor has passed.
func (sub *Subject) deleteThrough(c *gate.Call, last uint64, reached func(seq uint64)) error {
	for left := (sealed.Span{First: 1, Last: last}); left.Length() > 0; reached(left.First - 1) {
		err := c.Update(func(w *gate.Write) error {
			var keys []string
			batch := left
			left.First = last + 1
			for key, value := range sub.raw.Tx(w).Scan(batch.Keys(sealed.TrailPrefix, false)) {
				if len(keys) >= 4*viewRecords {
					left.First = sealed.NumberOf(key)
					break
				}
				line, _ := sub.raw.Tx(w).Vault.Unseal(key, value) // a damaged record is deleted too
				record, _ := audit.Parse(line)
				for _, name := range sealed.IndexedNames(&record, true) {
					keys = append(keys, sealed.Numbered(sealed.IndexOf(sub.raw.Tx(w), name), record.Seq))
				}
				keys = append(keys, key)
			}
			for _, key := range keys {
				sub.raw.Tx(w).Delete(key)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
