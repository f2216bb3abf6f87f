package ism

import (
	"maps"
	"slices"
	"time"

	"github.com/icp/icp/internal/policy/lockout"
	"github.com/icp/icp/internal/policy/onetime"
	"github.com/icp/icp/ism/api"
)

// Failures are counted by the name typed, whether or not a user has it, so a
// lock-out does not show which names exist.
//
// While a name is locked out, each address has a turn now and then. The turn
// of a user who is never locked out is judged. Everybody else's is taken all
// the same, and a wrong password gets the same answer from both.
const failureTable table[failures] = "f/"

const (
	turnEvery = lockout.PasswordPause
	// maxTurns bounds the guesses of somebody with many addresses.
	maxTurns = 16
)

type failures struct {
	lockout.Failures
	// Turns says when an address may try next, so that guessing at one takes no other's turn.
	Turns map[string]time.Time `json:"turns,omitempty"`
}

// failuresOf never returns nil, and leaves out the turns that have come.
func (c *call) failuresOf(name string) *failures {
	f := failureTable.get(c.records, name)
	if f == nil || f.Forgotten(c.now) {
		return &failures{}
	}
	maps.DeleteFunc(f.Turns, func(_ string, at time.Time) bool { return !at.After(c.now) })
	return f
}

// untilTurn returns how long the caller's address must wait. The one that the
// user last signed in from cannot be crowded out.
func (c *call) untilTurn(f *failures, a *account) time.Duration {
	if at, taken := f.Turns[c.origin.IP]; taken {
		return at.Sub(c.now)
	}
	if len(f.Turns) >= maxTurns && (a == nil || c.signInsOf(a).Last.IP != c.origin.IP) {
		return turnEvery
	}
	return 0
}

func (c *call) neverLockedOut(a *account) bool {
	return a != nil && len(c.settings.NeverLockedOut) > 0 &&
		slices.ContainsFunc(c.settings.NeverLockedOut, c.policy.Subject(&a.User, c.now).Holds)
}

func (c *call) errLockedOut(f *failures) *api.Error {
	left := duration{(f.Until.Sub(c.now) + time.Minute - 1).Truncate(time.Minute)}
	if wait := f.Until.Sub(c.now); wait < time.Minute {
		left.Duration = (wait + time.Second - 1).Truncate(time.Second)
	}
	err := lockout.Refusal().WithHint("Try again in %s, or ask an administrator to unlock it.", left)
	if len(c.settings.NeverLockedOut) > 0 {
		err.Hint += " If your role is never locked out, the right password works now."
	}
	return err
}

// checkLockOut refuses an attempt that is not to be judged.
func (c *call) checkLockOut(name string, a *account) error {
	f := c.failuresOf(name)
	if !f.LockedOut(c.now) || c.neverLockedOut(a) && c.untilTurn(f, a) <= 0 {
		return nil
	}
	c.onRefusal = func(c *call) { c.countFailure(name, a, turnEvery) }
	return c.errLockedOut(f)
}

// wrongPassword counts a failure, and returns what to answer.
func (c *call) wrongPassword(name string, a *account, reason string) error {
	c.entry.Outcome, c.detail["reason"] = api.OutcomeFailed, reason
	c.onRefusal = func(c *call) { c.countFailure(name, a, turnEvery) }
	if f := c.failuresOf(name); f.LockedOut(c.now) {
		return c.errLockedOut(f)
	}
	return api.Errorf(api.NotSignedIn, "the name or the password is wrong").
		WithHint("Try again, or ask an administrator for a new password.").At("password")
}

// wrongCode counts a failure. There are few codes, so it costs a longer turn.
func (c *call) wrongCode(a *account, reason string) error {
	c.entry.Outcome, c.detail["reason"] = api.OutcomeFailed, reason
	c.onRefusal = func(c *call) {
		c.countFailure(a.Name, a, onetime.Period)
		f := c.failuresOf(a.Name)
		f.Codes++
		failureTable.put(c.records, a.Name, f)
	}
	return api.Errorf(api.NotSignedIn, "the one-time code is wrong, or was used before").
		WithHint("Wait for the next one, and check the clock of the device. A recovery code works too.").At("code")
}

// forgivePasswords follows a right password that came without a code. Were wrong
// codes forgiven too, whoever has the password could guess at them without end.
func (c *call) forgivePasswords(name string) {
	if f := c.failuresOf(name); !f.ForgivePasswords() {
		failureTable.delete(c.records, name)
	} else {
		failureTable.put(c.records, name, f)
	}
}

// forgiveCodes follows a right code, which says nothing of the password.
func (c *call) forgiveCodes(name string) {
	if f := c.failuresOf(name); f.Codes > 0 {
		f.ForgiveCodes()
		failureTable.put(c.records, name, f)
	}
}

// countFailure does not lengthen a lock-out, which thus lifts on time.
func (c *call) countFailure(name string, a *account, turn time.Duration) {
	f := c.failuresOf(name)
	started := f.Add(c.now, c.settings.LockOutAfter, c.settings.LockOutTime.Duration)
	switch {
	case !started && f.LockedOut(c.now):
		if c.untilTurn(f, a) <= 0 {
			f.Turns = with(f.Turns, c.origin.IP, c.now.Add(turn))
		}
	case started:
		f.Turns = with(f.Turns, c.origin.IP, c.now.Add(turn))
		if a != nil {
			c.record(api.Record{Event: "lockout", Outcome: api.OutcomeDenied, User: a.Name, UserID: a.ID, Station: c.origin.Station, IP: c.origin.IP},
				detail{"failures": c.settings.LockOutAfter, "until": f.Until.UTC().Truncate(time.Second), "only_slowed": c.neverLockedOut(a)})
		}
	}
	failureTable.put(c.records, name, f)
	if a != nil {
		past := c.signInsOf(a)
		past.Failures, past.LastFailure = past.Failures+1, c.attempt()
		signInTable.put(c.records, a.ID, past)
	}
}
