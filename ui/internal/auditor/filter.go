package ui

import (
	"context"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
)

const anyOutcome = "any"

// filterFields edit an api.AuditFilter.
type filterFields struct {
	since, until, user, app, station, event, outcome, session, emergency, text *field
	sessions                                                                   func() bool // whether it is for login sessions
}

func newFilterFields(f api.AuditFilter, sessions func() bool) filterFields {
	records := func() bool { return !sessions() }
	return filterFields{
		sessions: sessions,
		since:    textField("since", "Since", string(f.Since)).orElse("the beginning").explained("Such as 2026-12-01, 2026-12-01 14:30, yesterday or 7d."),
		until:    textField("until", "Until", string(f.Until)).orElse("now").explained("A date is included."),
		user:     textField("user", "User", f.User).orElse("anybody").explained("Also finds what they did under an earlier name."),
		app:      textField("app", "Application", f.App).orElse("any").explained("Its name, or a path such as worksheet/permits."),
		station:  textField("station", "Station", f.Station).orElse("any").explained("A name or an address."),
		event:    textField("event", "Event", f.Event).orElse("any").explained("Such as login, launch. \"user\" covers user.add and its like.").shownIf(records),
		outcome: choiceField("outcome", "Outcome", string(f.Outcome),
			anyOutcome, string(api.OutcomeOK), string(api.OutcomeDenied), string(api.OutcomeFailed)).shownIf(records),
		session:   textField("session", "Session", f.Session).orElse("any").shownIf(func() bool { return f.Session != "" }),
		emergency: textField("emergency", "Emergency", f.Emergency).orElse("any").shownIf(func() bool { return f.Emergency != "" && records() }),
		text:      textField("text", "Holding the text", f.Search).orElse("any"),
	}
}

func (ff filterFields) all() []*field {
	return []*field{ff.since, ff.until, ff.user, ff.app, ff.station, ff.event, ff.outcome, ff.session, ff.emergency, ff.text}
}

func (ff filterFields) filter() api.AuditFilter {
	return api.AuditFilter{
		Since: api.When(ff.since.trimmed()), Until: api.When(ff.until.trimmed()), User: ff.user.trimmed(), App: ff.app.trimmed(),
		Station: ff.station.trimmed(), Session: ff.session.trimmed(), Search: ff.text.trimmed(), Event: only(!ff.sessions(), ff.event.trimmed()),
		Outcome:   api.Outcome(only(!ff.sessions() && ff.outcome.text() != anyOutcome, ff.outcome.text())),
		Emergency: only(!ff.sessions(), ff.emergency.trimmed()),
	}
}

// filterForm judges the filter itself, since asking the ISM would be recorded as a search.
func filterForm(s *seat, f api.AuditFilter, sessions bool, apply func(api.AuditFilter)) *form {
	fields := newFilterFields(f, func() bool { return sessions })
	return &form{
		seat: s, name: "Filter", verb: "Show", fields: fields.all(), casual: true,
		submit: func() job {
			f, zone := fields.filter(), s.zone
			return func(context.Context, api.Client) (api.None, error) {
				_, err := audit.NewFilter(f)
				if err == nil {
					_, _, err = audit.Period(f, time.Now(), zone)
				}
				return api.None{}, err
			}
		},
		done: func() { apply(fields.filter()) },
	}
}
