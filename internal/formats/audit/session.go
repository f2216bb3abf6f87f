package audit

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// StillOpen is the Ended of a session that has no logout record.
const StillOpen = "open"

// A summary lists this many paths or objects, and then more.
const (
	maxListed = 1000
	more      = "…"
)

// A Session gathers the records of one login session.
type Session struct {
	api.SessionSummary
	Seq uint64 // of its sign-in

	lastActive time.Time
}

// SignIns returns the filter for the records that begin the sessions that f may pass.
func (f Filter) SignIns() Filter {
	f.events, f.outcome, f.app, f.text, f.OnlyActs = []string{api.Login.Name}, api.OutcomeOK, "", "", true
	return f
}

// Passes checks a finished summary against the parts of the filter that its sign-in record could not decide.
func (f *Filter) Passes(s *api.SessionSummary) bool {
	if f.app != "" && !slices.ContainsFunc(s.Applications, f.covers) {
		return false
	}
	if f.text == "" {
		return true
	}
	texts := slices.Concat([]string{s.User, s.Ended, s.IP, s.Station, s.Session}, s.Applications, s.Objects)
	return strings.Contains(names.Key(strings.Join(texts, "\n")), f.text)
}

// NewSession begins a summary with the record of a sign-in.
func NewSession(login *api.Record) *Session {
	own := strings.Clone // or each summary would keep a whole line alive
	return &Session{Seq: login.Seq, lastActive: occurredAt(login), SessionSummary: api.SessionSummary{
		User: own(login.User), UserID: own(login.UserID), Session: own(login.Session), Login: occurredAt(login), Ended: StillOpen,
		IP: own(login.IP), Station: own(login.Station), Applications: []string{}, Objects: []string{},
	}}
}

// occurredAt returns the station's time of a record that was reported late.
func occurredAt(r *api.Record) time.Time {
	if r.Occurred.IsZero() {
		return r.Time
	}
	return r.Occurred
}

// Add takes the session's next record, and reports whether that ends it.
func (s *Session) Add(r *api.Record) (ended bool) {
	if r.Outcome != api.OutcomeOK {
		return false
	}
	var detail struct {
		How      string    `json:"how"`
		LastSeen time.Time `json:"last_seen"`
		Object   string    `json:"object"`
	}
	switch r.Event {
	case api.LaunchStart.Name:
		s.Applications = listed(s.Applications, r.Path)
	case "log":
		_ = json.Unmarshal(r.Detail, &detail) // without an object there is none to list
		s.Objects = listed(s.Objects, detail.Object)
	case api.Logout.Name:
		_ = json.Unmarshal(r.Detail, &detail)
		s.Ended, s.Logout = cmp.Or(detail.How, "signed out"), occurredAt(r)
		if !detail.LastSeen.IsZero() { // the record tells only when the ISM noticed
			s.Logout = slices.MaxFunc([]time.Time{detail.LastSeen, s.lastActive}, time.Time.Compare)
		}
		return true
	}
	s.lastActive = occurredAt(r)
	return false
}

func listed(list []string, item string) []string {
	switch {
	case item == "" || len(list) > maxListed || slices.Contains(list, item):
		return list
	case len(list) == maxListed:
		return append(list, more)
	}
	return append(list, strings.Clone(item))
}
