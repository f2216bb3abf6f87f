package auditlog_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/storetest"
)

const year = 365 * 24 * time.Hour

func TestAfterTheClockWasAYearAheadRecordsHaveTheTrueTime(t *testing.T) {
	p := auditPlant(t)
	p.Advance(year)
	p.SignIn("op1")
	p.Advance(time.Hour - year)
	p.SignIn("op2")
	if r := p.Last("login"); r.Time.Sub(p.Now()).Abs() > time.Hour {
		t.Errorf("at %v, a sign-in is dated %v", p.Now(), r.Time)
	}
	for f, want := range map[api.AuditFilter]string{
		{Until: "tomorrow"}:               "admin op2",
		{Since: "30m", Until: "tomorrow"}: "op2",
		{Since: "30m"}:                    "op1 op2",
		{Since: "tomorrow"}:               "op1",
	} {
		var users []string
		for _, s := range allPages(t, p.Admin, api.AuditSessions, api.AuditQuery{AuditFilter: f}) {
			users = append(users, s.User)
		}
		if got := strings.Join(users, " "); got != want {
			t.Errorf("%+v finds the sessions of %q, want %q", f, got, want)
		}
		_, file := planttest.Fetch(t, p.Admin, planttest.Do(t, p.Admin, api.AuditExport, api.AuditExportRequest{AuditFilter: f, Format: api.FormatJSONL}))
		if f.Since == "" && strings.Contains(file.Signature, "first:") {
			t.Errorf("an export with a gap is signed as unbroken:\n%s", file.Signature)
		}
	}
	o := planttest.Do(t, p.Admin, api.AuditOverview, api.AuditFilter{})
	if o.Last.Sub(o.First) < year || !slices.IsSortedFunc(o.ByDay, func(a, b api.Count) int { return strings.Compare(a.Name, b.Name) }) {
		t.Errorf("the overview goes from %v to %v, by the days %v", o.First, o.Last, o.ByDay)
	}
	if _, err := verifyTrail(t, p.Admin, nil); err != nil {
		t.Error(err)
	}
}

func TestAPeriodIsFoundHoweverOftenTheClockWasSetBack(t *testing.T) {
	p := auditPlant(t)
	start := p.Now().Truncate(time.Hour).Add(2 * time.Hour)
	at := func(minutes int) time.Time { return start.Add(time.Duration(minutes) * time.Minute) }
	var all []api.Record
	for _, length := range []int{1500, 1500, 1500, 2} { // between two steps; the last makes very many
		records := filler(1500)
		for i := range records {
			records[i].Time, records[i].Path = at(i%length*1500/length), fmt.Sprint(len(all)+i)
		}
		storetest.Fill(t, p, records...)
		all = append(all, records...)
		var want []string
		for _, r := range all {
			if !r.Time.Before(at(745)) && r.Time.Before(at(755)) {
				want = append(want, r.Path)
			}
		}
		f := api.AuditFilter{Since: api.When(at(745).Format(time.RFC3339)), Until: api.When(at(755).Format(time.RFC3339))}
		backwards := pathsFound(t, p, api.AuditQuery{AuditFilter: f, NewestFirst: true})
		slices.Reverse(backwards)
		if got := pathsFound(t, p, api.AuditQuery{AuditFilter: f}); !slices.Equal(got, want) || !slices.Equal(backwards, want) {
			t.Fatalf("of %d records, got %d and backwards %d, want %d", len(all), len(got), len(backwards), len(want))
		}
	}
}

func TestAWrongDateNeitherHoldsUpAnArchiveNorPutsRecentRecordsInIt(t *testing.T) {
	p := auditPlant(t)
	storetest.Fill(t, p, api.Record{Event: "ahead", Time: p.Now().Add(year)}, api.Record{Event: "old"})
	p.Advance(time.Hour)
	storetest.Fill(t, p, api.Record{Event: "recent"}, api.Record{Event: "behind", Time: p.Now().Add(-year)})
	_, file := planttest.Fetch(t, p.Admin, planttest.Do(t, p.Admin, api.AuditArchive, api.AuditArchiveRequest{Before: "30m"}))
	planttest.Fetch(t, p.Admin, planttest.Do(t, p.Admin, api.AuditPrune, api.AuditPruneRequest{Signature: file.Signature}))
	if first := p.Records()[0]; first.Event != "recent" {
		t.Errorf("the store begins with %s", first.Event)
	}
	if _, err := verifyTrail(t, p.Admin, nil); err != nil {
		t.Error(err)
	}
}
