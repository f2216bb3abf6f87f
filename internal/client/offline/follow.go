package offline

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// While the ISM answers, a station follows its login sessions and essential
// launches, so that it can continue them when an outage begins.

// prepare does what cannot wait for the ISM's answer.
func (x *exchange) prepare() {
	switch {
	case x.Op == api.Login.Name:
		// The key is likely to be needed, and takes as long as the ISM's own hash.
		x.conn.updateLater(func(t *transaction) {
			if len(t.CachedUsers) > 0 {
				go x.key()
			}
		})
	case x.Op == api.Watch.Name && !x.ofLaunch:
		active := decoded[api.WatchRequest](x.Body).Active
		x.updateSessionLater(func(t *transaction, s *session) { t.touch(s, active) })
	}
}

// updateSessionLater changes the caller's login session, if it is known here.
func (x *exchange) updateSessionLater(change func(*transaction, *session)) <-chan struct{} {
	return x.conn.updateLater(func(t *transaction) {
		if s := t.Sessions[digest(x.token)]; s != nil && s.Ended == "" {
			change(t, s)
		}
	})
}

// follow updates the state from the ISM's answer. It reports whether the station must answer the call instead.
func (x *exchange) follow(reply json.RawMessage, err error) (again bool) {
	c := x.conn
	if err != nil {
		x.followRefusal(err)
		return false
	}
	switch {
	case x.Op == api.Login.Name:
		x.followLogin(reply)
	case x.Op == api.Welcome.Name && decoded[api.WelcomeReply](reply).Refusal != nil:
		await(x.ctx, c.updateLater((*transaction).withdrawAll))
	case x.Op == api.LaunchExit.Name:
		x.forgetExited()
	case x.Op == api.Watch.Name:
		again = x.followWatch(decoded[api.WatchReply](reply))
	case x.token != "" && !x.ofLaunch:
		x.followSession(reply)
	}
	c.refreshIfStale()
	return again
}

// followRefusal refreshes the caches before the caller sees a refusal. Otherwise
// a refused user could disconnect the network and use an outdated cache.
func (x *exchange) followRefusal(err error) {
	refusal, ok := errors.AsType[*api.Error](err)
	if !ok || refusal.Code != api.NotSignedIn && refusal.Code != api.Denied || api.NeedsCode(err) || api.NeedsPassword(err) || api.NeedsApproval(err) {
		return
	}
	// A call with a password may be refused for the password alone. If the session is the cause, the refresh finds that.
	typed := decoded[struct{ Password, Current string }](x.Body)
	ofSession := refusal.Code == api.NotSignedIn && len(refusal.Field) == 0 && typed.Password+typed.Current == ""
	if x.Op == api.Logout.Name { // a session that has lapsed there may have programs here
		x.updateSessionLater(func(t *transaction, s *session) { t.signOut(s, digest(x.token)) })
	} else if ofSession && x.token != "" && !x.ofLaunch {
		x.updateSessionLater((*transaction).lockSession)
	}
	await(x.ctx, x.conn.refreshSoon())
	await(x.ctx, x.conn.folderQueue.add(nil))
}

func await(ctx context.Context, done <-chan struct{}) {
	select {
	case <-done:
	case <-ctx.Done():
	}
}

func (x *exchange) followLogin(data json.RawMessage) {
	c, req, reply := x.conn, decoded[api.LoginRequest](x.Body), decoded[api.LoginReply](data)
	described, key := reply.Session, x.key
	c.detached.Delete(reply.Token)
	c.stationRefused.Store(false)
	var covered bool // by a cache from an earlier sign-in
	if c.inUse() {
		<-c.updateLater(func(t *transaction) {
			covered = t.CachedUsers[described.UserID] != nil && t.CachedUsers[described.UserID].Stamp != ""
			// A new login session has passed the second factor. An unlock may not have.
			t.forgivePasswords(described.User)
			if req.Resume != reply.Token {
				delete(t.Failures, failuresKey(described.User))
			}
			if old := t.Sessions[digest(req.Resume)]; old != nil && old.UserID == described.UserID {
				t.reconnect(old)
				if req.Resume != reply.Token {
					t.endSession(old, "", "its user has signed in again")
				}
			}
		})
		defer c.refreshSoon()
	}
	if !reply.Cacheable {
		return
	}
	if !names.Same(req.Name, described.User) { // a directory may know other spellings
		key = func() cache.Key { return c.deriveKey(described.User, req.Password) }
	}
	c.used.Store(true)
	x.renewKey(reply.Token, key, !described.MustChangePassword && !described.MustEnroll, func(t *transaction) *session {
		s := &session{
			ID: described.ID, User: described.User, UserID: described.UserID, Panel: req.Panel, Roles: chosenIn(described),
			Started: described.Started, Authenticated: t.now, LastActive: t.now, Seen: t.now,
		}
		if old := t.Sessions[digest(reply.Token)]; req.Code != "" {
			s.CodeGiven = t.now
		} else if old != nil {
			s.CodeGiven = old.CodeGiven
		}
		t.Sessions[digest(reply.Token)] = s
		return s
	})
	if !covered { // the cache must exist when the sign-in returns
		await(x.ctx, c.folderQueue.add(nil))
		await(x.ctx, c.ismQueue.add(nil))
	}
}

// renewKey unlocks the session that find returns, with the key of a password that
// the ISM has just accepted. If wantCache is set, it requests a cache sealed to that key.
func (x *exchange) renewKey(token string, derive func() cache.Key, wantCache bool, find func(*transaction) *session) {
	c := x.conn
	c.folderQueue.add(func() {
		key := derive()
		err := c.transact(func(t *transaction) error {
			s := find(t)
			if s == nil {
				return errors.New("the login session is not known here")
			}
			if h := t.CachedUsers[s.UserID]; h != nil && !bytes.Equal(h.PublicKey, key.Public()) {
				t.withdraw(s.UserID, "the password has changed")
			}
			t.unlockSession(s, token, key)
			return nil
		})
		if err == nil && wantCache {
			c.requestCache(token, key)
		}
	})
}

// chosenIn returns the active roles of a session, or nil for all that may be.
func chosenIn(s api.Session) []string {
	if s.MustChooseRoles || !slices.ContainsFunc(s.Held, func(role string) bool { return !names.Has(s.Roles, role) }) {
		return nil
	}
	return append([]string{}, s.Chosen...)
}

// followSession follows a call that the ISM has granted to a login session.
func (x *exchange) followSession(reply json.RawMessage) {
	c := x.conn
	x.updateSessionLater(func(t *transaction, s *session) {
		t.reconnect(s)
		t.touch(s, !x.Unattended)
		switch x.Op {
		case api.SessionLock.Name:
			t.lockSession(s)
		case api.Logout.Name:
			t.signOut(s, digest(x.token))
		case api.Whoami.Name, api.Activate.Name:
			t.updateSession(s, decoded[api.Session](reply))
		case api.MFAConfirm.Name:
			if key, ok := t.keyOf(s, x.token); ok {
				s.CodeGiven = t.now
				c.requestCache(x.token, key)
			}
		case api.LaunchStart.Name:
			granted := decoded[struct {
				ID, Token, Path string
				Essential       bool
			}](reply)
			if key, ok := t.keyOf(s, x.token); ok && granted.Essential {
				c.running[digest(granted.Token)] = &runningLaunch{key: key, launch: t.newLaunch(granted.ID, granted.Path, s, x.token)}
			}
		case api.Passwd.Name:
			x.followPasswd(s.User)
		}
	})
}

func (x *exchange) followPasswd(user string) {
	derive := func() cache.Key { return x.conn.deriveKey(user, decoded[api.PasswdRequest](x.Body).New) }
	x.renewKey(x.token, derive, true, func(t *transaction) *session { return t.Sessions[digest(x.token)] })
}

// updateSession updates s from the ISM's description of it.
func (t *transaction) updateSession(s *session, described api.Session) {
	s.Roles = chosenIn(described)
	if described.Locked {
		t.lockSession(s)
	}
}

// followWatch detaches a login session that was used during an outage, but
// that the ISM has ended or locked because it saw no activity. The session stays
// on the screen, and launches nothing until its user signs in again.
func (x *exchange) followWatch(reply api.WatchReply) (detached bool) {
	c := x.conn
	if since := decoded[api.WatchRequest](x.Body).Since; reply.Stamp == since || x.token == "" {
		return false
	} else if reply.Ended != "" || reply.Session != nil && reply.Session.Locked {
		await(x.ctx, c.refreshSoon())
	} else if since != "" {
		c.refreshSoon()
	}
	if x.ofLaunch {
		await(x.ctx, c.updateLater(func(*transaction) {
			if r := c.running[digest(x.token)]; r != nil {
				r.revoked = reply.Ended
			}
		}))
		return false
	}
	noted := x.updateSessionLater(func(t *transaction, s *session) {
		switch barred := reply.Lapsed || reply.Session != nil && reply.Session.Locked; {
		case barred && s.Interrupted && s.Key != nil:
			c.detached.Store(x.token, true)
		case reply.Session == nil:
			t.reconnect(s)
			t.endSession(s, "", reply.Ended)
		default:
			t.reconnect(s)
			t.updateSession(s, *reply.Session)
		}
	})
	if reply.Session == nil || reply.Session.Locked {
		await(x.ctx, noted)
	}
	_, detached = c.detached.Load(x.token)
	return detached
}
