package ism

import (
	"context"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/authn"
)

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
	// Earlier are the hashes of earlier passwords, newest first.
	Earlier []string `json:"earlier_passwords,omitempty"`

	// CodeKey is the key of the second factor. FactorSerial counts its changes,
	// which lock the user's other sessions too.
	CodeKey      string `json:"code_key,omitempty"`
	FactorSerial int    `json:"factor_serial,omitempty"`
}

func (c *credentials) setPassword(hash string, permanent bool, now time.Time) {
	c.Password, c.PasswordSet, c.MustChange, c.Imported = hash, now.UTC(), !permanent, false
	c.PasswordSerial++
}

// replacePassword keeps as much history as the settings ask for. A password
// that an administrator gave for one use takes no place in it.
func (c *call) replacePassword(a *account, hash string, permanent bool) {
	if a.Password != "" && !a.MustChange && !a.Imported {
		a.Earlier = slices.Insert(a.Earlier, 0, a.Password)
	}
	a.Earlier = a.Earlier[:min(len(a.Earlier), c.settings.PasswordHistory)]
	a.setPassword(hash, permanent, c.now)
	if c.session != nil && a.ID == c.account.ID {
		c.session.PasswordSerial = a.PasswordSerial
		c.saveSession(c.session)
	}
}

// passwordExpires returns the zero time for a password that does not.
func (c *call) passwordExpires(a *account) time.Time {
	if age := c.settings.PasswordMaxAge.Duration; age > 0 && a.Password != "" {
		return a.PasswordSet.Add(age)
	}
	return time.Time{}
}

func (c *call) mustChangePassword(a *account) bool {
	ends := c.passwordExpires(a)
	return a.MustChange || !ends.IsZero() && !c.now.Before(ends)
}

func (s settings) rulesFor(a *account) authn.Rules {
	mailbox, _, _ := strings.Cut(a.Email, "@")
	rules := authn.Rules{
		MinLength: s.PasswordMinLength, Classes: s.PasswordClasses, RefuseCommon: s.PasswordRefuseCommon,
		Own: []string{a.Name, a.FullName, a.Email, mailbox}, Blocked: s.PasswordBlocklist,
	}
	if a.CodeKey != "" {
		rules.MinLength = min(rules.MinLength, s.PasswordMinLengthWithCode)
	}
	return rules
}

// hashNew hashes a password that meets the rules.
func (s *ISM) hashNew(ctx context.Context, rules authn.Rules, password string) (string, error) {
	if err := rules.Check(password); err != nil {
		return "", err.At("password")
	}
	return s.hasher.Hash(ctx, password)
}

// hashFor admits the caller, and hashes a password for the account that whose returns.
func (r *request) hashFor(password string, whose func(*call) (*account, error)) (string, error) {
	var rules authn.Rules
	err := r.view(func(c *call) error {
		a, err := whose(c)
		if err == nil {
			rules = c.settings.rulesFor(a)
		}
		return err
	})
	if err != nil || r.reply != nil {
		return "", err
	}
	return r.ism.hashNew(r.ctx, rules, password)
}

func (r *request) hashFirstPassword(req api.UserAddRequest) (string, error) {
	if req.Password == "" {
		return "", nil
	}
	return r.hashFor(req.Password, func(*call) (*account, error) {
		return &account{User: api.User{Name: req.Name, FullName: orZero(req.FullName), Email: orZero(req.Email)}}, nil
	})
}

func (r *request) hashReset(req api.UserPasswdRequest) (string, error) {
	r.detail["user"] = plain.Clip(req.Name, 512)
	return r.hashFor(req.Password, func(c *call) (*account, error) {
		a, err := c.users.find(req.Name)
		if err != nil {
			return nil, err
		}
		c.actedOnUsers = append(c.actedOnUsers, a)
		return a, a.checkLocal()
	})
}

// checkLocal refuses to give a directory account a password here.
func (a *account) checkLocal() error {
	if a.Directory == nil {
		return nil
	}
	return api.Errorf(api.Invalid, "the password of %s is kept by the company directory", a.Name).WithHint("Change it there.")
}

// resetPassword looks at no history, which would let an administrator try guesses at it.
func (c *call) resetPassword(req api.UserPasswdRequest, hash string) (api.None, error) {
	a, err := c.users.change(req.Name, 0)
	if err != nil {
		return api.None{}, err
	}
	if err := a.checkLocal(); err != nil {
		return api.None{}, err
	}
	c.replacePassword(a, hash, req.Permanent)
	failureTable.delete(c.records, a.Name)
	c.detail["user"], c.detail["permanent"] = a.Name, req.Permanent
	return api.None{}, nil
}

func (r *request) verifyPasswd(req api.PasswdRequest) (proof, error) {
	var cl claim
	var set settings
	err := r.view(func(c *call) (err error) {
		if why := c.lockedBy(c.caller); why != "" && c.account.CodeKey != "" { // or a new password would stand in for the code
			return errNotSignedIn("the login session is locked: %s", why)
		}
		if err := c.account.checkLocal(); err != nil {
			return err
		}
		set = c.settings
		cl, err = c.claim(c.account.Name, c.account)
		return err
	})
	if err != nil || r.reply != nil {
		return proof{}, err
	}
	if norm.NFKC.String(req.New) == norm.NFKC.String(req.Current) {
		return proof{}, api.Errorf(api.Invalid, "the new password is the same as the present one").At("new")
	}
	// The new password is judged first, so that its faults say nothing about the present one.
	newHash, err := r.ism.hashNew(r.ctx, set.rulesFor(cl.account), req.New)
	if err != nil {
		fault := api.AsError(err)
		fault.Field = []string{"new"}
		return proof{}, fault
	}
	p, err := r.prove(cl, req.Current)
	if p.newHash = newHash; err != nil || p.against == "" {
		return p, err
	}
	for _, hash := range cl.account.Earlier[:min(len(cl.account.Earlier), set.PasswordHistory)] {
		if used, _, err := r.ism.hasher.Verify(r.ctx, hash, req.New); err != nil || used {
			p.objection = api.Errorf(api.Invalid, "the new password is one of your last %d", set.PasswordHistory).
				WithHint("Choose one that you have not used here.").At("new")
			return p, err
		}
	}
	return p, nil
}

func (c *call) passwd(_ api.PasswdRequest, p proof) (api.None, error) {
	if err := c.accept(c.account.Name, c.account, p); err != nil {
		if slices.Contains(api.AsError(err).Field, "password") {
			err = api.Errorf(api.NotSignedIn, "the present password is wrong").At("current")
		}
		return api.None{}, err
	}
	c.forgivePasswords(c.account.Name)
	c.replacePassword(c.users.follow(c.account.Name), p.newHash, true)
	return api.None{}, nil
}
