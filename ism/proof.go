package ism

import (
	"cmp"
	"encoding/json"
	"errors"
	"time"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/authn"
	"github.com/icp/icp/ism/internal/directory"
)

// Checking a password takes two steps. Outside any transaction, prove does the
// slow work and gives nothing away. Inside one, accept judges the proof and
// counts a failure, so that guesses sent all at once are limited like any.

// A proof is what checking a password came to.
type proof struct {
	against string // the hash that the password matched
	entry   string // or the DN that the directory took it for
	newHash string // to store instead, if any

	reason    string     // why it is wrong, for the record
	objection *api.Error // a refusal that is not for a wrong password
}

// holdsFor reports whether the password was right, and is the account's still.
func (p proof) holdsFor(a *account) bool {
	switch {
	case a == nil:
		return false
	case a.Directory != nil:
		return p.entry != "" && p.entry == a.Directory.DN
	}
	return p.against != "" && p.against == a.Password
}

// A claim is what a transaction found out about a name, for prove.
type claim struct {
	name      string
	account   *account          // nil if there is none
	directory *directory.Client // set if the password is the directory's to judge
	wait      time.Duration     // for the caller's turn, in a lock-out
	lockedOut *api.Error        // set if the password is not to be judged
}

// claim refuses a name that is locked out at once, unless some users never are:
// then all go the same way, so that the way does not show who those are.
func (c *call) claim(name string, a *account) (claim, error) {
	cl := claim{name: name, account: a}
	if f := c.failuresOf(name); f.LockedOut(c.now) {
		if cl.wait = c.untilTurn(f, a); len(c.settings.NeverLockedOut) == 0 || cl.wait > turnEvery {
			return cl, c.checkLockOut(name, a)
		}
		if !c.neverLockedOut(a) {
			cl.lockedOut = c.errLockedOut(f)
		}
	}
	if c.settings.Directory.isSet() && (a == nil || a.Directory != nil) {
		cl.directory = new(c.directoryClient())
	}
	return cl, nil
}

// prove checks a password, with the work of one hash whoever is claimed.
func (r *request) prove(cl claim, password string) (p proof, err error) {
	if cl.wait > 0 {
		pause(r.ctx, cl.wait)
	}
	if len(password) > authn.MaxPasswordBytes {
		password = ""
	}
	var hash string
	switch a := cl.account; {
	case cl.lockedOut != nil:
		p.objection = cl.lockedOut
	case cl.directory != nil:
		if p, err = r.askDirectory(cl, password); err != nil || p.entry != "" {
			return p, err
		}
	case a == nil:
		p.reason = "unknown user"
	case a.Directory != nil:
		p.reason = "the account belongs to a directory, and none is set"
	case a.Password == "":
		p.reason = "no password is set"
	default:
		hash = a.Password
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

// askDirectory also brings the account in line with the entry, or adds it.
func (r *request) askDirectory(cl claim, password string) (proof, error) {
	cannot := func(why string) proof {
		return proof{objection: api.Errorf(api.NotSignedIn, "%s cannot sign in: %s", cl.name, why).WithHint("Ask an administrator.")}
	}
	person, err := cl.directory.SignIn(r.ctx, cl.name, password)
	switch refusal, refused := errors.AsType[*directory.Refusal](err); {
	case refused && refusal.RightPassword:
		return cannot(refusal.Reason), nil
	case refused:
		return proof{reason: refusal.Reason}, nil
	case r.ctx.Err() != nil:
		return proof{}, r.ctx.Err()
	case err != nil:
		// Nothing was judged, so nothing is counted. The cause is not for strangers.
		state := "cannot be reached"
		if errors.Is(err, directory.ErrNothing) {
			state = "answers with nothing"
		}
		r.detail["reason"] = plain.Clip("the directory is unavailable: "+err.Error(), 1024)
		return proof{}, api.Errorf(api.NotSignedIn, "the company directory %s, so the password was not checked", state).
			WithHint("Try again later, and tell an administrator. Local accounts still work.")
	}
	if err := r.ism.welcomeFromDirectory(r, cl.directory.Directory, person); api.Is(err, api.Invalid) {
		return cannot(err.Error()), nil
	} else if err != nil {
		return proof{}, err
	}
	return proof{entry: person.DN}, nil
}

// accept judges a proof of the password of a, which is nil for an unknown name.
func (c *call) accept(name string, a *account, p proof) error {
	switch err := c.checkLockOut(name, a); {
	case err != nil:
		return err
	case p.objection != nil:
		return p.objection
	case !p.holdsFor(a):
		return c.wrongPassword(name, a, cmp.Or(p.reason, "wrong password"))
	}
	return nil
}

// leastRefusal is longer than a directory takes to say no.
const leastRefusal = time.Second

// unhurried makes refusals take equally long where some names go to a
// directory and others do not. It waits after the failure is counted, or
// hanging up on a slow answer would be a free guess.
func unhurried(h handler) handler {
	return handler{h.Declaration, func(r *request) (json.RawMessage, error) {
		due := time.Now().Add(leastRefusal)
		reply, err := h.serve(r)
		if r.onRefusal != nil && r.ism.hasDirectory() && r.ism.hasher != authn.Cheap {
			pause(r.ctx, time.Until(due))
		}
		return reply, err
	}}
}
