package ism

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

const sessionTable table[session] = "s/"

// A session is a login session. It stays in the store a while after its end,
// to tell its panel and its programs why.
type session struct {
	ticket
	presence
	User    string `json:"user"`
	UserID  string `json:"user_id"`
	Station string `json:"station,omitempty"`
	IP      string `json:"ip,omitempty"`
	Place   place  `json:"place,omitempty"`
	Panel   bool   `json:"panel,omitempty"`
	// Roles are those chosen; nil stands for all.
	Roles         []string  `json:"roles,omitzero"`
	Started       time.Time `json:"started"`
	Authenticated time.Time `json:"authenticated"`
	LastActive    time.Time `json:"last_active"`
	// PasswordSerial is the account's when its password was last given.
	PasswordSerial int       `json:"password_serial"`
	FactorSerial   int       `json:"factor_serial,omitempty"` // likewise
	CodeGiven      time.Time `json:"code_given,omitzero"`
	Locked         bool      `json:"locked,omitempty"`
	Ended          ending    `json:"ended,omitempty"`
	EndedAt        time.Time `json:"ended_at,omitzero"`
}

// A ticket is what the store keeps of a bearer token, which is "ID.secret".
type ticket struct {
	ID     string `json:"id"`
	Digest []byte `json:"digest"` // SHA-256 of the token
}

func newTicket() (t ticket, token string) { return ticketFor(strings.ToLower(rand.Text()[:14])) }

func ticketFor(id string) (t ticket, token string) {
	t.ID = id
	token = t.ID + "." + rand.Text() + rand.Text()
	digest := sha256.Sum256([]byte(token))
	t.Digest = digest[:]
	return t, token
}

func ticketID(token string) string {
	id, _, _ := strings.Cut(token, ".")
	return id
}

func (t ticket) admits(token string) bool {
	digest := sha256.Sum256([]byte(token))
	return subtle.ConstantTimeCompare(digest[:], t.Digest) == 1
}

// An ending says how a login session ended. It is the "how" of a logout record.
type ending string

const (
	endedByUser      ending = "signed out"
	endedByAdmin     ending = "ended by an administrator"
	endedByLock      ending = "account locked"
	endedByExpiry    ending = "account expired"
	endedByRemoval   ending = "account removed"
	endedByDirectory ending = "account disabled in the directory"
	endedByLimit     ending = "too many sessions"
	endedIdle        ending = "idle"
	endedLost        ending = "lost"
	endedByRestore   ending = "restored"

	endedByRevocation  ending = "station revoked"
	endedByReplacement ending = "station enrolled again"
	endedOffStation    ending = "not a station"
)

// stopsPrograms is false for the endings that nobody decided on.
func (e ending) stopsPrograms() bool {
	return e != "" && e != endedIdle && e != endedLost && e != endedByRestore && e != endedByLimit && e != endedOffStation
}

func (e ending) explain() string {
	return cmp.Or(map[ending]string{
		endedByUser:      "its user signed out",
		endedByAdmin:     "an administrator ended it",
		endedByLock:      "the account was locked",
		endedByExpiry:    "the account expired",
		endedByRemoval:   "the account was removed",
		endedByDirectory: "the account was disabled in the directory",
		endedByLimit:     "its user signed in elsewhere, and may have no more sessions at once",
		endedIdle:        "it was idle too long",
		endedLost:        "its panel lost contact with the ISM",
		endedByRestore:   "the store was restored from a backup",

		endedByRevocation:  "its station was revoked",
		endedByReplacement: "its station was enrolled again",
		endedOffStation:    "only enrolled stations may be used now",
	}[e], string(e))
}

func (c *call) sessionOf(token string) *session {
	if s := c.ism.memos.sessions.get(c.records, sessionTable.key(c.records, ticketID(token))); s != nil && s.admits(token) && c.honours(s.Place) {
		return s
	}
	return nil
}

// saveSession stores a change that the session's watchers should hear of.
func (c *call) saveSession(s *session) {
	sessionTable.put(c.records, s.ID, s)
	c.concerned = append(c.concerned, names.Key(s.User))
}

// about returns a record of something that happened to s.
func (s *session) about(event string) api.Record {
	return api.Record{Event: event, User: s.User, UserID: s.UserID, Session: s.ID, Station: s.Station, IP: s.IP}
}

// endSession ends somebody's session other than by their own signing out.
func (c *call) endSession(s *session, how ending, d detail) {
	s.Ended, s.EndedAt = how, c.now
	c.saveSession(s)
	d["how"] = how
	c.record(s.about("logout"), d)
}

// idlesAt returns when the session locks unless it is used. A panel locks
// itself on time but reports key presses late, so it is given some slack.
func (c *call) idlesAt(s *session) time.Time {
	at := s.LastActive.Add(c.settings.IdleTimeout.Duration)
	if s.Panel {
		return at.Add(time.Minute)
	}
	return at
}

func (c *call) agesAt(s *session) time.Time {
	return s.Authenticated.Add(c.settings.SessionLifetime.Duration)
}

// lockedBy says why a session needs its password again, or returns "".
func (c *call) lockedBy(who caller) string {
	switch s := who.session; {
	case s.Locked:
		return "it was locked at its panel"
	case s.PasswordSerial != who.account.PasswordSerial:
		return "the password has changed"
	case s.FactorSerial != who.account.FactorSerial:
		return "the second factor has changed"
	case !c.now.Before(c.idlesAt(s)):
		return "it was idle for " + c.settings.IdleTimeout.String()
	case !c.now.Before(c.agesAt(s)):
		return "the password was given more than " + c.settings.SessionLifetime.String() + " ago"
	}
	return ""
}

// drowsy reports whether the caller's activity is worth a write. A program's
// questions are no sign that its user is there, and nor is a timer's call.
func (c *call) drowsy() bool {
	return c.session != nil && !c.byProgram() && !c.Unattended && c.session.Ended == "" && c.lockedBy(c.caller) == "" &&
		c.now.Sub(c.session.LastActive) > min(c.settings.IdleTimeout.Duration/20, 30*time.Second)
}

// keepAwake notes that the caller's session is in use.
func (c *call) keepAwake() {
	if c.drowsy() {
		// The handler may have stored a newer copy, as when administrators end their own session.
		if s := sessionTable.get(c.records, c.session.ID); s != nil {
			s.LastActive = c.now
			sessionTable.put(c.records, s.ID, s)
		}
	}
}

// viewActively is view for a call that counts as use of the session.
func (r *request) viewActively(fn func(*call) error) error {
	var drowsy bool
	err := r.view(func(c *call) error {
		drowsy = c.drowsy()
		return fn(c)
	})
	if err == nil && drowsy {
		// Reading must go on working on a full disk.
		_ = r.update(func(c *call) error {
			c.keepAwake()
			c.silent = true
			return nil
		})
	}
	return err
}

// closeSessionsOfBarred ends the sessions of users whom the call locks, expires or removes.
func (c *call) closeSessionsOfBarred() {
	barred := map[string]ending{} // by user ID
	for _, e := range c.users.edits {
		switch {
		case e.before == nil:
		case e.after == nil:
			barred[e.before.ID] = endedByRemoval
		case e.after.Locked:
			barred[e.before.ID] = endedByLock
		case e.after.disabledByDirectory():
			barred[e.before.ID] = endedByDirectory
		case e.after.expired(c.now) && !e.before.expired(c.now):
			barred[e.before.ID] = endedByExpiry
		}
	}
	if len(barred) == 0 {
		return
	}
	for _, s := range slices.Collect(sessionTable.all(c.records)) {
		if how := barred[s.UserID]; how != "" && s.Ended == "" {
			c.endSession(s, how, detail{"by": cmp.Or(c.entry.User, "the directory")})
		}
	}
}
