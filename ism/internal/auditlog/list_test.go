package auditlog_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/storetest"
)

const auditPolicy = `
[settings]
timezone = "Asia/Shanghai"
idle_timeout = "3000d"
session_lifetime = "3000d"
[apps.sheet]
command = ["true"]
[apps.sheet.functions.sign]
[apps.sheets]
command = ["true"]
[users.op1]
grants = ["sheet/*", "sheets"]
[users.op2]
[users.inspector]
roles = ["auditor"]
[users.keeper]
roles = ["admin"]
`

func auditPlant(t *testing.T) *planttest.Plant {
	t.Helper()
	t.Parallel()
	return planttest.New(t, auditPolicy)
}

// filler returns n records, by three users in turn.
func filler(n int) []api.Record {
	records := make([]api.Record, n)
	for i := range records {
		records[i] = api.Record{Event: "filler", Outcome: api.OutcomeOK, User: fmt.Sprint("user", i%3), Path: fmt.Sprint("n/", i)}
	}
	return records
}

func allPages[T any](t *testing.T, c api.Client, op api.Op[api.AuditQuery, api.List[T]], q api.AuditQuery) (all []T) {
	t.Helper()
	for {
		list := planttest.Do(t, c, op, q)
		all, q.Cursor = append(all, list.Items...), list.Next
		if list.Next == "" {
			return all
		}
	}
}

func pathsFound(t *testing.T, p *planttest.Plant, q api.AuditQuery) (paths []string) {
	t.Helper()
	for _, r := range allPages(t, p.Admin, api.AuditList, q) {
		paths = append(paths, r.Path)
	}
	return paths
}

func TestEachPartOfAFilterNarrowsTheTrail(t *testing.T) {
	p := auditPlant(t)
	storetest.Fill(t, p,
		api.Record{Event: "x.add", Outcome: "ok", User: "Ünal", Station: "Gate-1", IP: "10.0.0.1", Path: "Sheet", Session: "s1"},
		api.Record{Event: "x", Outcome: "denied", User: "b", IP: "10.0.0.10", Path: "sheet/sign", Detail: json.RawMessage(`{"why":"R\u0026D"}`)},
		api.Record{Event: "xy", Outcome: "failed", User: "b", Path: "sheets"},
	)
	for f, want := range map[api.AuditFilter]string{
		{User: " üNAL "}:                   "Sheet",
		{App: "SHEET", Event: "x,xy"}:      "Sheet sheet/sign",
		{App: "sheet/*", Event: "x,xy"}:    "Sheet sheet/sign",
		{App: "sheet/sign", Event: "x,xy"}: "sheet/sign",
		{Station: "gate-1"}:                "Sheet",
		{Station: "10.0.0.1"}:              "Sheet",
		{Event: "x"}:                       "Sheet sheet/sign",
		{Event: "X.add, xy"}:               "Sheet sheets",
		{Outcome: "Denied"}:                "sheet/sign",
		{Session: "s1"}:                    "Sheet",
		{Search: "r&d", Event: "x"}:        "sheet/sign",
		{User: "b", Outcome: "failed"}:     "sheets",
		{User: "nobody who ever existed"}:  "",
	} {
		if got := strings.Join(pathsFound(t, p, api.AuditQuery{AuditFilter: f}), " "); got != want {
			t.Errorf("%+v finds %q, want %q", f, got, want)
		}
	}
	for f, field := range map[api.AuditFilter]string{
		{Since: "01/02/2026"}: "since", {Until: "soon"}: "until", {Since: "1d", Until: "2d"}: "until",
		{Outcome: "good"}: "outcome", {User: strings.Repeat("x", 1025)}: "user",
	} {
		if err := planttest.Refused(t, p.Admin, api.AuditList, api.AuditQuery{AuditFilter: f}, api.Invalid); err.Field[0] != field {
			t.Errorf("%v blames %v, want %s", err, err.Field, field)
		}
	}
}

func TestADateIsAWholeDayInThePlantsZone(t *testing.T) {
	p := auditPlant(t)
	year := time.Now().Year() + 2
	midnight := time.Date(year, 3, 1, 0, 0, 0, 0, time.FixedZone("", 8*3600))
	for i, d := range []time.Duration{-time.Millisecond, 0, 24*time.Hour - time.Millisecond, 24 * time.Hour} {
		storetest.Fill(t, p, api.Record{Time: midnight.Add(d), Event: "x", Path: fmt.Sprint(i)})
	}
	day := api.When(fmt.Sprint(year, "-03-01"))
	if got := pathsFound(t, p, api.AuditQuery{AuditFilter: api.AuditFilter{Since: day, Until: day}}); !slices.Equal(got, []string{"1", "2"}) {
		t.Errorf("got %v", got)
	}
}

func TestPagesMissAndRepeatNothingInEitherDirection(t *testing.T) {
	p := auditPlant(t)
	records := filler(3300)                          // more than one transaction reads, even for one user
	for commit := range slices.Chunk(records, 700) { // each ends within a block of the index
		storetest.Fill(t, p, commit...)
	}
	for _, user := range []string{"", "user1"} {
		var want []string
		for _, r := range records {
			if user == "" || r.User == user {
				want = append(want, r.Path)
			}
		}
		for _, newestFirst := range []bool{false, true} {
			q := api.AuditQuery{AuditFilter: api.AuditFilter{User: user, Event: "filler"}, Page: api.Page{Limit: 1100}, NewestFirst: newestFirst}
			got := pathsFound(t, p, q)
			if newestFirst {
				slices.Reverse(got)
			}
			if !slices.Equal(got, want) {
				t.Errorf("%+v: got %d records, want %d in order", q, len(got), len(want))
			}
		}
	}
}

func TestAUserIsFollowedThroughARenameButTheirOldNameIsNot(t *testing.T) {
	p := auditPlant(t)
	op := p.SignIn("op1")
	planttest.Do(t, op, api.LaunchStart, api.LaunchRequest{Path: "sheet"})
	planttest.Do(t, p.Admin, api.UserSet, api.UserSetRequest{UserEdit: api.UserEdit{Name: "op1"}, Rename: "lead1"})
	planttest.Do(t, op, api.LaunchStart, api.LaunchRequest{Path: "sheets"})
	planttest.Do(t, op, api.Logout, api.None{})
	p.Apply("[users.op1]\ngrants = ['sheet/*']")
	planttest.Do(t, p.SignIn("op1"), api.LaunchStart, api.LaunchRequest{Path: "sheet/sign"})

	for user, want := range map[string]string{"lead1": "sheet sheets", "op1#" + p.User("lead1").ID: "sheet sheets"} {
		if got := strings.Join(pathsFound(t, p, api.AuditQuery{AuditFilter: api.AuditFilter{User: user, Event: "launch"}}), " "); got != want {
			t.Errorf("%s launched %q, want %q", user, got, want)
		}
		first := allPages(t, p.Admin, api.AuditSessions, api.AuditQuery{AuditFilter: api.AuditFilter{User: user}})[0]
		if first.Ended != "signed out" || len(first.Applications) != 2 {
			t.Errorf("the first session under %s: %+v", user, first)
		}
	}
	if got := pathsFound(t, p, api.AuditQuery{AuditFilter: api.AuditFilter{User: "op1", Event: "launch"}}); !slices.Equal(got, []string{"sheet/sign"}) {
		t.Errorf("the new op1 launched %q", got)
	}
}

func TestReadingIsRecordedOnceAndNoCursorEscapesThat(t *testing.T) {
	p := auditPlant(t)
	inspector := p.SignIn("inspector")
	readings := func() int {
		return len(allPages(t, p.Admin, api.AuditList, api.AuditQuery{AuditFilter: api.AuditFilter{User: "inspector", Event: "audit.list"}}))
	}
	for i, step := range []struct {
		q     api.AuditQuery
		later time.Duration
		want  int
	}{
		{api.AuditQuery{Page: api.Page{Cursor: "1", Limit: 1}}, 0, 1},
		{api.AuditQuery{Page: api.Page{Limit: 2}, NewestFirst: true}, 0, 1},
		{api.AuditQuery{AuditFilter: api.AuditFilter{User: "admin"}, Page: api.Page{Cursor: "1"}}, 0, 2},
		{api.AuditQuery{}, 31 * time.Minute, 3},
	} {
		p.Advance(step.later)
		allPages(t, inspector, api.AuditList, step.q)
		if readings() != step.want {
			t.Fatalf("after step %d, %d looks are on record, want %d", i, readings(), step.want)
		}
	}
}

func TestFollowingFindsEachNewRecordOnce(t *testing.T) {
	p := auditPlant(t)
	q := api.AuditQuery{AuditFilter: api.AuditFilter{Event: "filler"}, Follow: true, NewestFirst: true, Page: api.Page{Limit: 2}}
	var counts []int
	for _, added := range []int{3, 0, 3, 0, 0} {
		storetest.Fill(t, p, filler(added)...)
		list := planttest.Do(t, p.Admin, api.AuditList, q)
		counts, q.Cursor, q.NewestFirst = append(counts, len(list.Items)), list.Next, false
	}
	if !slices.Equal(counts, []int{2, 0, 2, 1, 0}) {
		t.Errorf("the pages had %v records", counts)
	}
}

func TestASessionsRowTellsWhatWasUsedAndHowItEnded(t *testing.T) {
	planttest.InProcessOnly(t)
	p := auditPlant(t)
	op := p.SignIn("op1")
	id := planttest.Do(t, op, api.Whoami, api.None{}).ID
	for _, path := range []string{"sheet/sign", "sheets", "sheet/sign"} {
		planttest.Do(t, op, api.LaunchStart, api.LaunchRequest{Path: path})
	}
	storetest.Fill(t, p, api.Record{Event: "log", Outcome: "ok", User: "op1", Session: id, Detail: json.RawMessage(`{"action":"sign","object":"permit 7"}`)})
	planttest.Do(t, op, api.Logout, api.None{})
	planttest.Refused(t, p.SignIn("op2"), api.LaunchStart, api.LaunchRequest{Path: "sheet"}, api.Denied)

	far := api.Client{Conn: p.ISM.Conn(ism.Origin{Station: "gate", IP: "10.0.0.7"})}
	far.Token = planttest.Do(t, far, api.Login, api.LoginRequest{Name: "op1", Password: planttest.Password, Panel: true}).Token
	planttest.Do(t, far, api.LaunchStart, api.LaunchRequest{Path: "sheet"})
	died := p.Now()
	p.Advance(3 * time.Hour)

	var got []string
	rows := allPages(t, p.Admin, api.AuditSessions, api.AuditQuery{Page: api.Page{Limit: 1}})
	for _, s := range rows {
		got = append(got, fmt.Sprint(s.User, " ", s.Ended, s.Applications, s.Objects, s.Logout.IsZero()))
	}
	want := []string{"admin open[] [] true", "op1 signed out[sheet/sign sheets] [permit 7] false", "op2 open[] [] true", "op1 lost[sheet] [] false"}
	if !slices.Equal(got, want) {
		t.Fatalf("got %q", got)
	}
	if lost := rows[3]; lost.Logout.After(died) || lost.Logout.Before(lost.Login) || lost.Station != "gate" || lost.IP != "10.0.0.7" {
		t.Errorf("the lost session should end at its last sign of life, by %v: %+v", died, lost)
	}
	if exit := planttest.Detail(t, p.Last("exit")); exit["lost"] != true {
		t.Errorf("its launch ended with %v", exit)
	}
	used := allPages(t, p.Admin, api.AuditSessions, api.AuditQuery{AuditFilter: api.AuditFilter{App: "sheet"}, Page: api.Page{Limit: 1}, NewestFirst: true})
	if len(used) != 2 || used[0].Ended != "lost" || used[1].Session != id {
		t.Errorf("the sessions that used sheet: %+v", used)
	}
}

func TestTheOverviewCountsByThePlantsHours(t *testing.T) {
	p := auditPlant(t)
	op := p.SignIn("op1")
	for _, path := range []string{"sheet", "sheet/sign", "sheets"} {
		planttest.Do(t, op, api.LaunchStart, api.LaunchRequest{Path: path})
	}
	planttest.Refused(t, op, api.UserList, api.UserQuery{}, api.Denied)
	planttest.Refused(t, p.Nobody(), api.Login, api.LoginRequest{Name: "root", Password: "x"}, api.NotSignedIn)
	o := planttest.Do(t, p.Admin, api.AuditOverview, api.AuditFilter{Since: "1d"})
	got := fmt.Sprint(o.SignIns, o.Launches, o.Applications, o.FailedSignIns, o.FailedNames, o.Refusals, o.RefusedUsers)
	if got != "2 3 [{sheet 2} {sheets 1}] 1 [{root 1}] 1 [{op1 1}]" || o.ByHour[(o.Last.Hour()+8)%24] == 0 {
		t.Errorf("got %s, by hour %v", got, o.ByHour)
	}
}
