package audit

import (
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

// maxFilterBytes limits each part of a filter, which goes into a record.
const maxFilterBytes = 1024

// A Filter is an api.AuditFilter made ready for matching. Its caller sets the exported fields.
type Filter struct {
	Since, Until time.Time // zero if open
	// UserID is that of the user whom the filter's name stands for, if any. A record that gives IDs goes by
	// them. Any other goes by that name and the user's FormerNames.
	UserID      string
	FormerNames []string
	// OnlyActs leaves out what others did to the user.
	OnlyActs bool

	user, app, station, session, text, emergency string
	events                                       []string
	outcome                                      api.Outcome
}

// NewFilter checks f.
func NewFilter(f api.AuditFilter) (Filter, error) {
	for _, part := range parts(f) {
		if len(part.value) > maxFilterBytes {
			return Filter{}, api.NewError(api.Invalid, "auditlog.filter_longer_than_bytes",
				"the filter's %s is longer than %d bytes", part.key, maxFilterBytes).At(part.key)
		}
	}
	key := func(s string) string { return names.Key(strings.TrimSpace(s)) }
	out := Filter{
		user: key(f.User), app: strings.Trim(strings.TrimSuffix(key(f.App), "/*"), "/"), station: key(f.Station),
		emergency: key(f.Emergency), session: key(f.Session), text: key(f.Search), outcome: api.Outcome(key(string(f.Outcome))),
		events: Events(f),
	}
	if !slices.Contains([]api.Outcome{"", api.OutcomeOK, api.OutcomeDenied, api.OutcomeFailed}, out.outcome) {
		return out, api.NewError(api.Invalid, "auditlog.no_outcome", "there is no outcome %.32q", f.Outcome).
			WithHint("Use ok, denied or failed.").At("outcome")
	}
	return out, nil
}

// Events returns the events that f lists.
func Events(f api.AuditFilter) []string {
	return strings.FieldsFunc(names.Key(f.Event), func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

// Period reads the times of f. Either is zero if f leaves it open.
func Period(f api.AuditFilter, now time.Time, zone *time.Location) (since, until time.Time, err error) {
	if since, err = when.Start(f.Since, now, zone); err != nil {
		return since, until, api.AsError(err).At("since")
	}
	if until, err = when.End(f.Until, now, zone); err != nil {
		return since, until, api.AsError(err).At("until")
	}
	if !until.IsZero() && !since.Before(until) {
		return since, until, api.NewError(api.Invalid, "auditlog.period_ends_before_begins",
			"the period from %s to %s ends before it begins", f.Since, f.Until).At("until")
	}
	return since, until, nil
}

// Matches reports whether r passes.
func (f *Filter) Matches(r *api.Record) bool {
	switch {
	case f.outcome != "" && r.Outcome != f.outcome,
		f.session != "" && r.Session != f.session,
		len(f.events) > 0 && !slices.ContainsFunc(f.events, func(event string) bool { return within(r.Event, event, '.') }),
		r.Time.Before(f.Since), !f.Until.IsZero() && !r.Time.Before(f.Until),
		f.station != "" && names.Key(r.Station) != f.station && r.IP != f.station,
		f.emergency != "" && !concerns(r, f.emergency),
		f.user != "" && !f.isAboutUser(r),
		!f.covers(r.Path) && !touches(r, f.app):
		return false
	}
	return f.text == "" || strings.Contains(searchable(r), f.text)
}

func (f *Filter) isAboutUser(r *api.Record) bool {
	// Release 1 recorded a stranger's request for an account under the name that they asked for.
	if r.Event != api.RequestAdd.Name && f.isUser(Mention{r.User, r.UserID}) {
		return true
	}
	return !f.OnlyActs && slices.ContainsFunc(Mentions(r), f.isUser)
}

func (f *Filter) isUser(m Mention) bool {
	if m.ID != "" && f.UserID != "" {
		return m.ID == f.UserID
	}
	return names.Key(m.Name) == f.user || names.Has(f.FormerNames, m.Name)
}

func (f *Filter) covers(path string) bool { return f.app == "" || within(names.Key(path), f.app, '/') }

// within reports whether name is root, or lies below it.
func within(name, root string, separator byte) bool {
	rest, ok := strings.CutPrefix(name, root)
	return ok && (rest == "" || rest[0] == separator)
}

func searchable(r *api.Record) string {
	detail := string(r.Detail)
	if strings.Contains(detail, `\`) { // people search for C:\plant and R&D, not for their JSON
		detail += "\n" + OneLine(r.Detail)
	}
	return names.Key(strings.Join([]string{r.Event, string(r.Outcome), r.User, r.Session, r.Launch, r.Station, r.IP, r.Path, detail}, "\n"))
}

type part struct{ key, value string }

func parts(f api.AuditFilter) []part {
	return slices.DeleteFunc([]part{
		{"since", string(f.Since)}, {"until", string(f.Until)}, {"user", f.User}, {"app", f.App}, {"station", f.Station},
		{"event", f.Event}, {"outcome", string(f.Outcome)}, {"session", f.Session}, {"search", f.Search},
		{"emergency", f.Emergency},
	}, func(p part) bool { return p.value == "" })
}

// Describe says what f narrows the trail to, such as "since 7d, user lead1".
// It is empty for all of it.
func Describe(f api.AuditFilter) string {
	var words []string
	for _, p := range parts(f) {
		words = append(words, p.key+" "+p.value)
	}
	return strings.Join(words, ", ")
}
