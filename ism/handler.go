package ism

import (
	"encoding/json"

	"github.com/icp/icp/ism/api"
)

// handlers pairs each declared operation with its handler.
func handlers() map[string]handler {
	list := []handler{
		handle(api.Welcome, (*call).welcome),
		unhurried(prepared(api.Login, (*request).verifyLogin, (*call).login)),
		handle(api.Logout, (*call).logout),
		handle(api.Whoami, (*call).whoami),
		prepared(api.Passwd, (*request).verifyPasswd, (*call).passwd),
		handle(api.SessionLock, (*call).lockSession),
		handle(api.Activate, (*call).activate),
		handle(api.Menu, whole((*call).menu)),
		synced(lasting(api.Watch, (*request).watch)),
		tidied(handle(api.SessionList, (*call).listSessions)),
		handle(api.SessionEnd, (*call).endOthersSession),

		prepared(api.EmergencyTake, (*request).proveEmergency, (*call).takeEmergency),
		handle(api.EmergencyEnd, (*call).endOwnEmergency),
		handle(api.EmergencyRevoke, (*call).revokeEmergency),
		handle(api.EmergencyList, (*call).listEmergencies),
		tidied(handle(api.EmergencyReview, (*call).reviewEmergency)),

		lasting(api.StationAdd, (*request).addStation),
		handle(api.StationList, (*call).listStations),
		handle(api.StationRevoke, (*call).revokeStation),
		handle(api.StationRemove, (*call).removeStation),
		handle(api.StationEnroll, (*call).enrollStation),
		handle(api.StationRenew, (*call).renewStation),

		prepared(api.LaunchStart, (*request).proveLaunch, (*call).launch),
		prepared(api.LaunchExit, (*request).nameExit, (*call).exit),

		lasting(api.OfflineKeep, (*request).keepCache),
		lasting(api.OfflineRefresh, (*request).refreshCaches),
		handle(api.OfflineReport, (*call).takeSpool),

		lasting(api.AskWhoami, (*request).askWhoami),
		lasting(api.AskCan, (*request).askCan),
		lasting(api.AskAccess, (*request).askAccess),
		lasting(api.AskConfig, (*request).askConfig),
		lasting(api.AskEncrypt, (*request).askEncrypt),
		lasting(api.AskDecrypt, (*request).askDecrypt),
		prepared(api.AskLog, (*request).allowLog, (*call).askLog),
		lasting(api.IdentityKeys, (*request).identityKeys),

		prepared(api.ApprovalRequest, (*request).proveLaunch, (*call).requestApproval),
		unhurried(prepared(api.ApprovalApprove, (*request).proveVerdict, (*call).giveVerdict)),
		unhurried(prepared(api.ApprovalRefuse, (*request).proveVerdict, (*call).giveVerdict)),
		handle(api.PromptList, whole((*call).listPrompts)),
		prepared(api.PromptAnswer, (*request).proveAnswer, (*call).answerPrompt),
		handle(api.PromptCancel, (*call).cancelPrompt),
		handle(api.AskPrompt, (*call).askPrompt),
		handle(api.AskSign, (*call).askSign),
		handle(api.AskCollect, (*call).askCollect),
		handle(api.SignatureKeys, (*call).signatureKeys),

		lasting(api.WebDecide, (*request).decideWeb),

		lasting(api.AskTable, (*request).askTable),
		lasting(api.AskFile, (*request).askFile),
		handle(api.ModuleLoggedIn, (*call).isLoggedIn),
		lasting(api.ModuleRaise, whole((*request).raise)),
		handle(api.ModuleStatus, whole((*call).moduleStatus)),
		lasting(api.ModuleDeliver, (*request).deliverNow),
		handle(api.ModuleSkip, (*call).skipNotices),
		handle(api.ModuleCredential, (*call).issueCredential),
		lasting(api.ModuleLog, whole((*request).moduleLog)),
		handle(api.ACLList, (*call).listAccess),
		handle(api.ACLSet, (*call).setAccess),
		handle(api.ACLRemove, (*call).removeAccess),
		handle(api.ACLCheck, (*call).checkAccess),

		handle(api.ConfigList, whole((*call).listValues)),
		handle(api.ConfigHistory, whole((*call).valueHistory)),
		handle(api.ConfigGet, (*call).revealValue),
		handle(api.ConfigSet, (*call).setValue),
		handle(api.ConfigRollback, (*call).rollBackValue),
		handle(api.ConfigRemove, (*call).removeValue),

		handle(api.UserList, (*call).listUsers),
		handle(api.UserGet, (*call).getUser),
		handle(api.UserMenu, whole((*call).userMenu)),
		prepared(api.UserAdd, (*request).hashFirstPassword, (*call).addUser),
		handle(api.UserSet, (*call).setUser),
		handle(api.UserLock, (*call).lockUsers),
		handle(api.UserUnlock, (*call).unlockUsers),
		rehearsable(api.UserImport, func(req api.UserImportRequest) bool { return req.DryRun }, (*call).stageImport),
		handle(api.UserRemove, (*call).removeUsers),
		prepared(api.UserPasswd, (*request).hashReset, (*call).resetPassword),

		handle(api.MFAEnroll, (*call).enroll),
		handle(api.MFAConfirm, (*call).confirmEnrollment),
		handle(api.MFARenew, (*call).renewRecoveryCodes),
		handle(api.MFAReset, (*call).resetSecondFactor),
		prepared(api.RecoverAdmin, (*request).hashRecovered, (*call).recoverAdmin),
		prepared(api.RequestAdd, (*request).hashRequested, (*call).addRequest),
		handle(api.RequestList, whole((*call).listRequests)),
		handle(api.RequestApprove, (*call).approveRequest),
		handle(api.RequestDecline, (*call).declineRequest),

		handle(api.DirectoryGet, (*call).getDirectory),
		lasting(api.DirectoryTest, whole((*request).testDirectory)),
		lasting(api.DirectorySync, (*request).syncDirectory),
		handle(api.DirectoryLink, (*call).linkUsers),
		handle(api.DirectoryUnlink, (*call).unlinkUsers),

		handle(api.RoleList, (*call).listRoles),
		handle(api.RoleGet, (*call).getRole),
		handle(api.RoleAdd, (*call).addRole),
		handle(api.RoleEdit, (*call).editRole),
		handle(api.RoleRemove, (*call).removeRole),
		handle(api.RoleGrant, (*call).grant),
		handle(api.RoleRevoke, (*call).revoke),
		handle(api.RoleAssign, (*call).assign),
		handle(api.RoleUnassign, (*call).unassign),
		handle(api.SeparationList, whole((*call).listSeparations)),
		handle(api.SeparationSet, (*call).setSeparation),
		handle(api.SeparationRemove, (*call).removeSeparation),

		handle(api.AppList, whole((*call).listApps)),
		handle(api.AppTree, whole((*call).appTree)),
		handle(api.AppGet, (*call).getApp),
		handle(api.AppAdd, (*call).addApp),
		handle(api.AppEdit, (*call).editApp),
		handle(api.AppMove, (*call).moveApp),
		handle(api.AppRemove, (*call).removeApp),

		rehearsable(api.Apply, func(req api.ApplyRequest) bool { return req.DryRun }, (*call).apply),
		reviewing(api.Export, (*call).export),
		handle(api.SettingsGet, (*call).getSettings),
		handle(api.SettingsSet, (*call).setSettings),

		reviewing(api.Check, (*call).check),
		reviewing(api.CheckBatch, whole((*call).checkBatch)),
		reviewing(api.ReportAccess, (*call).reportAccess),
		handle(api.RuleTry, (*call).tryRule),

		downloading(api.Backup, (*call).backup),
		handle(api.BackupSaved, (*call).backupSaved),
		downloading(api.StoreExamine, (*call).examine),
		downloading(api.KeyRotate, (*call).rotateKey),
		handle(api.Upkeep, (*call).upkeep),

		lasting(api.DownloadRead, (*request).readDownload),
		handle(api.DownloadCancel, (*call).cancelDownload),

		tidied(lasting(api.AuditList, (*request).listRecords)),
		tidied(lasting(api.AuditSessions, (*request).listPastSessions)),
		tidied(lasting(api.AuditOverview, (*request).overview)),
		tidied(downloading(api.AuditExport, (*call).exportAudit)),
		downloading(api.AuditVerify, (*call).verifyAudit),
		lasting(api.AuditCheckpoint, (*request).checkpoint),
		handle(api.AuditKey, (*call).auditKey),
		downloading(api.AuditArchive, (*call).archiveAudit),
		downloading(api.AuditPrune, (*call).pruneAudit),
	}
	byName := make(map[string]handler, len(list))
	for _, h := range list {
		byName[h.Name] = h
	}
	for _, d := range api.Declarations() {
		if _, handled := byName[d.Name]; !handled {
			panic("ism: operation " + d.Name + " has no handler")
		}
	}
	return byName
}

type handler struct {
	*api.Declaration
	serve func(*request) (json.RawMessage, error)
}

// handle runs fn in one transaction, of the kind that the operation declares.
func handle[Request, Reply any](op api.Op[Request, Reply], fn func(*call, Request) (Reply, error)) handler {
	return prepared(op, nil, func(c *call, req Request, _ struct{}) (Reply, error) { return fn(c, req) })
}

// prepared first runs prepare outside the transaction, for slow work such as
// hashing a password. Prepare starts with a view, which admits the caller; fn
// must allow for the store having changed since.
func prepared[Request, Work, Reply any](op api.Op[Request, Reply],
	prepare func(*request, Request) (Work, error), fn func(*call, Request, Work) (Reply, error),
) handler {
	return handler{op.Declaration, func(r *request) (json.RawMessage, error) {
		req, err := decodeRequest[Request](r)
		if err != nil {
			return nil, err
		}
		var work Work
		if prepare != nil {
			if work, err = prepare(r, req); err != nil || r.reply != nil {
				return r.answer(err)
			}
		}
		transact := r.update
		if op.Effect == api.Reads {
			transact = r.viewActively
		}
		return r.answer(transact(func(c *call) error {
			reply, err := fn(c, req, work)
			if err != nil {
				return err
			}
			return c.keep(json.Marshal(reply))
		}))
	}}
}

// rehearsable is for a change that has a dry run. That runs fn on a snapshot,
// where it holds up no launch, and commits only its record.
func rehearsable[Request, Reply any](op api.Op[Request, Reply], dry func(Request) bool, fn func(*call, Request) (Reply, error)) handler {
	rehearse := func(r *request, req Request) (reply Reply, err error) {
		if dry(req) {
			err = r.view(func(c *call) (err error) {
				reply, err = fn(c, req)
				return err
			})
		}
		return reply, err
	}
	return prepared(op, rehearse, func(c *call, req Request, rehearsed Reply) (Reply, error) {
		if dry(req) {
			return rehearsed, nil
		}
		return fn(c, req)
	})
}

// reviewing is for an operation that changes nothing but is recorded. It runs
// fn on a snapshot, so that a long review holds up no launch, and lets the
// reply go once the record is durable.
func reviewing[Request, Reply any](op api.Op[Request, Reply], fn func(*call, Request) (Reply, error)) handler {
	return lasting(op, func(r *request, req Request) (reply Reply, err error) {
		err = r.view(func(c *call) (err error) {
			reply, err = fn(c, req)
			return err
		})
		if err != nil {
			return reply, err
		}
		return reply, r.update(func(*call) error { return nil })
	})
}

// lasting leaves the transactions to fn. Each of them admits the caller
// afresh. A retry runs fn again, so that must be harmless.
func lasting[Request, Reply any](op api.Op[Request, Reply], fn func(*request, Request) (Reply, error)) handler {
	return handler{op.Declaration, func(r *request) (json.RawMessage, error) {
		req, err := decodeRequest[Request](r)
		if err != nil {
			return nil, err
		}
		r.ID = ""
		reply, err := fn(r, req)
		if err != nil {
			return nil, err
		}
		return json.Marshal(reply)
	}}
}

// whole makes a reply of a list that has no pages.
func whole[On, Request, T any](fn func(On, Request) ([]T, error)) func(On, Request) (api.List[T], error) {
	return func(on On, req Request) (api.List[T], error) {
		items, err := fn(on, req)
		return api.List[T]{Items: items}, err
	}
}

// tidied closes lost login sessions and launches before h reports on them.
func tidied(h handler) handler {
	return handler{h.Declaration, func(r *request) (json.RawMessage, error) {
		// That reads much, so it is not for a caller who is about to be refused.
		trial := r.ism.newRequest(r.ctx, r.origin, api.Call{Op: r.Op, Token: r.Token}, r.op)
		if err := trial.view(func(*call) error { return nil }); !api.Is(err, api.NotSignedIn) && !api.Is(err, api.Denied) {
			r.ism.tidy(r.ctx)
		}
		return h.serve(r)
	}}
}
