package ism

import (
	"cmp"
	"strings"

	"github.com/icp/icp/ism/api"
)

// A proof is what checking a password outside the transaction came to.
type proof struct {
	against string // the hash that the password matched; empty if it did not
	newHash string // to store instead, if any
}

// holdsFor reports whether the password was right, and is the account's still.
func (p proof) holdsFor(a *account) bool {
	return a != nil && p.against != "" && p.against == a.Password
}

func errWrongPassword() *api.Error {
	return api.Errorf(api.NotSignedIn, "the name or the password is wrong").
		WithHint("Try again, or ask an administrator for a new password.").At("password")
}

// prove checks a password against a hash, with the same work if there is none.
func (r *request) prove(hash, password string) (p proof, err error) {
	if len(password) > maxPasswordBytes {
		hash, password = "", ""
	}
	ok, rehash, err := r.ism.hasher.Verify(r.ctx, hash, password)
	if err != nil || !ok || password == "" {
		return p, err
	}
	if p.against = hash; rehash {
		p.newHash, err = r.ism.hasher.Hash(r.ctx, password)
	}
	return p, err
}

func (r *request) verifyLogin(req api.LoginRequest) (proof, error) {
	r.ism.tidyInPassing(r.ctx)
	var hash string
	err := r.view(func(c *call) error {
		if a := c.claimed(req.Name); a != nil {
			hash = a.Password
		}
		return c.checkThrottle(c.entry.User)
	})
	if err != nil || r.reply != nil {
		return proof{}, err
	}
	return r.prove(hash, req.Password)
}

// claimed returns the account that somebody signs in as, or nil, and names it in the record.
func (c *call) claimed(typed string) *account {
	c.entry.User = strings.TrimSpace(typed)
	a := c.users.get(c.entry.User)
	if a != nil {
		c.entry.User, c.entry.UserID = a.Name, a.ID
	}
	return a
}

// accept judges a proof, counting a failure against the name. The throttle is
// checked again here, or guesses sent all at once would all be judged.
func (c *call) accept(name string, a *account, p proof) error {
	if err := c.checkThrottle(name); err != nil {
		return err
	}
	if !p.holdsFor(a) {
		c.entry.Outcome = api.OutcomeFailed
		switch {
		case a == nil:
			c.detail["reason"] = "unknown user"
		case a.Password == "":
			c.detail["reason"] = "no password is set"
		default:
			c.detail["reason"] = "wrong password"
		}
		c.onRefusal = func(c *call) { c.countFailure(name) }
		return errWrongPassword()
	}
	failureTable.delete(c.records, name)
	return nil
}

func (c *call) login(req api.LoginRequest, p proof) (api.LoginReply, error) {
	a := c.claimed(req.Name)
	if err := c.accept(c.entry.User, a, p); err != nil {
		return api.LoginReply{}, err
	}
	if p.newHash != "" || a.Imported {
		own := c.users.follow(a.Name)
		own.Password, own.Imported = cmp.Or(p.newHash, a.Password), false
	}
	s, token := c.sessionOf(req.Resume), req.Resume
	if s != nil && s.Ended == "" && s.UserID == a.ID {
		c.entry.Event = "session.unlock"
	} else {
		s = &session{User: a.Name, UserID: a.ID, Station: c.origin.Station, IP: c.origin.IP, Panel: req.Panel, Started: c.now}
		s.ticket, token = newTicket()
	}
	s.presence = presence{Seen: c.now, Process: c.origin.process}
	s.Locked, s.Authenticated, s.LastActive, s.PasswordSerial = false, c.now, c.now, a.PasswordSerial

	who, barred := c.resolve(s)
	if barred != "" {
		return api.LoginReply{}, api.Errorf(api.NotSignedIn, "%s cannot sign in: %s", a.Name, barred).WithHint("Ask an administrator.")
	}
	if len(req.Roles) > 0 {
		var refusal *api.Error
		if who, refusal = c.chooseRoles(who, req.Roles); refusal != nil {
			refusal.Code = api.NotSignedIn
			return api.LoginReply{}, refusal
		}
	}
	c.saveSession(who.session)
	c.entry.Session, c.detail["roles"] = s.ID, who.subject.Active()
	return api.LoginReply{Token: token, Session: c.describe(who)}, nil
}
