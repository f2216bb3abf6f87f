package ism_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/testkit/moduletest"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

const gatePolicy = `
[apps.sheet]
command = ["true"]
env = { PW = "{{secret:pw}}" }
[apps.spare]
[roles.operator]
grants = ["sheet/*"]
[roles.a]
[roles.b]
[users.op1]
roles = ["operator"]
[[separations]]
name = "a-or-b"
roles = ["a", "b"]
`

// A sample is a request that succeeds for a caller with the operation's first
// declared right, and a piece of what it must reply or record.
type sample struct {
	request func(p *planttest.Plant, caller api.Client) any
	want    string
}

func fixed(request any, want string) sample {
	return sample{func(*planttest.Plant, api.Client) any { return request }, want}
}

// samples has a row for every operation. A new operation's row goes here, or in its subject's table below
// if there is one. Each row starts from gatePolicy.
func samples(t *testing.T) map[string]sample {
	const newPassword = "another long enough phrase"
	none, op1, value := api.None{}, api.Users{Names: []string{"op1"}}, api.ConfigRef{App: "sheet", Name: "pw"}
	question := api.Question{User: "op1", Path: "sheet"}
	allowDocs := api.ACLSetRequest{
		ACLTarget: api.ACLTarget{App: "sheet", Holder: api.Holder{Role: "operator"}, Resources: []string{"docs"}},
		Allow:     []string{"read"},
	}
	onceListed := func(request any, want string) sample {
		return sample{func(p *planttest.Plant, _ api.Client) any {
			planttest.Do(t, p.Admin, api.ACLSet, allowDocs)
			return request
		}, want}
	}
	rows := map[string]sample{
		"login":            fixed(api.LoginRequest{Name: "caller", Password: planttest.Password}, `"token":`),
		"logout":           fixed(none, `"how":"signed out"`),
		"whoami":           fixed(none, `"user":"caller"`),
		"passwd":           fixed(api.PasswdRequest{Current: planttest.Password, New: newPassword}, `"event":"passwd"`),
		"session.lock":     fixed(none, `"event":"session.lock"`),
		"session.activate": fixed(api.ActivateRequest{Roles: []string{}}, `"after":["everyone"]`),
		"menu":             fixed(api.MenuRequest{}, `"path":"sheet"`),
		"watch":            fixed(api.WatchRequest{}, `"stamp":`),
		"session.list":     fixed(api.Page{}, `"user":"admin"`),
		"session.end": {func(p *planttest.Plant, _ api.Client) any {
			return api.SessionRef{ID: planttest.Do(t, p.SignIn("op1"), api.Whoami, none).ID}
		}, `"how":"ended by an administrator"`},

		"launch": fixed(api.LaunchRequest{Path: "sheet"}, `"command":["true"]`),
		"exit": {func(p *planttest.Plant, _ api.Client) any {
			return api.ExitRequest{Launch: planttest.Do(t, p.SignIn("op1"), api.LaunchStart, api.LaunchRequest{Path: "sheet"}).Token}
		}, `"status":0`},

		"ask.whoami":  fixed(none, `"identity":"ey`),
		"ask.can":     fixed(api.CanRequest{Function: "sign"}, `"event":"check","outcome":"denied"`),
		"ask.config":  fixed(api.Named{Name: "pw"}, `"data":"aHVudGVyMg=="`),
		"ask.encrypt": fixed(api.Bytes{Data: []byte("x")}, `"data":"aWNw`),
		"ask.decrypt": {func(_ *planttest.Plant, caller api.Client) any {
			return planttest.Do(t, caller, api.AskEncrypt, api.Bytes{Data: []byte("x")})
		}, `"data":"eA=="`},
		"log":           fixed(api.LogRequest{Action: "sign", Object: "permit/7"}, `"action":"sign","object":"permit/7"`),
		"identity.keys": fixed(none, `"crv":"Ed25519"`),

		"web.request": {func(p *planttest.Plant, _ api.Client) any {
			p.Apply("[apps.sheet]\nmode = 'web'\nurl = 'https://sheet.example/'")
			return api.WebRequest{Method: "GET", Path: "/"}
		}, `"identity":"ey`},

		"ask.table":         withModule(t, api.ContentRequest{Action: "read", Name: "permits"}, `"allow":true`),
		"ask.file":          withModule(t, api.ContentRequest{Action: "read", Name: "a.pdf"}, `"allow":true`),
		"module.logged_in":  withModule(t, api.LoggedInRequest{User: "caller"}, `"logged_in":true`),
		"module.raise":      withModule(t, api.RaiseRequest{Event: "ping", To: []string{"sheet"}}, `"Allow":"true"`),
		"module.status":     withModule(t, none, `"limit":100000`),
		"module.deliver":    withModule(t, api.Named{Name: "sheet"}, `"waiting":0`),
		"module.skip":       withModule(t, api.ModuleSkipRequest{Name: "sheet"}, `"skipped":0`),
		"module.credential": withModule(t, api.ModuleCredentialRequest{Name: "sheet"}, `"token":"module-`),
		"module.log":        withModule(t, api.ModuleLogRequest{User: "op1"}, `"action":"approve"`),
		"ask.access":        fixed(api.AccessRequest{Action: "read", Resources: []string{"docs"}}, `"denied":["docs"]`),
		"acl.set":           fixed(allowDocs, `"action":"add","name":"docs","after":{"allow":["read"]}`),
		"acl.list":          onceListed(api.ACLQuery{App: "sheet"}, `"resource":"docs"`),
		"acl.remove":        onceListed(api.ACLRemoveRequest{ACLTarget: allowDocs.ACLTarget}, `"action":"remove","name":"docs"`),
		"acl.check":         onceListed(api.ACLCheckRequest{App: "sheet", User: "op1", Action: "read", Resource: "docs/a"}, `"allow":true`),

		"config.list":     fixed(api.ConfigRef{App: "sheet"}, `"name":"pw"`),
		"config.history":  fixed(value, `"version":1`),
		"config.get":      fixed(value, `"data":"aHVudGVyMg=="`),
		"config.set":      fixed(api.ConfigSetRequest{App: "sheet", Name: "pw", Data: []byte("x")}, `"version":2`),
		"config.rollback": fixed(api.ConfigRef{App: "sheet", Name: "pw", Version: 1}, `"from":1`),
		"config.remove":   fixed(value, `"before":1`),

		"user.list":   fixed(api.UserQuery{}, `"name":"op1"`),
		"user.get":    fixed(api.Named{Name: "op1"}, `"permissions":["sheet"]`),
		"user.menu":   fixed(api.UserMenuRequest{Name: "op1"}, `"path":"sheet"`),
		"user.add":    fixed(api.UserAddRequest{UserEdit: api.UserEdit{Name: "op2"}, Password: newPassword}, `"action":"add","name":"op2"`),
		"user.set":    fixed(api.UserSetRequest{UserEdit: api.UserEdit{Name: "op1"}, Rename: "op9"}, `"before":{"name":"op1"},"after":{"name":"op9"}`),
		"user.lock":   fixed(op1, `"after":{"locked":true}`),
		"user.unlock": fixed(op1, `"user":"op1"`),
		"user.remove": fixed(op1, `"action":"remove","name":"op1"`),
		"user.passwd": fixed(api.UserPasswdRequest{Name: "op1", Password: newPassword}, `"permanent":false`),
		"user.import": fixed(api.UserImportRequest{Users: []api.ImportedUser{{Line: 2, Name: "op2"}}}, `"added":1`),

		"role.list":         fixed(api.RoleQuery{}, `"name":"operator"`),
		"role.get":          fixed(api.Named{Name: "operator"}, `"entry":"sheet/*"`),
		"role.add":          fixed(api.RoleAddRequest{Role: api.Role{Name: "c"}}, `"action":"add","name":"c"`),
		"role.edit":         fixed(api.RoleEditRequest{Name: "a", Role: api.Role{Name: "a", Description: "A"}}, `"after":{"description":"A"}`),
		"role.remove":       fixed(api.Named{Name: "operator"}, `"before":{"roles":["operator"]}`),
		"role.grant":        fixed(api.Grant{Role: "a", Path: "SPARE"}, `"after":{"grants":["spare"]}`),
		"role.revoke":       fixed(api.Grant{Role: "operator", Path: "sheet/*"}, `"before":{"grants":["sheet/*"]}`),
		"role.assign":       fixed(api.Assignment{Users: op1.Names, Role: "a"}, `"after":{"roles":["operator","a"]}`),
		"role.unassign":     fixed(api.Assignment{Users: op1.Names, Role: "operator"}, `"before":{"roles":["operator"]}`),
		"separation.list":   fixed(none, `"name":"a-or-b"`),
		"separation.set":    fixed(api.SeparationSetRequest{Separation: api.Separation{Name: "s", Roles: []string{"a", "operator"}}}, `"kind":"separation","action":"add"`),
		"separation.remove": fixed(api.Named{Name: "a-or-b"}, `"kind":"separation","action":"remove"`),

		"app.list":   fixed(none, `"values":1`),
		"app.tree":   fixed(api.MenuRequest{}, `"path":"icp/audit"`),
		"app.get":    fixed(api.Named{Name: "sheet"}, `"command":["true"]`),
		"app.add":    fixed(api.App{Name: "fresh"}, `"action":"add","name":"fresh"`),
		"app.edit":   fixed(api.AppEditRequest{Name: "spare", App: api.App{Name: "spare", Title: "Spare"}}, `"after":{"title":"Spare"}`),
		"app.move":   fixed(api.MoveRequest{Name: "spare", By: -1}, `"after":{"order":1}`),
		"app.remove": fixed(api.Named{Name: "spare"}, `"action":"remove","name":"spare"`),

		"apply":        fixed(api.ApplyRequest{Policy: api.Policy{Apps: []api.App{{Name: "fresh"}}}}, `"action":"add","name":"fresh"`),
		"export":       fixed(none, `"name":"sheet"`),
		"settings.get": fixed(none, `"key":"timezone"`),
		"settings.set": fixed(api.SettingsEdit{Settings: map[string]api.Value{"timezone": `"Asia/Taipei"`}}, `"after":{"timezone":"Asia/Taipei"}`),

		"check":         fixed(api.CheckRequest{Question: question}, `"allow":true`),
		"check.batch":   fixed(api.CheckBatchRequest{Questions: []api.Question{question}}, `[true]`),
		"report.access": fixed(api.AccessQuery{User: "op1"}, `"paths":["sheet"]`),
		"rule.try":      fixed(api.RuleTrial{Rule: `"operator" in user.roles`, User: "op1"}, `"allow":true`),

		"download.read": {func(p *planttest.Plant, caller api.Client) any {
			p.Apply("[users.caller]\ngrants = ['icp/audit']")
			return api.ChunkRequest{ID: planttest.Do(t, caller, api.AuditVerify, api.AuditVerifyRequest{}).ID}
		}, `"progress":`},
		"download.cancel": fixed(api.DownloadRef{ID: "gone"}, `{}`),

		"audit.list":       fixed(api.AuditQuery{}, `"event":"init"`),
		"audit.sessions":   fixed(api.AuditQuery{}, `"ended":"open"`),
		"audit.overview":   fixed(api.AuditFilter{}, `"sign_ins":3`),
		"audit.export":     fixed(api.AuditExportRequest{Format: api.FormatCSV}, `"format":"csv"`),
		"audit.verify":     fixed(api.AuditVerifyRequest{}, `{"id":`),
		"audit.checkpoint": fixed(none, `"signature":`),
		"audit.notes":      fixed(api.AuditFilter{User: "nobody"}, `nobody`),
		"audit.key":        fixed(none, `BEGIN PUBLIC KEY`),
		"audit.archive":    fixed(api.AuditArchiveRequest{Before: "tomorrow"}, `"first":1`),
		"audit.prune": {func(p *planttest.Plant, _ api.Client) any {
			p.Advance(time.Minute)
			archive := planttest.Do(t, p.Admin, api.AuditArchive, api.AuditArchiveRequest{Before: "30s"})
			_, file := planttest.Fetch(t, p.Admin, archive)
			return api.AuditPruneRequest{Signature: file.Signature}
		}, `"archived_by":"admin"`},

		"backup":        fixed(none, `"event":"backup"`),
		"backup.saved":  fixed(api.SavedBackup{Snapshot: api.Snapshot{Seq: 1}, File: "monday.backup"}, `"file":"monday.backup"`),
		"store.examine": fixed(none, `"event":"store.examine"`),
		"key.rotate":    fixed(none, `"version":2`),
		"upkeep":        fixed(api.UpkeepRequest{}, `"program":"true"`),
	}
	maps.Copy(rows, signInSamples(t))
	maps.Copy(rows, promptSamples(t))
	maps.Copy(rows, stationSamples(t))
	maps.Copy(rows, emergencySamples(t))
	maps.Copy(rows, offlineSamples(t))
	return rows
}

// withModule is a sample in which sheet has a module that agrees to everything.
func withModule(t *testing.T, request any, want string) sample {
	return sample{func(p *planttest.Plant, _ api.Client) any {
		m := moduletest.New(t)
		for _, event := range []string{module.ActionToTable, module.ActionToFile, module.GetLog, "ping"} {
			m.Answer(event, api.Fields{"Allow": "true", "Time": "2026-12-21T02:00:00Z", "Action": "approve"})
		}
		p.Apply(fmt.Sprintf("[apps.sheet]\nmodule = %q", m.URL))
		return request
	}, want}
}

func signInSamples(t *testing.T) map[string]sample {
	after := func(prepare func(*planttest.Plant), request any, want string) sample {
		return sample{func(p *planttest.Plant, _ api.Client) any { prepare(p); return request }, want}
	}
	newcomer := api.NewAccountRequest{Applicant: api.Applicant{Name: "newcomer", FullName: "Trainee"}, Password: planttest.OtherPassword}
	allowRequests := func(p *planttest.Plant) { p.Apply("[settings]\naccount_requests = true") }
	requested := func(p *planttest.Plant) api.RequestRef {
		allowRequests(p)
		return planttest.Do(t, p.Nobody(), api.RequestAdd, newcomer)
	}
	withDirectory := func(p *planttest.Plant) { p.UseDirectory().AddUser("op1") }
	linking := func(p *planttest.Plant) {
		withDirectory(p)
		p.Apply("[users.caller]\ngrants = ['icp/system', 'icp/users']")
	}
	op1 := api.Users{Names: []string{"op1"}}
	return map[string]sample{
		"welcome": after(allowRequests, api.None{}, `"account_requests":true`),
		"recover.admin": {func(p *planttest.Plant, _ api.Client) any {
			if os.Getenv(planttest.HTTPSVariable) != "" {
				t.Skip("this is for callers on the ISM's host")
			}
			p.Apply("[users.admin2]\nroles = ['admin']")
			return api.RecoverAdminRequest{Name: "admin2", Password: planttest.OtherPassword, RecoveryKey: p.Recovery.Text()}
		}, `"by":"recovery key"`},

		"mfa.enroll": fixed(api.OneTimeCode{}, `"uri":"otpauth://totp/icp:caller?secret=`),
		"mfa.confirm": {func(p *planttest.Plant, caller api.Client) any {
			return api.OneTimeCode{Code: p.NextCode(planttest.Do(t, caller, api.MFAEnroll, api.OneTimeCode{}).Key)}
		}, `"recovery_codes":["`},
		"mfa.renew": {func(p *planttest.Plant, caller api.Client) any {
			_, codes := p.Enroll(caller)
			return api.OneTimeCode{Code: codes[0]}
		}, `"recovery_codes":["`},
		"mfa.reset": after(func(p *planttest.Plant) { p.Enroll(p.SignIn("op1")) }, api.Named{Name: "op1"}, `"user":"op1"`),

		"request.add":     after(allowRequests, newcomer, `"reference":`),
		"request.list":    after(func(p *planttest.Plant) { requested(p) }, api.None{}, `"name":"newcomer"`),
		"request.approve": {func(p *planttest.Plant, _ api.Client) any { return requested(p) }, `"action":"add","name":"newcomer"`},
		"request.decline": {func(p *planttest.Plant, _ api.Client) any { return requested(p) }, `"requested_name":"newcomer"`},

		"directory.get":  fixed(api.None{}, `"has_password":false`),
		"directory.test": after(withDirectory, api.DirectoryTrial{}, `"ok":true`),
		"directory.sync": after(withDirectory, api.SyncRequest{}, `"accounts":0`),
		"directory.link": after(linking, op1, `"event":"directory.link"`),
		"directory.unlink": after(func(p *planttest.Plant) {
			linking(p)
			planttest.Do(t, p.Admin, api.DirectoryLink, op1)
		}, op1, `"event":"directory.unlink"`),
	}
}

func promptSamples(t *testing.T) map[string]sample {
	guarded := func(want string, request func(p *planttest.Plant, caller api.Client) any) sample {
		return sample{func(p *planttest.Plant, caller api.Client) any {
			p.Apply("[apps.sheet]\ncommand = ['true']\nfunctions = { void = { approval = 'operator' }, pay = { reauth = true } }")
			return request(p, caller)
		}, want}
	}
	review := api.Signing{Digest: strings.Repeat("ab", 32), Meaning: "reviewed", Record: "Batch 7"}
	void, pay := api.LaunchRequest{Path: "sheet/void"}, api.CanRequest{Function: "pay"}
	requested := func(c api.Client) api.PromptRef {
		return api.PromptRef{ID: planttest.Do(t, c, api.ApprovalRequest, void).ID}
	}
	verdict := func(p *planttest.Plant, _ api.Client) any {
		return api.Verdict{PromptRef: requested(p.SignIn("op1")), Password: planttest.Password, Reason: "a word"}
	}
	return map[string]sample{
		"approval.request": guarded(`"needs":{"approval":"operator"}`, func(*planttest.Plant, api.Client) any { return void }),
		"approval.approve": guarded(`"state":"granted"`, verdict),
		"approval.refuse":  guarded(`caller refused: a word`, verdict),
		"prompt.list": guarded(`"user":"op1"`, func(p *planttest.Plant, _ api.Client) any {
			requested(p.SignIn("op1"))
			return api.MenuRequest{}
		}),
		"prompt.answer": guarded(`"state":"granted"`, func(_ *planttest.Plant, caller api.Client) any {
			caller.Token = planttest.Do(t, caller, api.LaunchStart, api.LaunchRequest{Path: "sheet"}).Token
			return api.Answer{PromptRef: api.PromptRef{ID: planttest.Do(t, caller, api.AskPrompt, pay).ID}, Password: planttest.Password}
		}),
		"prompt.cancel":  guarded(`"requester":"caller"`, func(_ *planttest.Plant, caller api.Client) any { return requested(caller) }),
		"signature.keys": fixed(api.None{}, `"crv":"Ed25519"`),
		"ask.prompt":     guarded(`"needs":{"reauth":true}`, func(*planttest.Plant, api.Client) any { return pay }),
		"ask.sign":       fixed(review, `"meaning":"reviewed"`),
		"ask.collect": guarded(`"signature":"ey`, func(p *planttest.Plant, program api.Client) any {
			ref := api.PromptRef{ID: planttest.Do(t, program, api.AskSign, review).ID}
			planttest.Do(t, p.SignIn("caller"), api.PromptAnswer, api.Answer{PromptRef: ref, Password: planttest.Password})
			return api.CollectRequest{PromptRef: ref}
		}),
	}
}

func stationSamples(t *testing.T) map[string]sample {
	hall := api.Named{Name: "hall"}
	enrolled := func(request any, want string) sample {
		return sample{func(p *planttest.Plant, _ api.Client) any { p.Station("hall"); return request }, want}
	}
	return map[string]sample{
		"station.add":    fixed(hall, `"state":"waiting"`),
		"station.list":   enrolled(api.Page{}, `"state":"enrolled"`),
		"station.revoke": enrolled(hall, `"name":"hall"`),
		"station.remove": enrolled(hall, `"name":"hall"`),
		"station.enroll": {func(p *planttest.Plant, _ api.Client) any {
			return api.StationEnrollRequest{Code: planttest.Do(t, p.Admin, api.StationAdd, hall).Code, PublicKey: planttest.StationKey(t)}
		}, `"station":"hall"`},
		"station.renew": {func(p *planttest.Plant, _ api.Client) any {
			p.AdvanceAndLogin(31 * 24 * time.Hour)
			return api.StationRenewRequest{PublicKey: planttest.StationKey(t)}
		}, `"certificate":"MII`},
	}
}

func emergencySamples(t *testing.T) map[string]sample {
	request := api.EmergencyRequest{Reason: "boiler <2> tripped", Password: planttest.Password}
	take := func(c api.Client) string {
		named := request
		named.Role = "a"
		return planttest.Do(t, c, api.EmergencyTake, named).Emergency.ID
	}
	byOp1 := func(p *planttest.Plant) (api.Client, string) {
		p.Apply("[users.op1]\nemergency_roles = ['a']")
		op1 := p.SignIn("op1")
		return op1, take(op1)
	}
	return map[string]sample{
		"emergency.take": {func(p *planttest.Plant, _ api.Client) any {
			p.Apply("[users.caller]\nemergency_roles = ['a']")
			return request
		}, `"role":"a"`},
		"emergency.end": {func(p *planttest.Plant, caller api.Client) any {
			p.Apply("[users.caller]\nemergency_roles = ['a']")
			take(caller)
			return api.None{}
		}, `"how":"given back"`},
		"emergency.revoke": {func(p *planttest.Plant, _ api.Client) any {
			_, id := byOp1(p)
			return api.EmergencyRef{ID: id}
		}, `"by":"caller"`},
		"emergency.list": {func(p *planttest.Plant, _ api.Client) any { byOp1(p); return api.EmergencyQuery{} }, `"user":"op1"`},
		"emergency.review": {func(p *planttest.Plant, _ api.Client) any {
			op1, id := byOp1(p)
			planttest.Do(t, op1, api.EmergencyEnd, api.None{})
			return api.EmergencyReviewRequest{ID: id, Note: "justified"}
		}, `"note":"justified"`},
	}
}

func offlineSamples(t *testing.T) map[string]sample {
	return map[string]sample{
		"offline.cache": {func(p *planttest.Plant, _ api.Client) any {
			p.Apply("[apps.sheet]\nessential = true\ncommand = ['true']\nenv = { PW = '{{secret:pw}}' }")
			return api.OfflineKeepRequest{PublicKey: cache.Key{1}.Public()}
		}, `"values":{"sheet/pw":1}`},
		"offline.refresh": fixed(api.OfflineRefreshRequest{Caches: []api.OfflineRef{{UserID: "1"}}}, `"withdrawn":"the ISM does not know the cache"`),
		"offline.report": fixed(api.OfflineSpool{ID: t.Name()[:9], Records: []api.OfflineRecord{
			{Number: 1, Occurred: time.Now(), Event: "login", Outcome: api.OutcomeFailed, User: "somebody"},
		}}, `"offline":true`),
	}
}

func TestEveryOperationAsNobodyWithoutTheRightAndWithIt(t *testing.T) {
	t.Parallel()
	for _, op := range api.Declarations() {
		t.Run(op.Name, func(t *testing.T) {
			t.Parallel()
			sample, ok := samples(t)[op.Name]
			if !ok {
				t.Fatal("the operation has no row: add one to samples in ism/gate_test.go")
			}
			// The outsider has every right except those that allow the operation.
			var others, enough []string
			for _, right := range []api.Right{api.RightUsers, api.RightRoles, api.RightApps, api.RightConfig, api.RightSystem, api.RightAudit} {
				if !slices.Contains(op.Needs, right) {
					others = append(others, fmt.Sprintf("%q", right))
				} else if right == op.Needs[0] {
					enough = append(enough, fmt.Sprintf("%q", right))
				}
			}
			p := planttest.New(t, gatePolicy+fmt.Sprintf("[users.outsider]\ngrants = [%s]\n[users.caller]\nroles = ['operator']\ngrants = [%s]\n",
				strings.Join(others, ","), strings.Join(enough, ",")))
			p.Set("sheet", "pw", "hunter2", "")
			outsider, caller := p.SignIn("outsider"), p.SignIn("caller")
			if op.Needs[0] == api.RunningLaunch || op.Needs[0] == api.OwnModule {
				caller.Token = planttest.Do(t, caller, api.LaunchStart, api.LaunchRequest{Path: "sheet"}).Token
			}
			if op.Needs[0] == api.EnrolledStation {
				caller.Conn = p.Station("gate").Conn
			}
			if op == api.OfflineKeep.Declaration {
				caller = p.SignInAt(p.Station("gate"), "caller")
			}
			body, err := json.Marshal(sample.request(p, caller))
			if err != nil {
				t.Fatal(err)
			}
			// try returns the records that the call left under its own name, and all of them as text.
			try := func(c api.Client) (reply string, own []api.Record, all string, err error) {
				before := p.Last().Seq
				data, err := c.Conn.Call(t.Context(), api.Call{Op: op.Name, Token: c.Token, Body: body})
				left := slices.DeleteFunc(p.Records(), func(r api.Record) bool { return r.Seq <= before })
				text, _ := json.Marshal(left)
				return string(data), slices.DeleteFunc(left, func(r api.Record) bool {
					return r.Event != op.Name || r.User == planttest.AdminName // reading the records is recorded too
				}), string(text), err
			}
			refused := func(c api.Client, user string, code api.Code) {
				t.Helper()
				reply, own, _, err := try(c)
				if !api.Is(err, code) || reply != "" {
					t.Errorf("as %q: got %q and %#v, want only the code %s", user, reply, err, code)
				}
				if len(own) != 1 || own[0].Outcome != api.OutcomeDenied || own[0].User != user {
					t.Errorf("as %q: recorded %+v, want one refusal", user, own)
				}
			}

			if op.Needs[0] != api.Public {
				refused(p.Nobody(), "", api.NotSignedIn)
				refused(api.Client{Conn: p.Conn, Token: caller.Token + "x"}, "", api.NotSignedIn)
			}
			if op.Needs[0] == api.RunningLaunch || op.Needs[0] == api.OwnModule {
				refused(outsider, "", api.NotSignedIn) // a login session is not a launch's token
			}
			if len(enough) > 0 || op.Name == api.LaunchStart.Name {
				refused(outsider, "outsider", api.Denied)
			}
			reply, own, all, err := try(caller)
			if err != nil {
				t.Fatalf("with the right: %v", err)
			}
			if recorded := len(own) == 1 && own[0].Outcome == api.OutcomeOK && (own[0].UserID != "" || op.Name == api.RequestAdd.Name || op.Name == api.StationEnroll.Name || op.Needs[0] == api.EnrolledStation); recorded != (op.Effect == api.Writes) {
				t.Errorf("with the right: recorded %+v", own)
			}
			if !strings.Contains(reply+all, sample.want) {
				t.Errorf("neither the reply nor the records hold %s:\n%s\n%s", sample.want, reply, all)
			}
			for _, secret := range []string{planttest.Password, "enough phrase", "hunter2", "aHVudGVyMg", "$argon2", caller.Token} {
				if strings.Contains(all, secret) {
					t.Errorf("the records hold the secret %q: %s", secret, all)
				}
			}
		})
	}
}
