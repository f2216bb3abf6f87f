package sessions

import (
	"slices"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/ticket"
)

// Admit resolves the caller's token to a login session that is good enough for the operation.
func Admit(r *gate.Read) (gate.Caller, error) {
	s := ByToken(r, r.Token())
	if s == nil {
		return gate.Caller{}, r.UnknownToken(gate.ErrNotSignedIn("sessions.not_signed", "you are not signed in"))
	}
	r.Entry.User, r.Entry.UserID, r.Entry.Session = s.User, s.UserID, s.ID
	who, over := Resolve(r, s)
	if !over.IsZero() {
		return who, gate.ErrNotSignedIn("sessions.session_ended", "the login session is over: %s", over)
	}
	r.MarkEmergency(who.Access)
	if r.Op().Needs[0] == api.OwnSession {
		return who, nil
	}
	if why := LockedBy(r, who); !why.IsZero() {
		return who, gate.ErrNotSignedIn("passwords.login_session_locked", "the login session is locked: %s", why)
	}
	switch name := who.Account.Name; {
	case MustChangePassword(r, who.Account):
		return who, api.NewError(api.NotSignedIn, "sessions.password_must_changed_first", "the password of %s must be changed first", name).
			WithHint("Run `icp passwd`.")
	case MustEnroll(r, who.Account, who.Access) && !r.Op().Has(api.BeforeSecondFactor):
		return who, api.NewError(api.NotSignedIn, "sessions.must_enrol_second_factor_first", "%s must enrol a second factor first", name).
			WithHint("Run `icp mfa enroll`.")
	}
	return who, nil
}

// Bearer returns the owner of the caller's token, if that is a session's.
func Bearer(r *gate.Read) *gate.Bearer {
	if s := Get(r, ticket.IDOf(r.Token())); s != nil && s.Admits(r.Token()) {
		return &gate.Bearer{Record: s.About(""), Place: s.Place}
	}
	return nil
}

// Resolve returns a session's caller, or says why the session is over.
func Resolve(r *gate.Read, s *Session) (who gate.Caller, over api.Phrase) {
	if s.Ended != "" {
		return who, s.Ended.Explain()
	}
	a := AccountOf(r, s)
	if a == nil {
		return who, EndedByRemoval.Explain()
	}
	who = gate.Caller{Credential: s, Account: a, Narrowed: s.Roles != nil}
	who.Access, who.Contested = r.Policy.Subject(&a.User, r.Now).InSession(s.Roles)
	who.Scope = who.Access.Reach()
	return who, who.Access.Barred()
}

// LockedBy says why a session needs its password again, or returns the zero Phrase.
func LockedBy(r *gate.Read, who gate.Caller) api.Phrase {
	s := Of(who)
	switch changed := CredentialsChanged(s, who.Account); {
	case s.Locked:
		return api.Say("locked.at_panel", "it was locked at its panel")
	case !changed.IsZero():
		return changed
	case !r.Now.Before(IdlesAt(r, s)):
		return api.Say("locked.idle", "it was idle for %s", r.Settings.IdleTimeout)
	case !r.Now.Before(AgesAt(r, s)):
		return api.Say("locked.too_old", "the password was given more than %s ago", r.Settings.SessionLifetime)
	}
	return api.Phrase{}
}

// CredentialsChanged says what has changed since a's user last proved who they are in s, or returns the zero Phrase.
func CredentialsChanged(s *Session, a *gate.Account) api.Phrase {
	switch {
	case s.PasswordSerial != a.PasswordSerial:
		return api.Say("locked.password_changed", "the password has changed")
	case s.FactorSerial != a.FactorSerial:
		return api.Say("locked.factor_changed", "the second factor has changed")
	}
	return api.Phrase{}
}

// PasswordExpires returns the zero time for a password that does not.
func PasswordExpires(r *gate.Read, a *gate.Account) time.Time {
	if age := r.Settings.PasswordMaxAge.Duration; age > 0 && a.Password != "" {
		return a.PasswordSet.Add(age)
	}
	return time.Time{}
}

// MustChangePassword reports whether a's password was given for one use, or has expired.
func MustChangePassword(r *gate.Read, a *gate.Account) bool {
	ends := PasswordExpires(r, a)
	return a.MustChange || !ends.IsZero() && !r.Now.Before(ends)
}

// MustEnroll reports whether a needs a second factor and has none. Every role counts that the user holds
// or may take in an emergency. Otherwise, leaving a role inactive would avoid the second factor.
func MustEnroll(r *gate.Read, a *gate.Account, access *policy.Subject) bool {
	return a.CodeKey == "" && slices.ContainsFunc(r.Settings.SecondFactorRoles, access.MayHold)
}
