package ui

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
)

const (
	tailEvery = time.Second
	tailRows  = 2000
)

// briefly writes as much of a time as a row has room for. The detail pane has all of it.
func briefly(s *seat, t, now time.Time) string {
	t, now = t.In(s.zone), now.In(s.zone)
	switch {
	case t.IsZero():
		return ""
	case t.Year() != now.Year():
		return t.Format(time.DateOnly)
	case t.YearDay() != now.YearDay():
		return t.Format("Jan _2 15:04")
	}
	return t.Format(time.TimeOnly)
}

// recordRows is a list of audit records that has no source yet.
func recordRows(s *seat, name string) *list[api.Record] {
	l := &list[api.Record]{
		seat: s, name: name, noun: "record",
		columns: []column{{"Time", 13}, {"User", 14}, {"Event", 15}, {"Outcome", 8}, {"What", 28}},
		id: func(r api.Record) string {
			return cmp.Or(only(r.Seq == 0, "of "+r.Path+", "+s.second(r.Time)), strconv.FormatUint(r.Seq, 10))
		},
		cells: func(r api.Record) []string {
			return []string{briefly(s, r.Time, time.Now()), r.User, r.Event, string(r.Outcome), strings.TrimSpace(r.Path + " " + audit.Gist(r.Detail))}
		},
		tone: func(r api.Record) tone {
			return map[api.Outcome]tone{api.OutcomeDenied: bad, api.OutcomeFailed: warning}[r.Outcome]
		},
		detail: func(r api.Record) []fact { return recordFacts(s, r) },
	}
	l.actions = []action[api.Record]{{keys: "enter", help: "details", one: func(r api.Record) { s.view("Record "+l.id(r), recordFacts(s, r)...) }}}
	return l
}

func recordFacts(s *seat, r api.Record) []fact {
	if r.Seq == 0 {
		return moduleRecordFacts(s, r)
	}
	facts := []fact{
		heading(strings.TrimSpace(r.Event+" "+r.Path) + ": " + string(r.Outcome)), {},
		labelled("Who", strings.TrimSpace(r.User+" at "+strings.TrimSpace(r.Station+" "+r.IP))), labelled("Time", s.second(r.Time)),
	}
	for i, line := range audit.Details(r.Detail) {
		facts = append(facts, labelled(cmp.Or(only(i == 0, "Detail"), " "), line))
	}
	return append(facts, fact{},
		labelled("Occurred", s.second(r.Occurred)), labelled("Number", strconv.FormatUint(r.Seq, 10)),
		labelled("User ID", r.UserID), labelled("Session", r.Session), labelled("Launch", r.Launch), labelled("Hash", r.Hash))
}

// searched returns f with what was typed after "/".
func searched(f api.AuditFilter, text string) api.AuditFilter {
	f.Search = cmp.Or(strings.TrimSpace(text), f.Search)
	return f
}

func filterNote(f api.AuditFilter, unfiltered string) string {
	if text := audit.Describe(f); text != "" {
		return "Filter: " + text
	}
	return unfiltered
}

func eventsList(s *seat, f api.AuditFilter) *list[api.Record] {
	l := recordRows(s, "Events")
	l.about, l.empty, l.recorded = filterNote(f, "All records, newest first."), "No record passes the filter. Press f to change it.", true
	l.page = func(q query) task[api.List[api.Record]] {
		return ask(api.AuditList, api.AuditQuery{AuditFilter: searched(f, q.search), Page: q.Page, NewestFirst: true})
	}
	refilter := func(f api.AuditFilter) { s.replace(l, eventsList(s, f)) }
	l.actions = append(l.actions,
		action[api.Record]{keys: "f", help: "filter", run: func() { s.open(filterForm(s, f, false, refilter)) }},
		timelineAction(s),
		action[api.Record]{keys: "u", help: "only this user", quiet: true, when: func(r api.Record) bool { return r.User != "" }, one: func(r api.Record) {
			narrower := f
			narrower.User = r.User
			s.open(eventsList(s, narrower))
		}},
		action[api.Record]{keys: "t", help: "live tail", run: func() { openTail(s, searched(f, l.wanted())) }},
		action[api.Record]{keys: "x", help: "export", run: func() { s.openWithFiles(exportForm(s, searched(f, l.wanted()), false)) }},
	)
	return l
}

func timelineAction(s *seat) action[api.Record] {
	return action[api.Record]{keys: "s", help: "its session", when: func(r api.Record) bool { return r.Session != "" },
		one: func(r api.Record) { s.open(timeline(s, r.User, api.AuditFilter{Session: r.Session})) }}
}

// timeline shows one login session from its start, with what happened in each launch set in.
func timeline(s *seat, user string, f api.AuditFilter) *list[api.Record] {
	l := recordRows(s, "Session of "+user)
	l.about, l.empty = "Login session "+f.Session+", oldest first.", "Its records are archived."
	l.load = withModuleRecords(s, user, everything(func(p api.Page) task[api.List[api.Record]] {
		return ask(api.AuditList, api.AuditQuery{AuditFilter: f, Page: p})
	}))
	l.columns = []column{{"Time", 9}, {"Event", 18}, {"Outcome", 8}, {"What", 43}}
	cells := l.cells
	l.cells = func(r api.Record) []string {
		row := slices.Delete(cells(r), 1, 2)
		row[0] = briefly(s, r.Time, r.Time)
		row[1] = only(r.Launch != "" && r.Event != api.LaunchStart.Name, "  ") + row[1]
		return row
	}
	l.actions = append(l.actions, action[api.Record]{keys: "x", help: "export", run: func() { s.openWithFiles(exportForm(s, f, false)) }})
	return l
}

// openTail shows records as they are written. It asks only while it is in view.
func openTail(s *seat, f api.AuditFilter) {
	l := recordRows(s, "Live tail")
	about := "Live. " + filterNote(f, "New records appear at the top.")
	l.about, l.empty = about, "No record passes the filter yet."
	l.actions = append(l.actions, timelineAction(s), action[api.Record]{keys: "f", help: "filter", run: func() {
		s.open(filterForm(s, f, false, func(f api.AuditFilter) { s.close(l); openTail(s, f) }))
	}})
	s.open(l)

	q := api.AuditQuery{AuditFilter: f, NewestFirst: true, Follow: true}
	take := func(part api.List[api.Record]) {
		if !q.NewestFirst {
			slices.Reverse(part.Items)
		}
		if following := l.at == 0; len(part.Items) > 0 || q.NewestFirst {
			all := slices.Concat(part.Items, l.all)
			l.show(all[:min(len(all), tailRows)])
			if following {
				l.at = 0
			}
		}
		l.about, q.NewestFirst, q.Page = about, false, api.Page{Cursor: part.Next, Limit: tailRows}
	}
	var poll func()
	poll = func() {
		switch {
		case s.leaving || s.ended != "" || !slices.Contains(s.stack, screen(l)):
		case !s.inFront() || s.top() != l:
			s.panel.after(tailEvery, poll)
		default:
			unnoticed(s, ask(api.AuditList, q), func(part api.List[api.Record], err error) {
				if err != nil {
					l.about = "Not live. " + explain(err)
				} else {
					take(part)
				}
				s.panel.after(tailEvery, poll)
			})
		}
	}
	poll()
}

func sessionHistory(s *seat, f api.AuditFilter) *list[api.SessionSummary] {
	l := &list[api.SessionSummary]{
		seat: s, name: "Session history", noun: "session", recorded: true,
		about: filterNote(f, "All login sessions, newest first."), empty: "No login session passes the filter. Press f to change it.",
		page: func(q query) task[api.List[api.SessionSummary]] {
			return ask(api.AuditSessions, api.AuditQuery{AuditFilter: searched(f, q.search), Page: q.Page, NewestFirst: true})
		},
		columns: []column{{"User", 14}, {"Signed in", 17}, {"For", 9}, {"Ended", 12}, {"Applications", 26}},
		id:      func(ls api.SessionSummary) string { return ls.Session },
		cells: func(ls api.SessionSummary) []string {
			return []string{ls.User, s.clock(ls.Login), lasted(ls), ls.Ended, strings.Join(ls.Applications, ", ")}
		},
		tone: func(ls api.SessionSummary) tone {
			return map[string]tone{"lost": warning, audit.StillOpen: good}[ls.Ended]
		},
		detail: func(ls api.SessionSummary) []fact {
			return []fact{
				heading(ls.User + " at " + strings.TrimSpace(ls.Station+" "+ls.IP)), {},
				labelled("From", s.second(ls.Login)), labelled("To", only(!ls.Logout.IsZero(), s.second(ls.Logout)+", "+ls.Ended)),
				labelled("Launched", ls.Applications...), labelled("Objects", ls.Objects...), labelled("Session", ls.Session),
			}
		},
	}
	l.actions = []action[api.SessionSummary]{
		{keys: "enter", help: "timeline", one: func(ls api.SessionSummary) {
			s.open(timeline(s, ls.User, api.AuditFilter{Session: ls.Session, Since: api.When(ls.Login.Truncate(time.Second).Format(time.RFC3339))}))
		}},
		{keys: "f", help: "filter", run: func() {
			s.open(filterForm(s, f, true, func(f api.AuditFilter) { s.replace(l, sessionHistory(s, f)) }))
		}},
		{keys: "x", help: "export", run: func() { s.openWithFiles(exportForm(s, searched(f, l.wanted()), true)) }},
	}
	return l
}

func lasted(ls api.SessionSummary) string {
	switch d := ls.Logout.Sub(ls.Login); {
	case ls.Logout.IsZero():
		return ""
	case d < time.Minute:
		return d.Truncate(time.Second).String()
	default:
		return strings.TrimSuffix(d.Truncate(time.Minute).String(), "0s")
	}
}
