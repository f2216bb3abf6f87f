package offline

import (
	"bytes"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/internal/policy/lockout"
	"github.com/icp/icp/internal/policy/onetime"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

const maxFailedNames = 1000

// failures are counted by the name typed, so a lock-out does not show who has a cache.
type failures struct {
	lockout.Failures
	Next time.Time `json:"next,omitzero"` // when an exempt user may try during a lock-out
}

func failuresKey(name string) string { return digest(names.Key(strings.TrimSpace(name))) }

// checkPassword refuses the key of a typed password, unless it is h's. h is nil for a
// name with no cache. r is the record of the attempt.
func (t *transaction) checkPassword(h *cachedUser, key cache.Key, r api.OfflineRecord) error {
	if f := t.Failures[failuresKey(r.User)]; f != nil && f.LockedOut(t.now) && (h == nil || !h.NeverLockedOut || t.now.Before(f.Next)) {
		return t.refuse(r, t.errLockedOut(f))
	}
	if public := key.Public(); h != nil && bytes.Equal(public, h.PublicKey) {
		return nil
	}
	r.Detail.Reason = "wrong password"
	if h == nil {
		r.Detail.Reason = "no cache"
	}
	return t.countFailure(h, r, lockout.PasswordPause, api.NewError(api.NotSignedIn, "offline.name_password_wrong",
		"the name or the password is wrong, or that user cannot work offline here").
		WithHint("That takes a recent sign-in at this station, and an essential application.").At("password"))
}

func (t *transaction) errLockedOut(f *failures) *api.Error {
	return lockout.Refusal().
		Advise(api.Say("hint.try_again_m",
			"Try again in %dm, or in half a minute if your role is never locked out.", (f.Until.Sub(t.now)+time.Minute-1)/time.Minute))
}

// countFailure counts and records a wrong password or code. It does not lengthen a lock-out.
func (t *transaction) countFailure(h *cachedUser, r api.OfflineRecord, pause time.Duration, refusal error) error {
	key := failuresKey(r.User)
	f := t.Failures[key]
	if f == nil {
		f = new(failures)
		if h != nil || len(t.Failures) < maxFailedNames {
			t.Failures[key] = f
		}
	}
	r.Outcome, f.Next = api.OutcomeFailed, t.now.Add(pause)
	started := f.Add(t.now, t.Terms.LockOutAfter, seconds(t.Terms.LockOutSeconds))
	if !started && f.LockedOut(t.now) {
		return t.refuse(r, t.errLockedOut(f))
	}
	refusal = t.refuse(r, refusal)
	if started && h != nil {
		_ = t.refuse(api.OfflineRecord{Event: "lockout", User: h.User, UserID: h.UserID, Detail: api.OfflineDetail{Until: f.Until}}, t.errLockedOut(f))
	}
	return refusal
}

// forgivePasswords leaves wrong codes counted, as the ISM does.
func (t *transaction) forgivePasswords(name string) {
	if f := t.Failures[failuresKey(name)]; f != nil && !f.ForgivePasswords() {
		delete(t.Failures, failuresKey(name))
	}
}

func (x *exchange) login(req api.LoginRequest) (reply api.LoginReply, _ error) {
	if _, err := x.welcome(api.None{}); err != nil {
		return reply, err
	}
	key := x.key()
	err := x.conn.transact(func(t *transaction) error {
		h, r := t.cachedUserNamed(req.Name), api.OfflineRecord{Event: api.Login.Name, User: strings.TrimSpace(req.Name)}
		if h != nil {
			r.User, r.UserID = h.User, h.UserID
		}
		if err := t.checkRoom(); err != nil {
			return err
		}
		if err := t.checkPassword(h, key, r); err != nil {
			return err
		}
		o, err := t.open(h, key)
		if err != nil {
			return t.refuse(r, err)
		}
		reply, err = t.signIn(caller{cachedUser: h, cache: o}, req, r)
		return err
	})
	return reply, err
}

// signIn starts or unlocks the session of somebody whose password was right.
func (t *transaction) signIn(who caller, req api.LoginRequest, r api.OfflineRecord) (reply api.LoginReply, _ error) {
	h, old, token := who.cachedUser, t.Sessions[digest(req.Resume)], req.Resume
	if old != nil && old.Ended == "" && old.UserID == h.UserID {
		who.session, r.Event = new(*old), "session.unlock" // a copy, so that a refusal changes nothing
	} else {
		who.session = &session{ID: newID(), User: h.User, UserID: h.UserID, Panel: req.Panel, Started: t.now}
		who.Recorded, token = who.ID, newToken(who.ID)
	}
	if codes := who.cache.Codes; codes != nil && t.now.Sub(who.CodeGiven) >= seconds(t.Terms.LifetimeSeconds) {
		if err := t.acceptCode(h, codes, req.Code, r); err != nil {
			return reply, err
		}
		who.CodeGiven, r.Detail.SecondFactor, r.Detail.CodeStep = t.now, "one-time code", h.CodeStep
		delete(t.Failures, failuresKey(h.User))
	}
	who.subject, who.contested = who.cache.policy.Subject(&who.cache.User, t.now).InSession(who.Roles)
	if why := who.subject.Barred(); !why.IsZero() {
		return reply, t.refuse(r, api.NewError(api.NotSignedIn, "passwords.cannot_sign", "%s cannot sign in: %s", h.User, why).
			WithHint("Ask an administrator."))
	}
	if len(req.Roles) > 0 {
		if refusal := t.chooseRoles(&who, req.Roles, digest(token)); refusal != nil {
			refusal.Code = api.NotSignedIn
			return reply, t.refuse(r, refusal)
		}
	}
	who.Authenticated, who.LastActive, who.Seen, who.Interrupted = t.now, t.now, t.now, !who.isOwn()
	t.Sessions[digest(token)] = who.session
	t.unlockSession(who.session, token, who.cache.key)
	t.forgivePasswords(h.User)
	r.Session, r.Detail.Roles = t.newRecord(who.session, r.Event).Session, who.subject.Active()
	r.Detail.Emergency = emergencyOf(who.subject)
	t.record(r)
	return api.LoginReply{Token: token, Session: t.describe(who)}, nil
}

// acceptCode uses up a one-time code, or counts a failure.
func (t *transaction) acceptCode(h *cachedUser, codes *cache.Codes, typed string, r api.OfflineRecord) error {
	if onetime.Bare(typed) == "" {
		return t.refuse(r, api.NewError(api.NotSignedIn, "offline.needs_one_time_code_too", "%s needs a one-time code too", h.User).
			WithHint("Give the code that the authenticator shows, with --code.").At("code"))
	}
	if step := onetime.Check(codes.At, typed, h.CodeStep, t.now).Earliest; step > 0 {
		h.CodeStep = step
		return nil
	}
	r.Detail.Reason = "wrong one-time code"
	refusal := t.countFailure(h, r, onetime.Period, api.NewError(api.NotSignedIn, "offline.one_time_code_wrong",
		"the one-time code is wrong, or was used before").
		WithHint("Wait for the next one. A recovery code works only once the ISM is back.").At("code"))
	t.Failures[failuresKey(r.User)].Codes++
	return refusal
}

// callerKey derives the key of a password that is given within the caller's
// login session. That is too slow to do in a transaction.
func (x *exchange) callerKey(password string) (key cache.Key) {
	var user string
	if password == "" || x.withCaller(func(_ *transaction, who caller) error { user = who.User; return nil }) != nil {
		return key
	}
	return x.conn.deriveKey(user, password)
}

// reauthenticate checks a password given within a login session, and counts a failure as a sign-in does.
func (t *transaction) reauthenticate(who caller, password string, given cache.Key, r *api.OfflineRecord) error {
	if password == "" {
		return t.refuse(*r, api.NewError(api.Denied, "offline.needs_password_again", "%s needs your password again", r.Path).
			WithHint("Launch it from the panel, or with `icp run`.").At("password"))
	}
	if err := t.checkPassword(who.cachedUser, given, *r); err != nil {
		if len(api.AsError(err).Field) > 0 {
			return api.NewError(api.NotSignedIn, "offline.password_wrong", "the password is wrong").WithHint("Try again.").At("password")
		}
		return err
	}
	t.forgivePasswords(who.User)
	r.Detail.PasswordGiven = true
	return nil
}
