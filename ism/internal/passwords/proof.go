package passwords

import (
	"errors"
	"strings"
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/authn"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/directory"
	"github.com/icp/icp/ism/internal/dirsync"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/settings"
)

// A Proof is the result of checking a password.
type Proof struct {
	against string // the hash that the password matched
	entry   string // or the DN that the directory took it for
	newHash string // to store instead, if any

	reason    api.Phrase // why it is wrong, for the record
	objection *api.Error // a refusal that is not for a wrong password
}

// holdsFor reports whether the password was right, and is still the account's.
func (p Proof) holdsFor(a *gate.Account) bool {
	switch {
	case a == nil:
		return false
	case a.Directory != nil:
		return p.entry != "" && p.entry == a.Directory.DN
	}
	return p.against != "" && p.against == a.Password
}

// A claim is what a transaction found out about a name whose password is to be checked.
type claim struct {
	name      string
	settings  settings.Settings
	account   *gate.Account     // nil if there is none
	directory *directory.Client // set if the password is the directory's to judge
	wait      time.Duration     // the rest of the caller's pause, in a lock-out
	lockedOut *api.Error        // set if the password is not to be judged
}

// scopeFor returns the handle for counting a's failures. Only a sign-in or a second person's signature counts another's.
func (sub *Subject) scopeFor(r *gate.Read, a *gate.Account) gate.User {
	if own := r.Caller.Account; own != nil && a != nil && a.ID == own.ID {
		return r.Self()
	}
	return sub.waiver.Unscoped(r).Anybody()
}

// claim admits the caller, and looks up the name that whose returns. It refuses a name that is locked out at once,
// unless some users are never locked out. Then all names take the same steps, which do not show who those users are.
func (sub *Subject) claim(c *gate.Call, whose func(*gate.Read) (name string, _ error)) (cl claim, _ error) {
	err := c.View(func(r *gate.Read) error {
		name, err := whose(r)
		if err != nil {
			return err
		}
		a := r.Users.Get(name)
		cl = claim{name: name, account: a, settings: r.Settings}
		if f := failuresOf(r, name); f.LockedOut(r.Now) {
			cl.wait = pauseLeft(r, f, a)
			if len(r.Settings.NeverLockedOut) == 0 || cl.wait > pauseTime {
				who := sub.scopeFor(r, a)
				c.OnRefusal(func(w *gate.Write) { countFailure(w, who, name, a, pauseTime) })
				return errLockedOut(r, f)
			}
			if !NeverLockedOut(r, a) {
				cl.lockedOut = errLockedOut(r, f)
			}
		}
		if r.Settings.Directory.IsSet() && (a == nil || a.Directory != nil) {
			cl.directory = new(sub.dirsync.Client(r))
		}
		return nil
	})
	return cl, err
}

// prove checks a password. It does the work of one hash, whatever the name.
func (sub *Subject) prove(c *gate.Call, cl claim, password string) (p Proof, err error) {
	if cl.wait > 0 {
		background.Pause(c.Context(), cl.wait)
	}
	if len(password) > authn.MaxPasswordBytes {
		password = ""
	}
	var hash string
	switch a := cl.account; {
	case cl.lockedOut != nil:
		p.objection = cl.lockedOut
	case cl.directory != nil:
		p, err = sub.askDirectory(c, cl, password)
		if err != nil || p.entry != "" {
			return p, err
		}
	case a == nil:
		p.reason = api.Say("failure.unknown_user", "unknown user")
	case a.Directory != nil:
		p.reason = api.Say("failure.no_directory", "the account belongs to a directory, and none is set")
	case a.Password == "":
		p.reason = api.Say("failure.no_password", "no password is set")
	default:
		hash = a.Password
	}
	ok, rehash, err := sub.hasher.Verify(c.Context(), hash, password)
	if err != nil || !ok || password == "" {
		return p, err
	}
	p.against = hash
	if rehash {
		p.newHash, err = sub.hasher.Hash(c.Context(), password)
	}
	return p, err
}

// askDirectory also brings the account in line with the entry, or adds it.
func (sub *Subject) askDirectory(c *gate.Call, cl claim, password string) (Proof, error) {
	cannot := func(why string) Proof {
		return Proof{objection: api.NewError(api.NotSignedIn, "passwords.cannot_sign", "%s cannot sign in: %s", cl.name, why).WithHint("Ask an administrator.")}
	}
	person, err := cl.directory.SignIn(c.Context(), cl.name, password)
	switch refusal, refused := errors.AsType[*directory.Refusal](err); {
	case refused && refusal.RightPassword:
		if person != nil { // the sync may be unable to read what the refusal says
			_ = sub.dirsync.UpdateAccount(c, cl.directory.Directory, person) // the sign-in is refused either way
		}
		return cannot(refusal.Reason), nil
	case refused:
		return Proof{reason: api.Phrase{Text: refusal.Reason}}, nil
	case c.Context().Err() != nil:
		return Proof{}, c.Context().Err()
	case err != nil:
		// Nothing was judged, so nothing is counted. The cause goes into the record only.
		state := api.Say("directory.unreachable", "cannot be reached")
		if errors.Is(err, directory.ErrNothing) {
			state = api.Say("directory.empty", "answers with nothing")
		}
		c.Detail["reason"] = api.Say("failure.directory_unavailable", "the directory is unavailable: %v", err)
		return Proof{}, api.NewError(api.NotSignedIn, "passwords.company_directory",
			"the company directory %s, so the password was not checked", state).
			WithHint("Try again later, and tell an administrator. Local accounts still work.")
	}
	if err := sub.dirsync.UpdateAccount(c, cl.directory.Directory, person); api.Is(err, api.Invalid) {
		return cannot(err.Error()), nil
	} else if err != nil {
		return Proof{}, err
	}
	return Proof{entry: person.DN}, nil
}

// Accept judges a proof of the password of a, which is nil for an unknown name.
func Accept(w *gate.Write, who gate.User, name string, a *gate.Account, p Proof) error {
	switch err := checkLockOut(w, who, name, a); {
	case err != nil:
		return err
	case p.objection != nil:
		return p.objection
	case !p.holdsFor(a) && p.reason.IsZero():
		return wrongPassword(w, who, name, a, api.Say("failure.wrong_password", "wrong password"))
	case !p.holdsFor(a):
		return wrongPassword(w, who, name, a, p.reason)
	}
	return nil
}

// Claimed returns the account that somebody signs in as, or nil, and names it in the record.
func Claimed(r *gate.Read, typed string) *gate.Account {
	r.Entry.User, r.Entry.UserID = strings.TrimSpace(typed), ""
	a := r.Users.Get(r.Entry.User)
	if a != nil {
		r.Entry.User, r.Entry.UserID = a.Name, a.ID
	}
	return a
}

// ProveSignIn checks the password of a sign-in. If it is right, weakness says which rule for new passwords it breaks.
func (sub *Subject) ProveSignIn(c *gate.Call, name, password string) (p Proof, weakness *api.Error, err error) {
	cl, err := sub.claim(c, func(r *gate.Read) (string, error) {
		Claimed(r, name)
		return r.Entry.User, nil
	})
	if err != nil {
		return p, nil, err
	}
	p, err = sub.prove(c, cl, password)
	if p.against != "" {
		weakness = rulesFor(cl.settings, cl.account).Check(password)
	}
	return p, weakness, err
}

// LeastRefusalTime is for gate.Handler.PadRefusal. Where some names go to a directory and others do not,
// it makes their refusals take equally long: longer than a directory takes to say no.
func (sub *Subject) LeastRefusalTime(req *gate.Request) time.Duration {
	if dirsync.IsSet(req) && sub.hasher != authn.Cheap {
		return time.Second
	}
	return 0
}
