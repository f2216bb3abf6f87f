package offline

import (
	"crypto/rand"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/ism/api"
)

const (
	heartbeat = 2 * time.Minute // how often watching is noted
	lostAfter = 5 * time.Minute

	signedOut = "its user signed out"
)

// A session is a login session: the ISM's, which an outage may interrupt, or
// one that began in an outage.
type session struct {
	ID string `json:"id"`
	// Recorded is the ID that its offline records have, while it makes any. The
	// ISM's session gets a new one for each outage, since the ISM may record its
	// end long before it hears of them.
	Recorded string `json:"recorded,omitempty"`
	// Interrupted is set from when the station first answers for the ISM's session, until the ISM does again.
	Interrupted bool `json:"interrupted,omitempty"`

	User   string   `json:"user"`
	UserID string   `json:"user_id"`
	Panel  bool     `json:"panel,omitempty"`
	Roles  []string `json:"roles,omitzero"` // those chosen; nil stands for all

	Started       time.Time `json:"started"`
	Authenticated time.Time `json:"authenticated"`
	CodeGiven     time.Time `json:"code_given,omitzero"`
	LastActive    time.Time `json:"last_active"`
	Seen          time.Time `json:"seen"`

	// Key is the cache's, sealed under the session's token, which is kept
	// nowhere here. A session without it is locked.
	Key   []byte `json:"key,omitempty"`
	Ended string `json:"ended,omitempty"` // why
}

func newID() string { return cache.IDPrefix + strings.ToLower(rand.Text()[:14]) }

func newToken(id string) string { return id + "." + rand.Text() + rand.Text() }

func (s *session) isOwn() bool { return strings.HasPrefix(s.ID, cache.IDPrefix) }

func (t *transaction) sessionsInOrder() []string {
	return inOrder(t.Sessions, func(s *session) time.Time { return s.Started })
}

// newRecord returns a record of something that happened to s. Before the first offline
// work in a session of the ISM, it records that the station continues that session.
func (t *transaction) newRecord(s *session, event string) api.OfflineRecord {
	r := api.OfflineRecord{Event: event, User: s.User, UserID: s.UserID}
	switch h := t.CachedUsers[s.UserID]; {
	case s.isOwn():
	case event == api.Logout.Name, event == api.SessionLock.Name:
		r.Detail.Continues = s.ID // which the ISM then ends or locks too
	case s.Recorded == "" && s.Key != nil && h != nil && t.now.Before(h.Until):
		s.Recorded = newID()
		t.record(api.OfflineRecord{Event: api.Login.Name, User: s.User, UserID: s.UserID, Session: s.Recorded, Detail: api.OfflineDetail{Continues: s.ID}})
	}
	r.Session = s.Recorded
	return r
}

func (t *transaction) unlockSession(s *session, token string, key cache.Key) {
	s.Key = seal(t.conn.folder.cipherFor("session", token), key[:])
	for _, r := range t.conn.running {
		if r.UserID == s.UserID {
			r.key = key
		}
	}
}

func (t *transaction) lockSession(s *session) {
	s.Key = nil
	delete(t.conn.opened, s.UserID)
}

func (t *transaction) keyOf(s *session, token string) (_ cache.Key, ok bool) {
	key, err := unseal(t.conn.folder.cipherFor("session", token), s.Key)
	if err != nil {
		return cache.Key{}, false
	}
	return cache.Key(key), true
}

// endSession ends s, and records how if it has made records.
func (t *transaction) endSession(s *session, how, why string) {
	if s.Recorded != "" {
		r := t.newRecord(s, api.Logout.Name)
		r.Detail.How = how
		switch how {
		case "idle", "lost":
			r.Detail.LastSeen = s.Seen
		case "withdrawn":
			r.Detail.Reason = why
		}
		t.record(r)
	}
	t.lockSession(s)
	s.Ended, s.Recorded, s.Seen = why, "", t.now
}

// signOut also marks the programs that the station launched for s, so that they are stopped.
func (t *transaction) signOut(s *session, digest string) {
	t.endSession(s, "signed out", signedOut)
	for _, l := range t.Launches {
		l.SignedOut = l.SignedOut || l.Session == digest
	}
}

// reconnect closes the offline records of a session whose user is back with the ISM.
func (t *transaction) reconnect(s *session) {
	if s.Recorded != "" {
		r := t.newRecord(s, api.Logout.Name)
		r.Detail.How = "reconnected"
		t.record(r)
	}
	s.Recorded, s.Interrupted = "", false
}

// touch notes that the client is alive, and if active, that the user did something.
func (t *transaction) touch(s *session, active bool) {
	if active && s.Key != nil && t.now.Sub(s.LastActive) > min(seconds(t.Terms.IdleSeconds)/20, 30*time.Second) {
		s.LastActive, s.Seen = t.now, t.now
	}
	if s.Panel && t.now.Sub(s.Seen) > heartbeat {
		s.Seen = t.now
	}
}

// expireSessions locks and ends sessions by the ISM's rules.
func (t *transaction) expireSessions() {
	if t.Terms.IdleSeconds == 0 { // the terms come with the first cache
		return
	}
	running := map[string]bool{}
	for _, l := range t.Launches {
		running[l.Session] = running[l.Session] || !l.Lost
	}
	for _, key := range t.sessionsInOrder() {
		s, idle := t.Sessions[key], seconds(t.Terms.IdleSeconds)
		if s.Panel {
			idle += time.Minute // a panel locks itself on time, but reports key presses late
		}
		unused := t.now.Sub(s.LastActive) >= idle || t.now.Sub(s.Authenticated) >= seconds(t.Terms.LifetimeSeconds)
		switch silent := t.now.Sub(s.Seen) > idle+lostAfter; {
		case s.Ended != "":
			if silent {
				delete(t.Sessions, key)
			}
		case s.Panel && silent && !running[key]:
			t.endSession(s, "lost", "its panel fell silent")
		case unused && !s.Panel && !running[key]:
			t.endSession(s, "idle", "it was idle too long")
		case unused && s.Key != nil:
			t.lockSession(s)
		}
	}
}
