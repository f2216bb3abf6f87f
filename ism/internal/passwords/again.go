package passwords

import (
	"cmp"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// This file is about passwords that are given within a login session.
// They are judged, counted and locked out like those of a sign-in.

// ProveFor checks the password of name, or of the caller if name is empty.
// Check runs first, so that no password is judged for a call that would be refused anyway.
func (sub *Subject) ProveFor(c *gate.Call, name, password string, check func(*gate.Read) error) (Proof, error) {
	cl, err := sub.claim(c, func(r *gate.Read) (string, error) {
		if err := check(r); err != nil {
			return "", err
		}
		if password == "" {
			return "", api.NewError(api.Invalid, "passwords.no_password_given", "no password was given").At("password")
		}
		return cmp.Or(name, r.Caller.Account.Name), nil
	})
	if err != nil {
		return Proof{}, err
	}
	return sub.prove(c, cl, password)
}

// AcceptOwn judges the caller's password. It asks for no one-time code, since the login session has had one.
func AcceptOwn(w *gate.Write, given Proof) error {
	if err := Accept(w, w.Self(), w.Caller.Account.Name, w.Caller.Account, given); err != nil {
		if refusal := api.AsError(err); len(refusal.Field) > 0 {
			return refusal.Reword(api.Say("passwords.wrong", "the password is wrong"))
		}
		return err
	}
	forgivePasswords(w, w.Self(), w.Caller.Account.Name)
	w.Detail["password_given"] = true
	return nil
}

// AcceptVisitor judges somebody who signs at the caller's panel. It asks for all that a sign-in would,
// but opens no session.
func AcceptVisitor(w *gate.Write, who gate.User, name, code string, given Proof) (*gate.Account, error) {
	a := w.Users.Get(name)
	if err := Accept(w, who, name, a, given); err != nil {
		return nil, err
	}
	if a.CodeKey != "" {
		past := SignInsOf(w.Read, a)
		if err := AcceptCode(w, who, a, past, code); err != nil {
			return nil, err
		}
		signInTable.Put(w, who, past)
	}
	forgivePasswords(w, who, a.Name)
	return a, nil
}
