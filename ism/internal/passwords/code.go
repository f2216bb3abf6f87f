package passwords

import (
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy/onetime"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/authn"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sessions"
)

const enrollingTime = time.Hour

// How a second factor was given, in a record's detail.
const (
	byCode         = "one-time code"
	byRecoveryCode = "recovery code"
)

// codes is the part of a second factor that changes with use. It is written in
// the transaction that accepts a code, so no node accepts that code again.
type codes struct {
	Step     int64    `json:"step,omitempty"`     // of the last code accepted
	Recovery []string `json:"recovery,omitempty"` // digests of those unused
	// NewKey waits for its first code until NewKeyEnds.
	NewKey     string    `json:"new_key,omitempty"`
	NewKeyEnds time.Time `json:"new_key_ends,omitzero"`
}

// NeedsCode reports whether a sign-in to s needs a one-time code. Unlocking a session that had a code
// within its total time needs none, because its token is itself a second factor.
func NeedsCode(r *gate.Read, a *gate.Account, s *sessions.Session) bool {
	return a.CodeKey != "" && (s.FactorSerial != a.FactorSerial || s.PasswordSerial != a.PasswordSerial ||
		!r.Now.Before(s.CodeGiven.Add(r.Settings.SessionLifetime.Duration)))
}

// AcceptCode marks a code as used in past, which the caller must store.
func AcceptCode(w *gate.Write, who gate.User, a *gate.Account, past *SignIns, typed string) error {
	if strings.TrimSpace(typed) == "" {
		return api.NewError(api.NotSignedIn, "passwords.needs_one_time_code_too", "%s needs a one-time code too", a.Name).
			WithHint("Give the code that the authenticator shows, or a recovery code, with --code.").At("code")
	}
	match, i := onetime.Check(authn.CodesOf(a.CodeKey), typed, past.Step, w.Now), slices.Index(past.Recovery, authn.RecoveryDigest(typed))
	switch {
	case match.Latest > 0:
		past.Step, w.Detail["second_factor"] = match.Latest, byCode
	case i >= 0:
		past.Recovery = slices.Delete(past.Recovery, i, i+1)
		w.Detail["second_factor"], w.Detail["recovery_codes_left"] = byRecoveryCode, len(past.Recovery)
	case match.Replayed:
		return wrongCode(w, who, a, api.Say("failure.code_used", "one-time code used before"))
	default:
		return wrongCode(w, who, a, api.Say("failure.wrong_code", "wrong one-time code"))
	}
	forgiveCodes(w, who, a.Name)
	return nil
}

// UseUpCode refuses the code of a step from now on, and those before it, because a station has taken it.
// A station's clock cannot use up codes that are still to come.
func UseUpCode(w *gate.Write, who gate.User, userID string, step int64) {
	_, latest := onetime.Window(w.Now)
	if past := signInTable.Get(w, userID); past != nil && past.Step < step {
		past.userID, past.Step = userID, max(past.Step, min(step, latest))
		signInTable.Put(w, who, past)
	}
}

// ownCode returns the caller's SignIns. If they have a second factor, it first judges the typed code.
func ownCode(w *gate.Write, typed string) (*SignIns, error) {
	who := w.Self()
	past := SignInsOf(w.Read, w.Caller.Account)
	if w.Caller.Account.CodeKey == "" {
		return past, nil
	}
	if err := checkLockOut(w, who, w.Caller.Account.Name, w.Caller.Account); err != nil {
		return nil, err
	}
	return past, AcceptCode(w, who, w.Caller.Account, past, typed)
}

func enroll(w *gate.Write, req api.OneTimeCode) (api.Enrollment, error) {
	past, err := ownCode(w, req.Code)
	if err != nil {
		return api.Enrollment{}, err
	}
	past.NewKey, past.NewKeyEnds = authn.NewCodeKey(), w.Now.Add(enrollingTime)
	signInTable.Put(w, w.Self(), past)
	e := api.Enrollment{Key: past.NewKey}
	e.URI, e.ShortURI = authn.CodeURIs(e.Key, w.Caller.Account.Name)
	return e, nil
}

func confirmEnrollment(w *gate.Write, req api.OneTimeCode) (reply api.RecoveryCodes, _ error) {
	who := w.Self()
	past := SignInsOf(w.Read, w.Caller.Account)
	if !w.Now.Before(past.NewKeyEnds) {
		return reply, api.NewError(api.Invalid, "passwords.no_enrolment_started_last_hour", "no enrolment was started in the last hour").
			WithHint("Start one with `icp mfa enroll`.")
	}
	step := authn.MatchCode(past.NewKey, req.Code, w.Now)
	if step == 0 {
		if w.Caller.Account.CodeKey != "" { // guessing at the new key would replace the second factor
			past.NewKeyEnds = past.NewKeyEnds.Add(-enrollingTime / 10)

			w.OnRefusal(func(w *gate.Write) { signInTable.Put(w, who, past) })
		}
		return reply, api.NewError(api.Invalid, "passwords.not_code_new_key", "that is not the code of the new key").
			WithHint("Check the clock of the device: the ISM's says %s.", w.Now.In(w.Policy.Zone()).Format("15:04:05 MST")).At("code")
	}
	w.Detail["replaced"] = w.Caller.Account.CodeKey != ""
	setCodeKey(w, who, w.Caller.Account, w.ChangeOwnCredentials(), past.NewKey)
	past.codes = codes{Step: step}
	reply.Codes, past.Recovery = authn.NewRecoveryCodes()
	signInTable.Put(w, who, past)
	return reply, nil
}

// setCodeKey gives an account, whose staged credentials are cr, a second factor or none. Its other sessions lock.
func setCodeKey(w *gate.Write, who gate.User, a *gate.Account, cr *gate.Credentials, key string) {
	cr.CodeKey = key
	cr.FactorSerial++
	past := SignInsOf(w.Read, a)
	past.codes = codes{}
	signInTable.Put(w, who, past)
	if s := sessions.Of(w.Caller); s != nil && s.UserID == a.ID {
		s.FactorSerial, s.CodeGiven = cr.FactorSerial, w.Now
		sessions.Save(w, w.Self(), s)
	}
}

func renewRecoveryCodes(w *gate.Write, req api.OneTimeCode) (reply api.RecoveryCodes, _ error) {
	if w.Caller.Account.CodeKey == "" {
		return reply, api.NewError(api.Invalid, "passwords.no_second_factor", "%s has no second factor", w.Caller.Account.Name).
			WithHint("Enrol one with `icp mfa enroll`.")
	}
	past, err := ownCode(w, req.Code)
	if err != nil {
		return reply, err
	}
	reply.Codes, past.Recovery = authn.NewRecoveryCodes()
	signInTable.Put(w, w.Self(), past)
	return reply, nil
}

func resetSecondFactor(w *gate.Write, req api.Named) (api.None, error) {
	w.Detail["user"] = plain.Clip(req.Name, 512)
	who, err := w.ManageUser(req.Name)
	if err != nil {
		return api.None{}, err
	}
	a, err := w.Users.Change(req.Name, 0)
	if err != nil {
		return api.None{}, err
	}
	if a.CodeKey == "" {
		return api.None{}, api.NewError(api.NotFound, "passwords.no_second_factor_to_reset", "%s has no second factor", a.Name)
	}
	setCodeKey(w, who, a, &a.Credentials, "")
	ForgetFailures(w, who, a.Name)
	return api.None{}, nil
}
