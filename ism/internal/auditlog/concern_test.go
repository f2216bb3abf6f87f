package auditlog_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/storetest"
)

// eventsFound returns the events of the records that pass f. It fails the test unless an export has the same.
func eventsFound(t *testing.T, p *planttest.Plant, f api.AuditFilter) string {
	t.Helper()
	var listed, exported []string
	for _, r := range allPages(t, p.Admin, api.AuditList, api.AuditQuery{AuditFilter: f, Page: api.Page{Limit: 3}}) {
		listed = append(listed, r.Event)
	}
	file, _ := planttest.Fetch(t, p.Admin, planttest.Do(t, p.Admin, api.AuditExport, api.AuditExportRequest{AuditFilter: f, Format: api.FormatJSONL}))
	for line := range strings.Lines(string(file)) {
		var r api.Record
		if err := json.Unmarshal([]byte(line), &r); err != nil {
			t.Fatal(err)
		}
		exported = append(exported, r.Event)
	}
	if fmt.Sprint(listed) != fmt.Sprint(exported) {
		t.Errorf("%+v lists %v, but exports %v", f, listed, exported)
	}
	return strings.Join(listed, " ")
}

// wantEvents checks each filter twice: before the index has its records, and after.
func wantEvents(t *testing.T, p *planttest.Plant, wants map[api.AuditFilter]string) {
	t.Helper()
	for _, indexed := range []bool{false, true} {
		if indexed {
			storetest.Fill(t, p, filler(512)...)
		}
		for f, want := range wants {
			if got := eventsFound(t, p, f); got != want {
				t.Errorf("%+v, indexed %v, finds %q, want %q", f, indexed, got, want)
			}
		}
	}
	if _, err := verifyTrail(t, p.Admin, nil); err != nil {
		t.Error(err)
	}
}

func rename(t *testing.T, p *planttest.Plant, from, to string) {
	t.Helper()
	planttest.Do(t, p.Admin, api.UserSet, api.UserSetRequest{UserEdit: api.UserEdit{Name: from}, Rename: to})
}

func TestAFilterFindsWhatWasDoneToItsUserOrApplication(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[apps.sheet.functions.sign]\n[apps.sheets]\n[apps.ledger]\n[users.op1]\n[users.op2]\n[roles.clerk]\ngrants = ['ledger']")
	p.Apply("[users.op1]\ngrants = ['sheet/*']")
	p.Apply("[roles.clerk]\ngrants = ['ledger', 'sheets']")
	p.Apply("[apps.ledger]\nadmins = ['op2']")
	planttest.Do(t, p.Admin, api.UserLock, api.Users{Names: []string{"op1", "op2"}})
	planttest.Do(t, p.Admin, api.ACLSet, api.ACLSetRequest{
		ACLTarget: api.ACLTarget{App: "ledger", Holder: api.Holder{User: "op1"}, Resources: []string{"sheet"}}, Allow: []string{"read"},
	})
	planttest.Do(t, p.Admin, api.Check, api.CheckRequest{Question: api.Question{User: "OP2", Path: "ledger"}})
	storetest.Fill(t, p,
		api.Record{Event: "offline.cache", Detail: json.RawMessage(`{"values":{"sheets/pw":1}}`)},
		api.Record{Event: "approval.approve", Detail: json.RawMessage(`{"requester":"op1"}`)},
		api.Record{Event: "log", Detail: json.RawMessage(`{"detail":{"user":"op1","changes":[{"kind":"app","name":"sheet"}]}}`)},
	)
	planttest.Do(t, p.Admin, api.AppEdit, api.AppEditRequest{Name: "sheets", App: api.App{Name: "tables"}})
	wantEvents(t, p, map[api.AuditFilter]string{
		{User: "op1"}:               "apply apply user.lock acl.set approval.approve",
		{User: "op2"}:               "apply apply user.lock check",
		{App: "sheet"}:              "apply apply",
		{App: "sheet/sign"}:         "apply apply",
		{App: "sheets"}:             "apply apply offline.cache app.edit",
		{App: "ledger"}:             "apply apply acl.set check",
		{App: "sheet", User: "op2"}: "apply",
	})
}

func TestANameThatIsUsedAgainInheritsNoRecords(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[users.temp1]")
	first := p.User("temp1").ID
	p.SignIn("temp1")
	rename(t, p, "temp1", "lead1")
	planttest.Do(t, p.Admin, api.UserLock, api.Users{Names: []string{"lead1"}})
	planttest.Do(t, p.Admin, api.UserRemove, api.Users{Names: []string{"lead1"}})
	before := eventsFound(t, p, api.AuditFilter{User: "lead1#" + first})
	if !strings.HasPrefix(before, "apply ") || !strings.HasSuffix(before, "login user.set user.lock logout user.remove") {
		t.Errorf("the removed user's records are %q", before)
	}

	planttest.Do(t, p.Admin, api.UserAdd, api.UserAddRequest{UserEdit: api.UserEdit{Name: "op1"}})
	rename(t, p, "op1", "lead1")
	planttest.Do(t, p.Admin, api.UserAdd, api.UserAddRequest{UserEdit: api.UserEdit{Name: "op1"}})
	planttest.Do(t, p.Admin, api.UserAdd, api.UserAddRequest{UserEdit: api.UserEdit{Name: "temp1"}})
	planttest.Do(t, p.Admin, api.UserLock, api.Users{Names: []string{"op1"}})
	wantEvents(t, p, map[api.AuditFilter]string{
		{User: "lead1"}:                     "user.add user.set",
		{User: "op1#" + p.User("lead1").ID}: "user.add user.set",
		{User: "op1"}:                       "user.add user.lock",
		{User: "temp1"}:                     "user.add",
		{User: "lead1#" + first}:            before,
	})
	if sessions := allPages(t, p.Admin, api.AuditSessions, api.AuditQuery{AuditFilter: api.AuditFilter{User: "temp1"}}); len(sessions) > 0 {
		t.Errorf("the new temp1 has the sessions %+v", sessions)
	}
}

func TestWhatAStrangerDoesInAUsersNameIsNotTheirs(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[settings]\naccount_requests = true\n[users.lead1]")
	storetest.Fill(t, p, api.Record{Event: "request.add", Outcome: api.OutcomeOK, User: "lead1"}) // as release 1 wrote it
	planttest.Do(t, p.Nobody(), api.RequestAdd, api.NewAccountRequest{Applicant: api.Applicant{Name: "lead1", Note: "I resign"}, Password: planttest.Password})
	if r := p.Last("request.add"); r.User+r.UserID != "" || !strings.Contains(string(r.Detail), "lead1") {
		t.Errorf("the record is %s", p.LastEvent("request.add"))
	}
	wantEvents(t, p, map[api.AuditFilter]string{{User: "lead1"}: "apply"})
}
