package auditor

import (
	"context"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

const anyOutcome = "any"

// filterFields edit an api.AuditFilter.
type filterFields struct {
	since, until, user, app, station, event, outcome, session, emergency, text *widget.Field
	sessions                                                                   func() bool // whether it is for login sessions
}

func newFilterFields(f api.AuditFilter, sessions func() bool) filterFields {
	records := func() bool { return !sessions() }
	return filterFields{
		sessions: sessions,
		since:    widget.TextField("since", "Since", string(f.Since)).Placeholder("the beginning").WithHelp("Such as 2026-12-01, 2026-12-01 14:30, yesterday or 7d."),
		until:    widget.TextField("until", "Until", string(f.Until)).Placeholder("now").WithHelp("A date is included."),
		user:     widget.TextField("user", "User", f.User).Placeholder("anybody").WithHelp("What they did, and what was done to them, also under an earlier name."),
		app:      widget.TextField("app", "Application", f.App).Placeholder("any").WithHelp("Its name, or a path such as worksheet/permits."),
		station:  widget.TextField("station", "Station", f.Station).Placeholder("any").WithHelp("A name or an address."),
		event:    widget.TextField("event", "Event", f.Event).Placeholder("any").WithHelp("Such as login, launch. \"user\" covers user.add and its like.").ShownIf(records),
		outcome: widget.ChoiceField("outcome", "Outcome", string(f.Outcome),
			anyOutcome, string(api.OutcomeOK), string(api.OutcomeDenied), string(api.OutcomeFailed)).ShownIf(records),
		session:   widget.TextField("session", "Session", f.Session).Placeholder("any").ShownIf(func() bool { return f.Session != "" }),
		emergency: widget.TextField("emergency", "Emergency", f.Emergency).Placeholder("any").ShownIf(func() bool { return f.Emergency != "" && records() }),
		text:      widget.TextField("text", "Holding the text", f.Search).Placeholder("any"),
	}
}

func (ff filterFields) all() []*widget.Field {
	return []*widget.Field{ff.since, ff.until, ff.user, ff.app, ff.station, ff.event, ff.outcome, ff.session, ff.emergency, ff.text}
}

func (ff filterFields) filter() api.AuditFilter {
	return api.AuditFilter{
		Since: api.When(ff.since.Trimmed()), Until: api.When(ff.until.Trimmed()), User: ff.user.Trimmed(), App: ff.app.Trimmed(),
		Station: ff.station.Trimmed(), Session: ff.session.Trimmed(), Search: ff.text.Trimmed(), Event: phrase.If(!ff.sessions(), ff.event.Trimmed()),
		Outcome:   api.Outcome(phrase.If(!ff.sessions() && ff.outcome.Text() != anyOutcome, ff.outcome.Text())),
		Emergency: phrase.If(!ff.sessions(), ff.emergency.Trimmed()),
	}
}

// askAboutNames is a form's BeforeSave. It asks if a name in the filter may not find what was meant.
func (ff filterFields) askAboutNames(s *session.Session) func(save func()) {
	return func(save func()) {
		widget.Await(s.Stack, task.Items(api.AuditNotes, ff.filter()), func(notes []api.Phrase, _ error) { // what follows reports any failure
			if len(notes) == 0 {
				save()
				return
			}
			s.Confirm("Use this filter?", strings.Join(widget.Map(notes, func(note api.Phrase) string { return note.Text }), " "), "use it", save)
		})
	}
}

// filterForm checks the filter locally, because the ISM would record the check as a search.
func filterForm(s *session.Session, f api.AuditFilter, sessions bool, apply func(api.AuditFilter)) *widget.Form {
	fields := newFilterFields(f, func() bool { return sessions })
	return &widget.Form{
		Stack: s.Stack, Name: "Filter", Verb: "Show", Fields: fields.all(), Discardable: true,
		BeforeSave: fields.askAboutNames(s),
		Submit: func() task.Job {
			f, zone := fields.filter(), s.Zone
			return func(context.Context, api.Client) (api.None, error) {
				_, err := audit.NewFilter(f)
				if err == nil {
					_, _, err = audit.Period(f, time.Now(), zone)
				}
				return api.None{}, err
			}
		},
		Done: func() { apply(fields.filter()) },
	}
}
