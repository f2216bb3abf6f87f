package sessions

import (
	"time"

	"github.com/icp/icp/ism/internal/gate"
)

// IdlesAt returns when the session locks unless it is used. A panel locks itself on time but reports
// key presses late, so it gets a minute more.
func IdlesAt(r *gate.Read, s *Session) time.Time {
	at := s.LastActive.Add(r.Settings.IdleTimeout.Duration)
	if s.Panel {
		return at.Add(time.Minute)
	}
	return at
}

// AgesAt returns when the session asks for the password again, however much it is used.
func AgesAt(r *gate.Read, s *Session) time.Time {
	return s.Authenticated.Add(r.Settings.SessionLifetime.Duration)
}

// Abandoned reports whether a panel's session has lost its panel, or a command's session has locked.
func Abandoned(r *gate.Read, s *Session) bool {
	if s.Panel {
		return s.Gone(r.Host(), r.Now)
	}
	return !r.Now.Before(IdlesAt(r, s)) || !r.Now.Before(AgesAt(r, s))
}

// UseDue reports whether it is time to store that who is using their session. A program's question
// does not show that its user is there, and neither does a timer's call.
func UseDue(r *gate.Read, who gate.Caller) bool {
	s, isPerson := who.Credential.(*Session)
	return isPerson && !r.Unattended() && s.Ended == "" && LockedBy(r, who).IsZero() &&
		r.Now.Sub(s.LastActive) > min(r.Settings.IdleTimeout.Duration/20, 30*time.Second)
}

// NoteUse stores that the caller's session is in use.
func NoteUse(w *gate.Write) {
	// The handler may have stored a newer copy, as when administrators end their own session.
	if s := Get(w.Read, Of(w.Caller).ID); s != nil {
		s.LastActive = w.Now
		SaveQuietly(w, w.Self(), s)
	}
}
