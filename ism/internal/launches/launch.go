package launches

import (
	"iter"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sessions"
	"github.com/icp/icp/ism/internal/ticket"
)

var table = gate.NewUserTable("l#", func(l *Launch) string { return l.ID }, func(r *gate.Read, l *Launch) string {
	if s := sessions.Of(r.Caller); s != nil && s.ID == l.Session {
		return s.UserID // which saves a read
	}
	return SessionOf(r, l).UserID
})

// A Launch is a program whose exit has not been reported.
type Launch struct {
	ticket.Ticket
	background.Presence
	Session string     `json:"session"`
	Path    string     `json:"path"`
	AppID   string     `json:"app_id"`
	System  string     `json:"system,omitempty"`
	Station string     `json:"station,omitempty"`
	IP      string     `json:"ip,omitempty"`
	Place   gate.Place `json:"place,omitempty"`
	Started time.Time  `json:"started"`
	// Essential is as it was at the launch, so that no edit can stop the program.
	Essential bool `json:"essential,omitempty"`
	// Writable holds the version given of each value that may be written back.
	Writable map[string]api.ValueVersion `json:"writable,omitempty"`
	// Opened are the other functions that its gateway has let through.
	Opened []string `json:"opened,omitempty"`
	// Emergency is the ID of the emergency access that its user had at the launch.
	Emergency string `json:"emergency,omitempty"`
	// Lost is set once an exit has been recorded because there was no sign of life.
	Lost bool `json:"lost,omitempty"`
	// Revoked is the recorded reason why the launch lost its permission.
	Revoked string `json:"revoked,omitempty"`
}

// About returns a record of something that happened to l, in session s.
func (l *Launch) About(event string, s *sessions.Session) api.Record {
	r := s.About(event)
	r.Launch, r.Path, r.Station, r.IP = l.ID, l.Path, l.Station, l.IP
	return r
}

// Get returns nil if there is no such launch.
func Get(r *gate.Read, id string) *Launch { return table.Get(r, id) }

// All yields the launches, also the lost ones. The loop must not write.
func All(r *gate.Read) iter.Seq[*Launch] { return table.All(r) }

// Save stores a launch.
func Save(w *gate.Write, who gate.User, l *Launch) { table.Put(w, who, l) }

// ByToken returns the launch of a token that is good at the calling machine, or nil.
func ByToken(r *gate.Read, token string) *Launch {
	if l := table.Get(r, ticket.IDOf(token)); l != nil && l.Admits(token) && r.Honours(l.Place) {
		return l
	}
	return nil
}

// SessionOf never returns nil: a session is kept while a launch refers to it.
func SessionOf(r *gate.Read, l *Launch) *sessions.Session {
	if s := sessions.Get(r, l.Session); s != nil {
		return s
	}
	return &sessions.Session{Ticket: ticket.Ticket{ID: l.Session}, Ended: sessions.EndedByAdmin}
}

// BySession is for sessions.Subject.
func BySession(r *gate.Read) map[string][]string {
	running := map[string][]string{}
	for l := range All(r) {
		paths := running[l.Session]
		if !l.Lost {
			paths = append(paths, l.Path)
		}
		running[l.Session] = paths
	}
	return running
}
