package ism

import (
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy/onetime"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/authn"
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

// mustEnroll goes by every role held or to be had in an emergency, or leaving one inactive would avoid it.
func (c *call) mustEnroll(who caller) bool {
	return who.account.CodeKey == "" && slices.ContainsFunc(c.settings.SecondFactorRoles, who.subject.MayHold)
}

// checkArrived refuses a login session that must do something else first.
func (c *call) checkArrived() *api.Error {
	switch name := c.account.Name; {
	case c.mustChangePassword(c.account):
		return api.Errorf(api.NotSignedIn, "the password of %s must be changed first", name).WithHint("Run `icp passwd`.")
	case c.mustEnroll(c.caller) && c.op != api.MFAEnroll.Declaration && c.op != api.MFAConfirm.Declaration:
		return api.Errorf(api.NotSignedIn, "%s must enrol a second factor first", name).WithHint("Run `icp mfa enroll`.")
	}
	return nil
}

// needsCode spares somebody who unlocks a session that had a code within its
// total time, since its token is something that they have.
func (c *call) needsCode(a *account, s *session) bool {
	return a.CodeKey != "" && (s.FactorSerial != a.FactorSerial || s.PasswordSerial != a.PasswordSerial ||
		!c.now.Before(s.CodeGiven.Add(c.settings.SessionLifetime.Duration)))
}

// acceptCode uses a code up in past, which the caller must store.
func (c *call) acceptCode(a *account, past *signIns, typed string) error {
	if strings.TrimSpace(typed) == "" {
		return api.Errorf(api.NotSignedIn, "%s needs a one-time code too", a.Name).
			WithHint("Give the code that the authenticator shows, or a recovery code, with --code.").At("code")
	}
	match, i := onetime.Check(authn.CodesOf(a.CodeKey), typed, past.Step, c.now), slices.Index(past.Recovery, authn.RecoveryDigest(typed))
	switch {
	case match.Latest > 0:
		past.Step, c.detail["second_factor"] = match.Latest, byCode
	case i >= 0:
		past.Recovery = slices.Delete(past.Recovery, i, i+1)
		c.detail["second_factor"], c.detail["recovery_codes_left"] = byRecoveryCode, len(past.Recovery)
	case match.Replayed:
		return c.wrongCode(a, "one-time code used before")
	default:
		return c.wrongCode(a, "wrong one-time code")
	}
	c.forgiveCodes(a.Name)
	return nil
}

// ownCode returns the caller's signIns, once a code has shown that they hold
// the second factor that they have.
func (c *call) ownCode(typed string) (*signIns, error) {
	past := c.signInsOf(c.account)
	if c.account.CodeKey == "" {
		return past, nil
	}
	if err := c.checkLockOut(c.account.Name, c.account); err != nil {
		return nil, err
	}
	return past, c.acceptCode(c.account, past, typed)
}

func (c *call) enroll(req api.OneTimeCode) (api.Enrollment, error) {
	past, err := c.ownCode(req.Code)
	if err != nil {
		return api.Enrollment{}, err
	}
	past.NewKey, past.NewKeyEnds = authn.NewCodeKey(), c.now.Add(enrollingTime)
	signInTable.put(c.records, c.account.ID, past)
	e := api.Enrollment{Key: past.NewKey}
	e.URI, e.ShortURI = authn.CodeURIs(e.Key, c.account.Name)
	return e, nil
}

func (c *call) confirmEnrollment(req api.OneTimeCode) (reply api.RecoveryCodes, _ error) {
	past := c.signInsOf(c.account)
	if !c.now.Before(past.NewKeyEnds) {
		return reply, api.Errorf(api.Invalid, "no enrolment was started in the last hour").WithHint("Start one with `icp mfa enroll`.")
	}
	step := authn.MatchCode(past.NewKey, req.Code, c.now)
	if step == 0 {
		if c.account.CodeKey != "" { // guessing at the new key would replace the second factor
			past.NewKeyEnds = past.NewKeyEnds.Add(-enrollingTime / 10)
			id := c.account.ID
			c.onRefusal = func(c *call) { signInTable.put(c.records, id, past) }
		}
		return reply, api.Errorf(api.Invalid, "that is not the code of the new key").
			WithHint("Check the clock of the device: the ISM's says %s.", c.now.In(c.policy.Zone()).Format("15:04:05 MST")).At("code")
	}
	c.detail["replaced"] = c.account.CodeKey != ""
	c.setCodeKey(c.users.follow(c.account.Name), past.NewKey)
	past.codes = codes{Step: step}
	reply.Codes, past.Recovery = authn.NewRecoveryCodes()
	signInTable.put(c.records, c.account.ID, past)
	return reply, nil
}

// setCodeKey gives an account a second factor, or none. Its other sessions lock.
func (c *call) setCodeKey(a *account, key string) {
	a.CodeKey = key
	a.FactorSerial++
	past := c.signInsOf(a)
	past.codes = codes{}
	signInTable.put(c.records, a.ID, past)
	if c.session != nil && a.ID == c.account.ID {
		c.session.FactorSerial, c.session.CodeGiven = a.FactorSerial, c.now
		c.saveSession(c.session)
	}
}

func (c *call) renewRecoveryCodes(req api.OneTimeCode) (reply api.RecoveryCodes, _ error) {
	if c.account.CodeKey == "" {
		return reply, api.Errorf(api.Invalid, "%s has no second factor", c.account.Name).WithHint("Enrol one with `icp mfa enroll`.")
	}
	past, err := c.ownCode(req.Code)
	if err != nil {
		return reply, err
	}
	reply.Codes, past.Recovery = authn.NewRecoveryCodes()
	signInTable.put(c.records, c.account.ID, past)
	return reply, nil
}

func (c *call) resetSecondFactor(req api.Named) (api.None, error) {
	c.detail["user"] = plain.Clip(req.Name, 512)
	a, err := c.users.change(req.Name, 0)
	if err != nil {
		return api.None{}, err
	}
	if c.actedOnUsers = append(c.actedOnUsers, a); a.CodeKey == "" {
		return api.None{}, api.Errorf(api.NotFound, "%s has no second factor", a.Name)
	}
	c.setCodeKey(a, "")
	failureTable.delete(c.records, a.Name)
	c.detail["user"] = a.Name
	return api.None{}, nil
}
