package passwords

import (
	"maps"
	"slices"
	"time"

	"github.com/icp/icp/internal/policy/lockout"
	"github.com/icp/icp/internal/policy/onetime"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/settings"
)

// Failures are counted by the name typed, whether or not a user has it. So a lock-out does not show which names exist.
//
// While a name is locked out, each address may try once after each pause. The try is judged only for a user who is
// never locked out. For everybody else it starts the pause all the same, and a wrong password gets the same answer.
var failureTable = gate.NewUserTable("f/", func(f *failures) string { return f.name }, func(r *gate.Read, f *failures) string {
	return nilsafe.Value(r.Users.Get(f.name)).ID
})

const (
	pauseTime = lockout.PasswordPause
	// maxAddresses limits the guesses of somebody with many addresses.
	maxAddresses = 16
)

type failures struct {
	lockout.Failures
	// NextTry says when each address may try again. Guessing at one address delays no other.
	NextTry map[string]time.Time `json:"turns,omitempty"`

	name string
}

// failuresOf never returns nil, and leaves out the pauses that are over.
func failuresOf(r *gate.Read, name string) *failures {
	f := failureTable.Get(r, name)
	if f == nil || f.Forgotten(r.Now) {
		return &failures{name: name}
	}
	f.name = name
	maps.DeleteFunc(f.NextTry, func(_ string, at time.Time) bool { return !at.After(r.Now) })
	return f
}

// LockedOutUntil returns the zero time unless a name is locked out now.
func LockedOutUntil(r *gate.Read, name string) time.Time {
	if f := failuresOf(r, name); f.LockedOut(r.Now) {
		return f.Until.UTC()
	}
	return time.Time{}
}

// ForgetFailures also lifts a lock-out.
func ForgetFailures(w *gate.Write, who gate.User, name string) {
	failureTable.Delete(w, who, &failures{name: name})
}

// pauseLeft returns how long the caller's address must wait. The address that the user last signed in
// from may try even when too many others have.
func pauseLeft(r *gate.Read, f *failures, a *gate.Account) time.Duration {
	if at, taken := f.NextTry[r.Origin.IP]; taken {
		return at.Sub(r.Now)
	}
	if len(f.NextTry) >= maxAddresses && (a == nil || SignInsOf(r, a).Last.IP != r.Origin.IP) {
		return pauseTime
	}
	return 0
}

// NeverLockedOut reports whether a holds a role that is only slowed by failures.
func NeverLockedOut(r *gate.Read, a *gate.Account) bool {
	return a != nil && len(r.Settings.NeverLockedOut) > 0 &&
		slices.ContainsFunc(r.Settings.NeverLockedOut, r.Policy.Subject(&a.User, r.Now).Holds)
}

func errLockedOut(r *gate.Read, f *failures) *api.Error {
	left := settings.Duration{Duration: (f.Until.Sub(r.Now) + time.Minute - 1).Truncate(time.Minute)}
	if wait := f.Until.Sub(r.Now); wait < time.Minute {
		left.Duration = (wait + time.Second - 1).Truncate(time.Second)
	}
	err := lockout.Refusal().Advise(api.Say("hint.try_again", "Try again in %s, or ask an administrator to unlock it.", left))
	if len(r.Settings.NeverLockedOut) > 0 {
		err.Advise(api.Say("hint.never_locked_out", "%s If your role is never locked out, the right password works now.", err.Advice()))
	}
	return err
}

// errNotJudged returns the refusal of an attempt that comes during a lock-out, or nil.
func errNotJudged(r *gate.Read, name string, a *gate.Account) error {
	f := failuresOf(r, name)
	if !f.LockedOut(r.Now) || NeverLockedOut(r, a) && pauseLeft(r, f, a) <= 0 {
		return nil
	}
	return errLockedOut(r, f)
}

// checkLockOut refuses and counts an attempt that is not to be judged.
func checkLockOut(w *gate.Write, who gate.User, name string, a *gate.Account) error {
	err := errNotJudged(w.Read, name, a)
	if err != nil {
		w.OnRefusal(func(w *gate.Write) { countFailure(w, who, name, a, pauseTime) })
	}
	return err
}

// wrongPassword counts a failure, and returns what to answer.
func wrongPassword(w *gate.Write, who gate.User, name string, a *gate.Account, reason api.Phrase) error {
	w.Entry.Outcome, w.Detail["reason"] = api.OutcomeFailed, reason
	w.OnRefusal(func(w *gate.Write) { countFailure(w, who, name, a, pauseTime) })
	if f := failuresOf(w.Read, name); f.LockedOut(w.Now) {
		return errLockedOut(w.Read, f)
	}
	return api.NewError(api.NotSignedIn, "passwords.name_password_wrong", "the name or the password is wrong").
		WithHint("Try again, or ask an administrator for a new password.").At("password")
}

// wrongCode counts a failure. There are few possible codes, so the pause is longer.
func wrongCode(w *gate.Write, who gate.User, a *gate.Account, reason api.Phrase) error {
	w.Entry.Outcome, w.Detail["reason"] = api.OutcomeFailed, reason
	w.OnRefusal(func(w *gate.Write) {
		countFailure(w, who, a.Name, a, onetime.Period)
		f := failuresOf(w.Read, a.Name)
		f.Codes++
		failureTable.Put(w, who, f)
	})
	return api.NewError(api.NotSignedIn, "passwords.one_time_code_wrong", "the one-time code is wrong, or was used before").
		WithHint("Wait for the next one, and check the clock of the device. A recovery code works too.").At("code")
}

// forgivePasswords follows a right password that came without a code.
func forgivePasswords(w *gate.Write, who gate.User, name string) {
	if f := failuresOf(w.Read, name); !f.ForgivePasswords() {
		ForgetFailures(w, who, name)
	} else {
		failureTable.Put(w, who, f)
	}
}

// forgiveCodes follows a right code, which says nothing of the password.
func forgiveCodes(w *gate.Write, who gate.User, name string) {
	if f := failuresOf(w.Read, name); f.Codes > 0 {
		f.ForgiveCodes()
		failureTable.Put(w, who, f)
	}
}

// countFailure does not make a lock-out longer, so that ends on time.
func countFailure(w *gate.Write, who gate.User, name string, a *gate.Account, pause time.Duration) {
	f := failuresOf(w.Read, name)
	started := f.Add(w.Now, w.Settings.LockOutAfter, w.Settings.LockOutTime.Duration)
	switch {
	case !started && f.LockedOut(w.Now):
		if pauseLeft(w.Read, f, a) <= 0 {
			f.NextTry = nilsafe.With(f.NextTry, w.Origin.IP, w.Now.Add(pause))
		}
	case started:
		f.NextTry = nilsafe.With(f.NextTry, w.Origin.IP, w.Now.Add(pause))
		if a != nil {
			w.Record(api.Record{Event: "lockout", Outcome: api.OutcomeDenied, User: a.Name, UserID: a.ID, Station: w.Origin.Station, IP: w.Origin.IP},
				gate.Detail{"failures": w.Settings.LockOutAfter, "until": f.Until.UTC().Truncate(time.Second), "only_slowed": NeverLockedOut(w.Read, a)})
		}
	}
	failureTable.Put(w, who, f)
	if a != nil {
		past := SignInsOf(w.Read, a)
		past.Failures, past.LastFailure = past.Failures+1, w.Attempt()
		signInTable.Put(w, who, past)
	}
}
