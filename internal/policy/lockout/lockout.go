// Package lockout counts failed sign-ins and decides when a name is locked out,
// for both the ISM and an offline station. The caller stores the counts. It
// also keeps the pause of an exempt user, who is slowed but never locked out.
//
// It is pure. Of this project it may import only ism/api.
package lockout

import (
	"time"

	"github.com/icp/icp/ism/api"
)

const (
	// PasswordPause is how long an exempt user waits after a wrong password during a lock-out.
	PasswordPause = 5 * time.Second
	forgetAfter   = 24 * time.Hour
)

// Failures are the failed sign-ins of one name. They are counted by the name
// typed, so that a lock-out does not show which names exist. Both sides store this JSON.
type Failures struct {
	Count int       `json:"count"`           // since the last lock-out
	Codes int       `json:"codes,omitempty"` // wrong one-time codes since the last right one
	Last  time.Time `json:"last"`
	Until time.Time `json:"until,omitzero"` // the end of the lock-out
}

// LockedOut reports whether a lock-out is in force.
func (f *Failures) LockedOut(now time.Time) bool { return now.Before(f.Until) }

// Forgotten reports whether the failures are too old to count.
func (f *Failures) Forgotten(now time.Time) bool {
	return now.Sub(f.Last) > forgetAfter && !f.LockedOut(now)
}

// Add counts a wrong password or code, and reports whether it starts a lock-out.
// A failure during a lock-out does not make that longer.
func (f *Failures) Add(now time.Time, limit int, duration time.Duration) (started bool) {
	f.Last = now
	if f.LockedOut(now) {
		return false
	}
	f.Count++
	if f.Count < limit {
		return false
	}
	f.Count, f.Until = 0, now.Add(duration)
	return true
}

// ForgivePasswords follows a right password. It reports whether the caller must
// keep f, or else delete it. Wrong codes stay counted: otherwise somebody who has
// the password could guess codes without limit.
func (f *Failures) ForgivePasswords() (keep bool) {
	f.Count = min(f.Count, f.Codes)
	return f.Codes > 0
}

// ForgiveCodes follows a right code. Wrong passwords stay counted.
func (f *Failures) ForgiveCodes() { f.Count, f.Codes = max(f.Count-f.Codes, 0), 0 }

// Refusal returns the answer to a name that is locked out. The caller adds the hint.
func Refusal() *api.Error {
	return api.NewError(api.NotSignedIn, "passwords.name_locked_out_after_too", "this name is locked out after too many failed sign-ins")
}
