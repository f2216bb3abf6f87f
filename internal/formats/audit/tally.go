package audit

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/ism/api"
)

// A Tally counts records into an overview.
type Tally struct {
	zone                  *time.Location
	sums                  api.Overview
	day                   [2]int // the year and day of the last record
	dayAt                 int    // and its place in sums.ByDay
	apps, failed, refused counter
}

// NewTally counts hours and days in zone.
func NewTally(zone *time.Location) *Tally {
	return &Tally{zone: zone, sums: api.Overview{ByHour: make([]int, 24), ByDay: []api.Count{}}}
}

// Add counts a record.
func (t *Tally) Add(r *api.Record) {
	t.at(r.Time)
	signIn, ok := r.Event == api.Login.Name, r.Outcome == api.OutcomeOK
	switch {
	case r.Event == "refusals":
		t.addSummary(r)
	case signIn && ok:
		t.sums.SignIns++
	case !ok && (signIn || r.Event == "session.unlock"):
		t.sums.FailedSignIns++
		t.failed.add(r.User, 1)
	case r.Outcome == api.OutcomeDenied:
		t.sums.Refusals++
		t.refused.add(r.User, 1)
	case r.Event == api.LaunchStart.Name && ok:
		t.sums.Launches++
		t.apps.add(appOf(r.Path), 1)
	}
}

// addSummary counts the refusals that a server put in one record.
func (t *Tally) addSummary(r *api.Record) {
	var d struct {
		Count  int
		Events map[string]int
	}
	_ = json.Unmarshal(r.Detail, &d) // the ISM wrote it
	signIns := d.Events[api.Login.Name] + d.Events["session.unlock"]
	t.sums.FailedSignIns += signIns
	t.sums.Refusals += d.Count - signIns
	t.failed.add("(summarised)", signIns)
	t.refused.add(r.User, d.Count-signIns)
}

func appOf(path string) string {
	app, _, _ := strings.Cut(path, "/")
	return app
}

func (t *Tally) at(when time.Time) {
	t.sums.Records++
	if t.sums.Records == 1 || when.Before(t.sums.First) {
		t.sums.First = when
	}
	if when.After(t.sums.Last) {
		t.sums.Last = when
	}
	when = when.In(t.zone)
	t.sums.ByHour[when.Hour()]++
	if day := [2]int{when.Year(), when.YearDay()}; day != t.day {
		date, known := when.Format(time.DateOnly), false
		t.day = day
		t.dayAt, known = slices.BinarySearchFunc(t.sums.ByDay, date, func(c api.Count, date string) int { return strings.Compare(c.Name, date) })
		if !known {
			t.sums.ByDay = slices.Insert(t.sums.ByDay, t.dayAt, api.Count{Name: date})
		}
	}
	t.sums.ByDay[t.dayAt].Count++
}

// Overview returns the counts so far.
func (t *Tally) Overview() api.Overview {
	o := t.sums
	o.Applications, o.FailedNames, o.RefusedUsers = t.apps.top(), t.failed.top(), t.refused.top()
	return o
}

// maxCounted bounds a counter, since anybody can invent names at a sign-in.
const maxCounted = 20_000

type counter map[string]*int

func (c *counter) add(name string, n int) {
	if n <= 0 {
		return
	}
	if *c == nil {
		*c = counter{}
	}
	name = cmp.Or(name, "(nobody)")
	if (*c)[name] == nil && len(*c) >= maxCounted {
		name = "(other names)"
	}
	if (*c)[name] == nil {
		(*c)[strings.Clone(name)] = new(int)
	}
	*(*c)[name] += n
}

func (c counter) top() []api.Count {
	all := make([]api.Count, 0, len(c))
	for name, n := range c {
		all = append(all, api.Count{Name: name, Count: *n})
	}
	slices.SortFunc(all, func(a, b api.Count) int { return cmp.Or(b.Count-a.Count, strings.Compare(a.Name, b.Name)) })
	return all[:min(len(all), 10)]
}
