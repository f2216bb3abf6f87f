package ism

import (
	"context"
	"time"
	"unicode/utf8"

	"github.com/icp/icp/ism/api"
)

const maxPasswordBytes = 1024

// credentials are the part of an account that never leaves the ISM.
type credentials struct {
	Password string `json:"password,omitempty"` // its hash
	// PasswordSerial counts changes, each of which locks the user's other sessions.
	PasswordSerial int       `json:"password_serial,omitempty"`
	PasswordSet    time.Time `json:"password_set,omitzero"`
	MustChange     bool      `json:"must_change,omitempty"`
	// Imported marks a hash from another system that nobody has signed in with
	// yet. Only such a one may be replaced by a later import.
	Imported bool `json:"imported,omitempty"`
}

func (c *credentials) setPassword(hash string, permanent bool, now time.Time) {
	c.Password, c.PasswordSet, c.MustChange, c.Imported = hash, now.UTC(), !permanent, false
	c.PasswordSerial++
}

// hashNew hashes a password that meets the rules.
func (s *ISM) hashNew(ctx context.Context, set settings, password string) (string, error) {
	if n := utf8.RuneCountInString(password); n < set.PasswordMinLength {
		return "", api.Errorf(api.Invalid, "the password is shorter than %d characters", set.PasswordMinLength).
			WithHint("A few unrelated words make a good one.").At("password")
	}
	if len(password) > maxPasswordBytes {
		return "", api.Errorf(api.Invalid, "the password is longer than %d bytes", maxPasswordBytes).At("password")
	}
	return s.hasher.Hash(ctx, password)
}

// hashFor admits the caller, and hashes a password for somebody else.
func (r *request) hashFor(password string) (string, error) {
	var set settings
	err := r.view(func(c *call) error {
		set = c.settings
		return nil
	})
	if err != nil || r.reply != nil {
		return "", err
	}
	return r.ism.hashNew(r.ctx, set, password)
}

func (r *request) hashFirstPassword(req api.UserAddRequest) (string, error) {
	if req.Password == "" {
		return "", nil
	}
	return r.hashFor(req.Password)
}

func (r *request) hashReset(req api.UserPasswdRequest) (string, error) {
	r.detail["user"] = clip(req.Name, 512)
	return r.hashFor(req.Password)
}

func (c *call) resetPassword(req api.UserPasswdRequest, hash string) (api.None, error) {
	a, err := c.users.change(req.Name, 0)
	if err != nil {
		return api.None{}, err
	}
	a.setPassword(hash, req.Permanent, c.now)
	failureTable.delete(c.records, a.Name)
	if a.ID == c.account.ID {
		c.session.PasswordSerial = a.PasswordSerial
		c.saveSession(c.session)
	}
	c.detail["user"], c.detail["permanent"] = a.Name, req.Permanent
	return api.None{}, nil
}

func (r *request) verifyPasswd(req api.PasswdRequest) (proof, error) {
	var hash string
	var set settings
	err := r.view(func(c *call) error {
		hash, set = c.account.Password, c.settings
		return c.checkThrottle(c.account.Name)
	})
	if err != nil || r.reply != nil {
		return proof{}, err
	}
	if req.New == req.Current {
		return proof{}, api.Errorf(api.Invalid, "the new password is the same as the present one").At("new")
	}
	// The new password is judged first, so that its faults say nothing about the present one.
	newHash, err := r.ism.hashNew(r.ctx, set, req.New)
	if err != nil {
		fault := api.AsError(err)
		fault.Field = []string{"new"}
		return proof{}, fault
	}
	p, err := r.prove(hash, req.Current)
	p.newHash = newHash
	return p, err
}

func (c *call) passwd(_ api.PasswdRequest, p proof) (api.None, error) {
	if err := c.accept(c.account.Name, c.account, p); err != nil {
		if c.onRefusal != nil {
			err = api.Errorf(api.NotSignedIn, "the present password is wrong").At("current")
		}
		return api.None{}, err
	}
	a := c.users.follow(c.account.Name)
	a.setPassword(p.newHash, true, c.now)
	c.session.PasswordSerial = a.PasswordSerial
	c.saveSession(c.session)
	return api.None{}, nil
}
