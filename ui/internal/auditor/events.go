package auditor

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

const (
	tailEvery = time.Second
	tailRows  = 2000
)

// rowTime writes as much of a time as a row has room for. The detail pane has all of it.
func rowTime(s *session.Session, t, now time.Time) string {
	t, now = t.In(s.Zone), now.In(s.Zone)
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
func recordRows(s *session.Session, name string) *widget.List[api.Record] {
	l := &widget.List[api.Record]{
		Stack: s.Stack, Name: name, Noun: "record",
		Columns: []widget.Column{{Title: "Time", Width: 13}, {Title: "User", Width: 14}, {Title: "Event", Width: 15}, {Title: "Outcome", Width: 8}, {Title: "What", Width: 28}},
		ID: func(r api.Record) string {
			return cmp.Or(phrase.If(r.Seq == 0, "of "+r.Path+", "+s.FormatSeconds(r.Time)), strconv.FormatUint(r.Seq, 10))
		},
		Cells: func(r api.Record) []string {
			return []string{rowTime(s, r.Time, time.Now()), r.User, r.Event, string(r.Outcome), strings.TrimSpace(r.Path + " " + audit.OneLine(r.Detail))}
		},
		Style: func(r api.Record) widget.Style {
			return map[api.Outcome]widget.Style{api.OutcomeDenied: widget.Bad, api.OutcomeFailed: widget.Warning}[r.Outcome]
		},
		Detail: func(r api.Record) []widget.Block { return describeRecord(s, r) },
	}
	l.Actions = []widget.Action[api.Record]{{Keys: "enter", Help: "details", One: func(r api.Record) { s.Show("Record "+l.ID(r), describeRecord(s, r)...) }}}
	return l
}

func describeRecord(s *session.Session, r api.Record) []widget.Block {
	if r.Seq == 0 {
		return describeModuleRecord(s, r)
	}
	blocks := []widget.Block{
		widget.Heading(strings.TrimSpace(r.Event+" "+r.Path) + ": " + string(r.Outcome)), {},
		widget.Labelled("Who", strings.TrimSpace(r.User+" at "+strings.TrimSpace(r.Station+" "+r.IP))), widget.Labelled("Time", s.FormatSeconds(r.Time)),
	}
	for i, line := range audit.Details(r.Detail) {
		blocks = append(blocks, widget.Labelled(cmp.Or(phrase.If(i == 0, "Detail"), " "), line))
	}
	return append(blocks, widget.Block{},
		widget.Labelled("Occurred", s.FormatSeconds(r.Occurred)), widget.Labelled("Number", strconv.FormatUint(r.Seq, 10)),
		widget.Labelled("User ID", r.UserID), widget.Labelled("Session", r.Session), widget.Labelled("Launch", r.Launch), widget.Labelled("Hash", r.Hash))
}

// withSearch returns f with what was typed after "/".
func withSearch(f api.AuditFilter, text string) api.AuditFilter {
	f.Search = cmp.Or(strings.TrimSpace(text), f.Search)
	return f
}

func filterNote(f api.AuditFilter, unfiltered string) string {
	if text := audit.Describe(f); text != "" {
		return "Filter: " + text
	}
	return unfiltered
}

// Events lists the audit records that pass a filter, newest first.
func Events(s *session.Session, f api.AuditFilter) *widget.List[api.Record] {
	l := recordRows(s, "Events")
	l.About, l.Empty, l.Audited = filterNote(f, "All records, newest first."), "No record passes the filter. Press f to change it.", true
	l.Page = func(q widget.Query) task.Task[api.List[api.Record]] {
		return task.Call(api.AuditList, api.AuditQuery{AuditFilter: withSearch(f, q.Search), Page: q.Page, NewestFirst: true})
	}
	refilter := func(f api.AuditFilter) { s.Replace(l, Events(s, f)) }
	l.Actions = append(l.Actions,
		widget.Action[api.Record]{Keys: "f", Help: "filter", Run: func() { s.Open(filterForm(s, f, false, refilter)) }},
		timelineAction(s),
		widget.Action[api.Record]{Keys: "u", Help: "only this user", Quiet: true, When: func(r api.Record) bool { return r.User != "" }, One: func(r api.Record) {
			narrower := f
			narrower.User = r.User
			s.Open(Events(s, narrower))
		}},
		widget.Action[api.Record]{Keys: "t", Help: "live tail", Run: func() { OpenTail(s, withSearch(f, l.SearchText())) }},
		widget.Action[api.Record]{Keys: "x", Help: "export", Run: func() { s.OpenWithFiles(ExportForm(s, withSearch(f, l.SearchText()), false)) }},
	)
	return l
}

func timelineAction(s *session.Session) widget.Action[api.Record] {
	return widget.Action[api.Record]{Keys: "s", Help: "its session", When: func(r api.Record) bool { return r.Session != "" },
		One: func(r api.Record) { s.Open(timeline(s, r.User, api.AuditFilter{Session: r.Session})) }}
}

// timeline shows one login session from its start. The records of a launch are indented.
func timeline(s *session.Session, user string, f api.AuditFilter) *widget.List[api.Record] {
	l := recordRows(s, "Session of "+user)
	l.About, l.Empty = "Login session "+f.Session+", oldest first.", "Its records are archived."
	l.Load = withModuleRecords(s, user, task.AllPages(func(p api.Page) task.Task[api.List[api.Record]] {
		return task.Call(api.AuditList, api.AuditQuery{AuditFilter: f, Page: p})
	}))
	l.Columns = []widget.Column{{Title: "Time", Width: 9}, {Title: "Event", Width: 18}, {Title: "Outcome", Width: 8}, {Title: "What", Width: 43}}
	cells := l.Cells
	l.Cells = func(r api.Record) []string {
		row := slices.Delete(cells(r), 1, 2)
		row[0] = rowTime(s, r.Time, r.Time)
		row[1] = phrase.If(r.Launch != "" && r.Event != api.LaunchStart.Name, "  ") + row[1]
		return row
	}
	l.Actions = append(l.Actions, widget.Action[api.Record]{Keys: "x", Help: "export", Run: func() { s.OpenWithFiles(ExportForm(s, f, false)) }})
	return l
}

// OpenTail shows records as they are written. It asks only while it is in view.
func OpenTail(s *session.Session, f api.AuditFilter) {
	l := recordRows(s, "Live tail")
	about := "Live. " + filterNote(f, "New records appear at the top.")
	l.About, l.Empty = about, "No record passes the filter yet."
	l.Actions = append(l.Actions, timelineAction(s), widget.Action[api.Record]{Keys: "f", Help: "filter", Run: func() {
		s.Open(filterForm(s, f, false, func(f api.AuditFilter) { s.Close(l); OpenTail(s, f) }))
	}})
	s.Open(l)

	q := api.AuditQuery{AuditFilter: f, NewestFirst: true, Follow: true}
	take := func(part api.List[api.Record]) {
		if !q.NewestFirst {
			slices.Reverse(part.Items)
		}
		if following := l.Cursor == 0; len(part.Items) > 0 || q.NewestFirst {
			all := slices.Concat(part.Items, l.Rows())
			l.SetRows(all[:min(len(all), tailRows)])
			if following {
				l.Cursor = 0
			}
		}
		l.About, q.NewestFirst, q.Page = about, false, api.Page{Cursor: part.Next, Limit: tailRows}
	}
	var poll func()
	poll = func() {
		switch {
		case !s.Live() || !s.Has(l):
		case !s.InFront() || s.Top() != l:
			s.Loop.After(tailEvery, poll)
		default:
			widget.Poll(s.Stack, task.Call(api.AuditList, q), func(part api.List[api.Record], err error) {
				if err != nil {
					l.About = "Not live. " + phrase.Error(err)
				} else {
					take(part)
				}
				s.Loop.After(tailEvery, poll)
			})
		}
	}
	poll()
}

// SessionHistory lists the login sessions that pass a filter, newest first.
func SessionHistory(s *session.Session, f api.AuditFilter) *widget.List[api.SessionSummary] {
	l := &widget.List[api.SessionSummary]{
		Stack: s.Stack, Name: "Session history", Noun: "session", Audited: true,
		About: filterNote(f, "All login sessions, newest first."), Empty: "No login session passes the filter. Press f to change it.",
		Page: func(q widget.Query) task.Task[api.List[api.SessionSummary]] {
			return task.Call(api.AuditSessions, api.AuditQuery{AuditFilter: withSearch(f, q.Search), Page: q.Page, NewestFirst: true})
		},
		Columns: []widget.Column{{Title: "User", Width: 14}, {Title: "Signed in", Width: 17}, {Title: "For", Width: 9}, {Title: "Ended", Width: 12}, {Title: "Applications", Width: 26}},
		ID:      func(ls api.SessionSummary) string { return ls.Session },
		Cells: func(ls api.SessionSummary) []string {
			return []string{ls.User, s.FormatTime(ls.Login), sessionLength(ls), ls.Ended, strings.Join(ls.Applications, ", ")}
		},
		Style: func(ls api.SessionSummary) widget.Style {
			return map[string]widget.Style{"lost": widget.Warning, audit.StillOpen: widget.Good}[ls.Ended]
		},
		Detail: func(ls api.SessionSummary) []widget.Block {
			return []widget.Block{
				widget.Heading(ls.User + " at " + strings.TrimSpace(ls.Station+" "+ls.IP)), {},
				widget.Labelled("From", s.FormatSeconds(ls.Login)), widget.Labelled("To", phrase.If(!ls.Logout.IsZero(), s.FormatSeconds(ls.Logout)+", "+ls.Ended)),
				widget.Labelled("Launched", ls.Applications...), widget.Labelled("Objects", ls.Objects...), widget.Labelled("Session", ls.Session),
			}
		},
	}
	l.Actions = []widget.Action[api.SessionSummary]{
		{Keys: "enter", Help: "timeline", One: func(ls api.SessionSummary) {
			s.Open(timeline(s, ls.User, api.AuditFilter{Session: ls.Session, Since: api.When(ls.Login.Truncate(time.Second).Format(time.RFC3339))}))
		}},
		{Keys: "f", Help: "filter", Run: func() {
			s.Open(filterForm(s, f, true, func(f api.AuditFilter) { s.Replace(l, SessionHistory(s, f)) }))
		}},
		{Keys: "x", Help: "export", Run: func() { s.OpenWithFiles(ExportForm(s, withSearch(f, l.SearchText()), true)) }},
	}
	return l
}

func sessionLength(ls api.SessionSummary) string {
	switch d := ls.Logout.Sub(ls.Login); {
	case ls.Logout.IsZero():
		return ""
	case d < time.Minute:
		return d.Truncate(time.Second).String()
	default:
		return strings.TrimSuffix(d.Truncate(time.Minute).String(), "0s")
	}
}
