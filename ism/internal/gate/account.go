package gate

import (
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

// An Account is a user with their credentials.
type Account struct {
	api.User
	Credentials
	// FormerNames find the user's older audit records.
	FormerNames []string `json:"former_names,omitempty"`
}

// Credentials are the part of an account that never leaves the ISM.
type Credentials struct {
	Password string `json:"password,omitempty"` // its hash
	// PasswordSerial counts changes, each of which locks the user's other sessions.
	PasswordSerial int       `json:"password_serial,omitempty"`
	PasswordSet    time.Time `json:"password_set,omitzero"`
	MustChange     bool      `json:"must_change,omitempty"`
	// Imported marks a hash from another system that nobody has signed in with yet. Only such a hash may be replaced
	// by a later import.
	Imported bool `json:"imported,omitempty"`
	// Earlier are the hashes of earlier passwords, newest first.
	Earlier []string `json:"earlier_passwords,omitempty"`

	// CodeKey is the key of the second factor. FactorSerial counts its changes,
	// which lock the user's other sessions too.
	CodeKey      string `json:"code_key,omitempty"`
	FactorSerial int    `json:"factor_serial,omitempty"`
}

// SetPassword takes a hash. A password that is not permanent must be changed at the next sign-in.
func (c *Credentials) SetPassword(hash string, permanent bool, now time.Time) {
	c.Password, c.PasswordSet, c.MustChange, c.Imported = hash, now.UTC(), !permanent, false
	c.PasswordSerial++
}

// UserOrNil returns nil for no account.
func (a *Account) UserOrNil() *api.User {
	if a == nil {
		return nil
	}
	return &a.User
}

// Expired reports whether the account's time is over.
func (a *Account) Expired(now time.Time) bool { return !a.Expires.IsZero() && !now.Before(a.Expires) }

// DisabledByDirectory reports whether the company directory bars the account.
func (a *Account) DisabledByDirectory() bool { return a.Directory != nil && a.Directory.Disabled != "" }

// Info returns what an administrator may see of the account.
func (a *Account) Info(now time.Time) api.UserInfo {
	return api.UserInfo{User: a.User, HasPassword: a.Password != "", Expired: a.Expired(now), SecondFactor: a.CodeKey != ""}
}

// IsWorkingAdmin reports whether a, whose roles s holds, is an administrator with a local password and
// no end date.
func IsWorkingAdmin(a *Account, s *policy.Subject) bool {
	return a != nil && a.Password != "" && s.Lasting().Has(policy.Admin)
}
