// Package auditlog reads the audit trail: it lists, exports, verifies, archives and forwards it.
// The commit writes the trail (see package sealed). It may import the gate, sealed, emergency and stations.
package auditlog

import (
	"crypto/hkdf"
	"crypto/sha256"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/nilsafe"
)

// Subject is the audit trail's part of the ISM.
type Subject struct {
	waiver   gate.Waiver
	raw      gate.RawStore
	readings readings
}

// New returns the subject.
func New(waiver gate.Waiver, raw gate.RawStore) *Subject { return &Subject{waiver: waiver, raw: raw} }

// Handlers returns the operations on the trail.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Manual(api.AuditList, sub.listRecords).ExpireFirst(),
		gate.Manual(api.AuditSessions, sub.listPastSessions).ExpireFirst(),
		gate.Manual(api.AuditOverview, sub.overview).ExpireFirst(),
		gate.Downloads(api.AuditExport, sub.export).ExpireFirst(),
		gate.Downloads(api.AuditVerify, sub.verify),
		gate.Manual(api.AuditCheckpoint, sub.checkpoint),
		gate.Reads(api.AuditNotes, listing.Whole(sub.notes)),
		gate.Reads(api.AuditKey, sub.key),
		gate.Downloads(api.AuditArchive, sub.archive),
		gate.Downloads(api.AuditPrune, sub.prune),
	}
}

// Changed has nothing to do: records are never rewritten. An account keeps its former names, which find its
// older records.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored has nothing to do: the trail goes on from the backup's end.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire has nothing to do: only pruning removes records.
func (*Subject) Expire(*gate.Write, gate.Unscoped) {}

// DeriveKey returns 32 secret bytes for a purpose. They come from the key that signs the trail,
// which a store has from its start and never changes.
func (sub *Subject) DeriveKey(r *gate.Read, purpose string) ([]byte, error) {
	return hkdf.Key(sha256.New, sub.raw.Tx(r).Vault.SigningKey().Seed(), nil, purpose, 32)
}

// Warnings tells auditors and those with icp/system that forwarding fails.
func Warnings(r *gate.Read, who gate.Caller) []string {
	responsible := who.Scope.Rights&(policy.Audit|policy.System) != 0
	if responsible && r.Settings.SyslogAddress != "" && nilsafe.Value(forwardingRecord.Get(r)).Failure != "" {
		return []string{"Audit records are not reaching the SIEM, and wait in the store. The last audit.forward record says why."}
	}
	return nil
}
