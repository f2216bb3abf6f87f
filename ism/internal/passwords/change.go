package passwords

import (
	"context"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/authn"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sessions"
	"github.com/icp/icp/ism/internal/settings"
)

func rulesFor(set settings.Settings, a *gate.Account) authn.Rules {
	return set.PasswordRules(&a.User, a.CodeKey != "")
}

// HashNew hashes a password that meets the rules.
func HashNew(ctx context.Context, hasher authn.Hasher, rules authn.Rules, password string) (string, error) {
	if err := rules.Check(password); err != nil {
		return "", err.At("password")
	}
	return hasher.Hash(ctx, password)
}

// HashFor admits the caller, and hashes a password for the account that whose returns.
func (sub *Subject) HashFor(c *gate.Call, password string, whose func(*gate.Read) (*gate.Account, error)) (string, error) {
	var rules authn.Rules
	err := c.View(func(r *gate.Read) error {
		a, err := whose(r)
		if err == nil {
			rules = rulesFor(r.Settings, a)
		}
		return err
	})
	if err != nil {
		return "", err
	}
	return HashNew(c.Context(), sub.hasher, rules, password)
}

// replace keeps as much history as the settings ask for. A password that an administrator gave for one use
// takes no place in it. If the password is the caller's own, their session stays unlocked.
func replace(w *gate.Write, userID string, cr *gate.Credentials, hash string, permanent bool) {
	if cr.Password != "" && !cr.MustChange && !cr.Imported {
		cr.Earlier = slices.Insert(cr.Earlier, 0, cr.Password)
	}
	cr.Earlier = cr.Earlier[:min(len(cr.Earlier), w.Settings.PasswordHistory)]
	cr.SetPassword(hash, permanent, w.Now)
	if s := sessions.Of(w.Caller); s != nil && s.UserID == userID {
		s.PasswordSerial = cr.PasswordSerial
		sessions.Save(w, w.Self(), s)
	}
}

// checkLocal refuses to give a directory account a password here.
func checkLocal(a *gate.Account) error {
	if a.Directory == nil {
		return nil
	}
	return api.NewError(api.Invalid, "passwords.password_kept_company_directory", "the password of %s is kept by the company directory", a.Name).
		WithHint("Change it there.")
}

func (sub *Subject) hashReset(c *gate.Call, req api.UserPasswdRequest) (string, error) {
	c.Detail["user"] = plain.Clip(req.Name, 512)
	return sub.HashFor(c, req.Password, func(r *gate.Read) (*gate.Account, error) {
		who, err := r.ManageUser(req.Name)
		if err != nil {
			return nil, err
		}
		return who.Record(), checkLocal(who.Record())
	})
}

// reset does not compare with earlier passwords, because an administrator could test guesses that way.
func reset(w *gate.Write, req api.UserPasswdRequest, hash string) (api.None, error) {
	who, err := w.ManageUser(req.Name)
	if err != nil {
		return api.None{}, err
	}
	a, err := w.Users.Change(req.Name, 0)
	if err != nil {
		return api.None{}, err
	}
	if err := checkLocal(a); err != nil {
		return api.None{}, err
	}
	replace(w, a.ID, &a.Credentials, hash, req.Permanent)
	ForgetFailures(w, who, a.Name)
	w.Detail["permanent"] = req.Permanent
	return api.None{}, nil
}

func (sub *Subject) proveChange(c *gate.Call, req api.PasswdRequest) (Proof, error) {
	cl, err := sub.claim(c, func(r *gate.Read) (string, error) {
		a := r.Caller.Account
		if why := sessions.LockedBy(r, r.Caller); !why.IsZero() && a.CodeKey != "" { // or a new password would replace the code
			return "", gate.ErrNotSignedIn("passwords.login_session_locked", "the login session is locked: %s", why)
		}
		return a.Name, checkLocal(a)
	})
	if err != nil {
		return Proof{}, err
	}
	set := cl.settings
	if norm.NFKC.String(req.New) == norm.NFKC.String(req.Current) {
		return Proof{}, api.NewError(api.Invalid, "passwords.new_password_same_present_one",
			"the new password is the same as the present one").At("new")
	}
	// The new password is judged first, so that its faults say nothing about the present one.
	newHash, err := HashNew(c.Context(), sub.hasher, rulesFor(set, cl.account), req.New)
	if err != nil {
		fault := api.AsError(err)
		fault.Field = []string{"new"}
		return Proof{}, fault
	}
	p, err := sub.prove(c, cl, req.Current)
	p.newHash = newHash
	if err != nil || p.against == "" {
		return p, err
	}
	for _, hash := range cl.account.Earlier[:min(len(cl.account.Earlier), set.PasswordHistory)] {
		if used, _, err := sub.hasher.Verify(c.Context(), hash, req.New); err != nil || used {
			p.objection = api.NewError(api.Invalid, "passwords.new_password_one_last",
				"the new password is one of your last %d", set.PasswordHistory).
				WithHint("Choose one that you have not used here.").At("new")
			return p, err
		}
	}
	return p, nil
}

func changeOwn(w *gate.Write, _ api.PasswdRequest, p Proof) (api.None, error) {
	who := w.Self()
	if err := Accept(w, who, w.Caller.Account.Name, w.Caller.Account, p); err != nil {
		if slices.Contains(api.AsError(err).Field, "password") {
			err = api.NewError(api.NotSignedIn, "passwords.present_password_wrong", "the present password is wrong").At("current")
		}
		return api.None{}, err
	}
	forgivePasswords(w, who, w.Caller.Account.Name)
	replace(w, w.Caller.Account.ID, w.ChangeOwnCredentials(), p.newHash, true)
	return api.None{}, nil
}
