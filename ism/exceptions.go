package ism

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// exceptions are all the places where the gate's limits are lifted. Nothing else can make a gate.Waiver or a gate.RawStore.
// A waiver holds only for the operations that it names. Most operations need none.
type exceptions struct {
	signin, passwords, newcomers, approvals, stations, launches, watch, offline gate.Waiver
	programs, emergency, dirsync, modules, auditlog, backup                     gate.Waiver

	rawStore gate.RawStore
}

func grantExceptions(g *gate.Gate) exceptions {
	return exceptions{
		// Signing in. These operations prove who is calling by a password, a code, a key, a token or a
		// certificate. There is no signed-in user whose scope could be checked, or it is a second person.
		signin:    g.Waive(api.Login.Name),
		passwords: g.Waive(api.Login.Name, api.RecoverAdmin.Name, api.ApprovalApprove.Name, api.ApprovalRefuse.Name),
		newcomers: g.Waive(api.RequestAdd.Name),
		launches:  g.Waive(api.LaunchExit.Name),
		watch:     g.Waive(api.Watch.Name),
		offline:   g.Waive(api.OfflineKeep.Name, api.OfflineRefresh.Name, api.OfflineReport.Name),
		// Also, clearing away a prompt whose end is already recorded leaves no second record.
		approvals: g.Waive(api.ApprovalApprove.Name, api.ApprovalRefuse.Name, api.PromptCancel.Name),
		// Also, revoking a station ends the sessions at it, whoever their users are.
		stations: g.Waive(api.StationEnroll.Name, api.StationRenew.Name, api.StationRevoke.Name, api.StationRemove.Name, gate.OwnWork),

		// The trail. Further pages of one reading leave no record, and neither does a modules' log in a plant without
		// modules. An auditor's review is written into another user's record. A first visit to a web function is
		// recorded, although deciding a page only reads.
		auditlog:  g.Waive(api.AuditList.Name, api.AuditSessions.Name, api.AuditOverview.Name, gate.OwnWork),
		modules:   g.Waive(api.ModuleLog.Name, gate.OwnWork),
		emergency: g.Waive(api.EmergencyReview.Name),
		programs:  g.Waive(api.WebDecide.Name),

		// Backups and keys. The middle steps of a key rotation leave no record.
		backup: g.Waive(api.KeyRotate.Name, gate.OwnWork),

		// The directory edits accounts by its own authority.
		dirsync: g.Waive(gate.OwnWork),

		// Only the trail and backups reach the vault and the raw transaction.
		rawStore: g.RawStore(),
	}
}
