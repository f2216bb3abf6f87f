package ism

import (
	"cmp"

	"github.com/icp/icp/ism/api"
)

// Passwords that are given within a login session. They are judged, counted
// and locked out like those of a sign-in.

// proveFor checks the password of name, or of the caller if that is empty,
// unless check finds that nothing would come of it.
func (r *request) proveFor(name, password string, check func(*call) error) (proof, error) {
	var cl claim
	err := r.view(func(c *call) (err error) {
		if err := check(c); err != nil {
			return err
		}
		if password == "" {
			return api.Errorf(api.Invalid, "no password was given").At("password")
		}
		name := cmp.Or(name, c.account.Name)
		cl, err = c.claim(name, c.users.get(name))
		return err
	})
	if err != nil || r.reply != nil {
		return proof{}, err
	}
	return r.prove(cl, password)
}

// acceptOwn judges the caller's password. It asks for no one-time code, since the login session has had one.
func (c *call) acceptOwn(given proof) error {
	if err := c.accept(c.account.Name, c.account, given); err != nil {
		if refusal := api.AsError(err); len(refusal.Field) > 0 {
			refusal.Message = "the password is wrong"
			return refusal
		}
		return err
	}
	c.forgivePasswords(c.account.Name)
	c.detail["password_given"] = true
	return nil
}

// acceptVisitor judges somebody who signs at the caller's seat, as a sign-in would, but opens no session.
func (c *call) acceptVisitor(name, code string, given proof) (*account, error) {
	a := c.users.get(name)
	if err := c.accept(name, a, given); err != nil {
		return nil, err
	}
	if a.CodeKey != "" {
		past := c.signInsOf(a)
		if err := c.acceptCode(a, past, code); err != nil {
			return nil, err
		}
		signInTable.put(c.records, a.ID, past)
	}
	c.forgivePasswords(a.Name)
	return a, nil
}

// awaitingAnswer returns a prompt that waits for the caller's own password.
func (c *call) awaitingAnswer(id string) (*prompt, error) {
	p, now, err := c.findPrompt(id)
	switch {
	case err != nil:
		return nil, err
	case !now.Own:
		return nil, api.Errorf(api.Denied, "%s is a prompt of %s", p.ID, p.User).WithHint("Approve it with `icp approval approve`.")
	case now.State == api.PromptWaiting && !now.Needs.Reauth:
		return nil, api.Errorf(api.Invalid, "%s waits for %s, and not for your password", p.ID, wanting(now.Needs))
	case p.Signing != nil:
		c.entry.Event = "signature"
		describeSigning(c.detail, *p.Signing)
	}
	return p, checkWaiting(now)
}

func (r *request) proveAnswer(a api.Answer) (proof, error) {
	return r.proveFor("", a.Password, func(c *call) error {
		_, err := c.awaitingAnswer(a.ID)
		return err
	})
}

func (c *call) answerPrompt(a api.Answer, given proof) (api.Prompt, error) {
	p, err := c.awaitingAnswer(a.ID)
	if err == nil {
		err = c.acceptOwn(given)
	}
	if err == nil && p.Signing != nil {
		err = c.sign(p)
	}
	if err != nil {
		return api.Prompt{}, err
	}
	p.Answered = true
	return c.savePrompt(p), nil
}
