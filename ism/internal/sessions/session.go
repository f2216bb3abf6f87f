package sessions

import (
	"iter"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/ticket"
)

var table = gate.NewUserTable("s/", func(s *Session) string { return s.ID }, func(_ *gate.Read, s *Session) string { return s.UserID })

// A Session is a login session. It stays in the store for a while after its end, to tell its panel and
// its programs why it ended.
type Session struct {
	ticket.Ticket
	background.Presence
	User    string     `json:"user"`
	UserID  string     `json:"user_id"`
	Station string     `json:"station,omitempty"`
	IP      string     `json:"ip,omitempty"`
	Place   gate.Place `json:"place,omitempty"`
	Panel   bool       `json:"panel,omitempty"`
	// Roles are those chosen; nil stands for all.
	Roles         []string  `json:"roles,omitzero"`
	Started       time.Time `json:"started"`
	Authenticated time.Time `json:"authenticated"`
	LastActive    time.Time `json:"last_active"`
	// PasswordSerial is the account's when its password was last given.
	PasswordSerial int       `json:"password_serial"`
	FactorSerial   int       `json:"factor_serial,omitempty"` // the same, for the second factor
	CodeGiven      time.Time `json:"code_given,omitzero"`
	Locked         bool      `json:"locked,omitempty"`
	Ended          Ending    `json:"ended,omitempty"`
	EndedAt        time.Time `json:"ended_at,omitzero"`
}

// LoginSession returns s. A launch's credential has the same method, so Of finds the session of either.
func (s *Session) LoginSession() *Session { return s }

// Of returns the login session of a person or a program, or nil for another caller.
func Of(who gate.Caller) *Session {
	if c, ok := who.Credential.(interface{ LoginSession() *Session }); ok {
		return c.LoginSession()
	}
	return nil
}

// About returns a record of something that happened to s.
func (s *Session) About(event string) api.Record {
	return api.Record{Event: event, User: s.User, UserID: s.UserID, Session: s.ID, Station: s.Station, IP: s.IP}
}

// Get returns nil if there is no such session.
func Get(r *gate.Read, id string) *Session { return table.Get(r, id) }

// All yields the sessions, also those that have ended. The loop must not write.
func All(r *gate.Read) iter.Seq[*Session] { return table.All(r) }

// ByToken returns the session of a token that is good at the calling machine, or nil.
func ByToken(r *gate.Read, token string) *Session {
	if s := table.GetShared(r, ticket.IDOf(token)); s != nil && s.Admits(token) && r.Honours(s.Place) {
		return s
	}
	return nil
}

// Save stores a change that the session's watchers should hear of.
func Save(w *gate.Write, who gate.User, s *Session) {
	table.Put(w, who, s)
	w.Notify(s.User)
}

// SaveQuietly stores a sign of life, which wakes no watcher.
func SaveQuietly(w *gate.Write, who gate.User, s *Session) { table.Put(w, who, s) }

// AccountOf returns the session's user, to read, or nil if they are gone.
func AccountOf(r *gate.Read, s *Session) *gate.Account { return r.Account(s.User, s.UserID) }

// IsOfflineID reports whether a station made up the ID of a session or a launch, during an outage.
func IsOfflineID(id string) bool { return strings.HasPrefix(id, cache.IDPrefix) && len(id) <= 64 }
