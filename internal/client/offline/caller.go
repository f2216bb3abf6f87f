package offline

import (
	"bytes"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

// An openCache is a user's decrypted cache while one of their sessions or programs uses it.
type openCache struct {
	*cache.Contents
	key    cache.Key
	stamp  string
	offset int
	policy policy.Policy
}

// open returns a user's cache, or says why key cannot open it.
func (t *transaction) open(h *cachedUser, key cache.Key) (*openCache, error) {
	if !t.now.Before(h.Until) {
		delete(t.conn.opened, h.UserID)
		return nil, api.NewError(api.NotSignedIn, "offline.time_may_work_offline_ran",
			"the time that %s may work offline ran out at %s", h.User, t.formatTime(h.Until)).
			WithHint("It starts again with the next sign-in once the ISM is back.")
	}
	o := t.conn.opened[h.UserID]
	if o == nil || o.key != key || o.stamp != h.Stamp {
		if !bytes.Equal(key.Public(), h.PublicKey) {
			return nil, errNotSignedIn("offline.password_changed", "the password has changed")
		}
		o = &openCache{key: key, stamp: h.Stamp}
		sealed, err := t.conn.folder.read(h.file())
		if err == nil {
			o.Contents, err = key.Open(sealed)
		}
		if err != nil {
			h.Stamp = "" // so that the ISM sends it again
			return nil, api.NewError(api.Damaged, "offline.offline_cache_cannot_opened", "the offline cache of %s cannot be opened: %v", h.User, err).
				WithHint("It is replaced once the ISM is back. Until then, use another station.")
		}
		o.policy, o.offset = o.Policy(t.now), o.OffsetAt(t.now)
		t.conn.opened[h.UserID] = o
	}
	if offset := o.OffsetAt(t.now); offset != o.offset {
		o.policy, o.offset = o.Policy(t.now), offset
	}
	return o, nil
}

// formatTime writes a time in the plant's zone.
func (t *transaction) formatTime(at time.Time) string {
	return at.In(when.Zone(t.Terms.Timezone)).Format("2006-01-02 15:04")
}

func (t *transaction) facts() policy.Facts {
	return policy.Facts{Station: t.Terms.Station, IP: t.Terms.IP}
}

func errNotSignedIn(key, format string, args ...any) *api.Error {
	return api.NewError(api.NotSignedIn, key, format, args...).Advise(api.Say("hint.sign_in", "Sign in with `icp login NAME`."))
}

// A caller is a login session with its user, as one transaction sees them.
type caller struct {
	*session
	cachedUser *cachedUser
	ended      string // why the session is over, if callerOf refuses it for that
	// These are nil if blocked says why the session can do nothing.
	cache     *openCache
	subject   *policy.Subject
	blocked   error
	contested bool
}

// callerOf returns the caller's login session. For a session of the ISM whose
// user has no cache, the error is the outage, as at any other machine.
func (x *exchange) callerOf(t *transaction) (who caller, _ error) {
	who.session = t.Sessions[digest(x.token)]
	switch s := who.session; {
	case s != nil && s.Ended != "":
		who.ended = s.Ended
		return who, errNotSignedIn("sessions.session_ended", "the login session is over: %s", s.Ended)
	case s != nil && t.CachedUsers[s.UserID] != nil:
	case x.outage != nil && !strings.HasPrefix(x.token, cache.IDPrefix):
		return who, x.outage
	default:
		who.ended = "the login session is over"
		return who, errNotSignedIn("offline.session_unknown", "the login session is over")
	}
	who.cachedUser, who.Interrupted = t.CachedUsers[who.UserID], !who.isOwn()
	if key, ok := t.keyOf(who.session, x.token); !ok {
		who.blocked = errNotSignedIn("offline.login_session_locked", "the login session is locked")
	} else {
		who.cache, who.blocked = t.open(who.cachedUser, key)
	}
	if who.blocked == nil {
		who.subject, who.contested = who.cache.policy.Subject(&who.cache.User, t.now).InSession(who.Roles)
		if why := who.subject.Barred(); !why.IsZero() {
			t.endSession(who.session, "account expired", why.Text)
			who.ended = why.Text
			return who, errNotSignedIn("sessions.session_ended", "the login session is over: %s", why)
		}
	}
	t.touch(who.session, x.Op != api.Watch.Name && !x.Unattended)
	return who, nil
}

// withCaller runs fn in a transaction, for a login session that is not blocked.
func (x *exchange) withCaller(fn func(*transaction, caller) error) error {
	return x.conn.transact(func(t *transaction) error {
		who, err := x.callerOf(t)
		if err != nil {
			return err
		} else if who.blocked != nil {
			return who.blocked
		}
		return fn(t, who)
	})
}

func (t *transaction) describe(who caller) api.Session {
	s := api.Session{
		ID: who.ID, User: who.User, UserID: who.UserID, Station: t.Terms.Station, IP: t.Terms.IP, Started: who.Started,
		Roles: []string{}, Chosen: []string{}, Held: []string{}, Rights: []api.Right{},
		Locked: who.Key == nil, IdleSeconds: t.Terms.IdleSeconds, Timezone: t.Terms.Timezone,
		Offline: &api.Offline{Until: who.cachedUser.Until},
	}
	if who.blocked != nil && !s.Locked {
		s.Warnings = []string{who.blocked.Error()}
	}
	if subject := who.subject; subject != nil {
		s.Roles, s.Chosen, s.Held = subject.Active(), subject.Chosen(), append(s.Held, subject.Held...)
		s.Emergency = subject.Emergency()
		s.Separations, s.MustChooseRoles = subject.Contested(), who.contested
		s.FullName, s.FromDirectory, s.SecondFactor = subject.User.FullName, subject.User.Directory != nil, who.cache.Codes != nil
	}
	return s
}

// emergencyOf returns the ID of the emergency access that was taken before the outage, while it lasts.
func emergencyOf(subject *policy.Subject) string {
	if hold := subject.Emergency(); hold != nil {
		return hold.ID
	}
	return ""
}
