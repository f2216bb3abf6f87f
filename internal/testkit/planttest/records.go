package planttest

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/ism/api"
)

// Records returns the audit trail as Admin reads it, oldest first: the given
// events, or all but the records of Admin's own listing. "user" covers "user.add".
func (p *Plant) Records(events ...string) []api.Record {
	p.t.Helper()
	var all []api.Record
	q := api.AuditQuery{AuditFilter: api.AuditFilter{Event: strings.Join(events, ",")}, Page: api.Page{Limit: 5000}}
	for {
		list := Do(p.t, p.Admin, api.AuditList, q)
		all, q.Cursor = append(all, list.Items...), list.Next
		if list.Next == "" {
			break
		}
	}
	return slices.DeleteFunc(all, func(r api.Record) bool {
		return len(events) == 0 && r.Event == api.AuditList.Name && r.User == AdminName && r.Outcome == api.OutcomeOK
	})
}

// Last returns the newest of Records, or fails the test if there is none.
func (p *Plant) Last(events ...string) api.Record {
	p.t.Helper()
	all := p.Records(events...)
	if len(all) == 0 {
		p.t.Fatalf("the audit trail has no record of %v", events)
	}
	return all[len(all)-1]
}

// Events is Records for exactly one event: "launch" does not cover "launch.revoke".
func (p *Plant) Events(event string) []api.Record {
	p.t.Helper()
	return slices.DeleteFunc(p.Records(event), func(r api.Record) bool { return r.Event != event })
}

// LastEvent returns the newest of Events as JSON, or fails the test if there is none.
func (p *Plant) LastEvent(event string) string {
	p.t.Helper()
	all := p.Events(event)
	if len(all) == 0 {
		p.t.Fatalf("no %s was recorded", event)
	}
	text, _ := json.Marshal(all[len(all)-1])
	return string(text)
}

// Detail returns a record's detail, decoded.
func Detail(t testing.TB, r api.Record) map[string]any {
	t.Helper()
	var detail map[string]any
	if err := json.Unmarshal(r.Detail, &detail); err != nil {
		t.Fatalf("the detail of record %d: %v", r.Seq, err)
	}
	return detail
}

// Fetch reads a download to its end, or fails the test.
func Fetch[Result any](t testing.TB, c api.Client, d api.Download[Result]) ([]byte, Result) {
	t.Helper()
	var data bytes.Buffer
	result, err := d.Copy(t.Context(), c, &data, nil)
	if err != nil {
		t.Fatalf("downloading: %v", err)
	}
	return data.Bytes(), result
}
