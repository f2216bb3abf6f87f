package offline

import (
	"bytes"
	"context"
	"maps"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/ism/api"
)

const refreshEvery = time.Minute

func (c *Conn) deriveKey(user, password string) cache.Key {
	if !c.weak {
		// The runtime would take minutes to return the hash's memory.
		defer time.AfterFunc(2*time.Second, debug.FreeOSMemory)
	}
	return cache.DeriveKey(c.folder.station, strings.TrimSpace(user), password, c.weak)
}

// updateLater changes the state in the background. It ignores errors: while
// the ISM answers, only `icp doctor` reports a problem with the folder.
func (c *Conn) updateLater(change func(*transaction)) <-chan struct{} {
	return c.folderQueue.add(func() {
		_ = c.transact(func(t *transaction) error {
			change(t)
			return nil
		})
	})
}

func (c *Conn) deliverSoon() {
	if !c.stationRefused.Load() && !c.deliveryDue.Swap(true) {
		c.ismQueue.add(func() {
			c.deliveryDue.Store(false)
			_ = c.deliver(c.lifetime, outageAwareConn{c}) // the next refresh tries again
		})
	}
}

// refreshSoon returns a channel that is closed once the caches are as the ISM has them now.
func (c *Conn) refreshSoon() <-chan struct{} {
	c.refreshed.Store(new(time.Now()))
	if c.refreshDue.Swap(true) {
		return c.ismQueue.add(nil)
	}
	return c.ismQueue.add(func() {
		c.refreshDue.Store(false)
		_ = c.refresh(c.lifetime, outageAwareConn{c}) // the next refresh tries again
	})
}

// refreshIfStale is called whenever the ISM has answered, which in a panel is
// twice a minute at least. So it needs no timer, and each command does it once.
func (c *Conn) refreshIfStale() {
	if last := c.refreshed.Load(); last == nil || time.Since(*last) > refreshEvery {
		c.refreshSoon()
	}
}

// refresh asks the ISM to renew or withdraw every cache here, whoever is signed in,
// and name the login sessions that an outage must not bring back.
func (c *Conn) refresh(ctx context.Context, ism api.Conn) error {
	var refs []api.OfflineRef
	unlocked := map[string][]byte{} // the sealed key of each login session of the ISM's, by its ID
	err := c.transact(func(t *transaction) error {
		for _, s := range t.Sessions {
			if s.Key != nil && !s.isOwn() {
				unlocked[s.ID] = s.Key
			}
		}
		for _, id := range slices.Sorted(maps.Keys(t.CachedUsers)) {
			refs = append(refs, t.CachedUsers[id].OfflineRef)
		}
		t.spooled = t.waiting() > 0
		return nil
	})
	for err == nil && len(refs) > 0 {
		asked := c.clocks()
		var reply api.OfflineReply
		reply, err = api.OfflineRefresh.Call(ctx, api.Client{Conn: ism},
			api.OfflineRefreshRequest{Caches: refs, Sessions: slices.Sorted(maps.Keys(unlocked))})
		if api.IsStationRefusal(err) {
			<-c.updateLater((*transaction).withdrawAll)
		}
		if err != nil || len(reply.Caches) == 0 {
			break
		}
		reply.Caches = reply.Caches[:min(len(reply.Caches), len(refs))]
		err = c.transact(func(t *transaction) error {
			t.syncClockAndTerms(reply, asked)
			for _, s := range t.Sessions {
				barred := reply.Barred
				if s.Interrupted { // it may only have lapsed, while its user worked offline
					barred = reply.Revoked
				}
				if slices.Contains(barred, s.ID) && bytes.Equal(s.Key, unlocked[s.ID]) { // and not unlocked since
					t.lockSession(s)
				}
			}
			for i, issued := range reply.Caches {
				// Another process may have been told something newer meanwhile.
				if h := t.CachedUsers[refs[i].UserID]; h != nil && h.Stamp == refs[i].Stamp && bytes.Equal(h.PublicKey, refs[i].PublicKey) {
					t.storeCache(issued)
				}
			}
			return nil
		})
		refs = refs[len(reply.Caches):]
	}
	return err
}

// requestCache asks the ISM to seal the cache of a login session's user to key from now on.
func (c *Conn) requestCache(token string, key cache.Key) {
	c.ismQueue.add(func() {
		asked := c.clocks()
		reply, err := api.OfflineKeep.Call(c.lifetime, api.Client{Conn: outageAwareConn{c}, Token: token, Unattended: true},
			api.OfflineKeepRequest{PublicKey: key.Public(), System: runtime.GOOS})
		if err == nil && len(reply.Caches) == 1 {
			<-c.updateLater(func(t *transaction) {
				t.syncClockAndTerms(reply, asked)
				t.storeCache(reply.Caches[0])
			})
		}
	})
}

// syncClockAndTerms stores the ISM's time and terms. It does not change a clock that
// is nearly right, so most refreshes need no write.
func (t *transaction) syncClockAndTerms(reply api.OfflineReply, asked Reading) {
	ismClock := setClock(reply.Now, asked)
	if (ismClock.Offset-t.Clock.Offset).Abs() > 2*time.Second || t.behind > 2*time.Second {
		ismClock.advance(t.conn.clocks())
		t.shiftTimes(ismClock.Time.Sub(t.now))
		t.Clock, t.now, t.behind = ismClock, ismClock.Time, 0
	}
	t.Terms, t.Unreached = reply.Terms, time.Time{}
}

// shiftTimes moves the stored times when the clock is corrected, so that
// the age of each stays the same.
func (t *transaction) shiftTimes(by time.Duration) {
	var times []*time.Time
	for _, s := range t.Sessions {
		times = append(times, &s.Authenticated, &s.CodeGiven, &s.LastActive, &s.Seen)
	}
	for _, l := range t.Launches {
		times = append(times, &l.Started, &l.Seen)
	}
	for _, f := range t.Failures {
		times = append(times, &f.Last, &f.Until, &f.Next)
	}
	for _, p := range t.Prompts {
		times = append(times, &p.Time, &p.Expires)
	}
	for _, at := range times {
		if !at.IsZero() {
			*at = at.Add(by)
		}
	}
}

func (t *transaction) storeCache(issued api.OfflineCache) {
	if issued.Withdrawn != "" {
		t.withdraw(issued.UserID, issued.Withdrawn)
		return
	}
	h := &cachedUser{issued}
	if old := t.CachedUsers[h.UserID]; old != nil {
		h.CodeStep = max(h.CodeStep, old.CodeStep)
		if old.Stamp != h.Stamp {
			// It may permit what is no longer permitted, so it goes even if the disk is full.
			_ = t.conn.folder.remove(old.file())
		}
	}
	h.Sealed = nil
	if issued.Sealed != nil && t.conn.folder.write(h.file(), issued.Sealed) != nil {
		h.Stamp = ""
	}
	t.CachedUsers[h.UserID] = h
}

func (t *transaction) withdrawAll() {
	for _, id := range slices.Sorted(maps.Keys(t.CachedUsers)) {
		t.withdraw(id, "the ISM no longer accepts this station")
	}
}

// withdraw deletes a user's cache, and ends the sessions that need it. Their programs
// are essential, so they run on.
func (t *transaction) withdraw(userID, why string) {
	if h := t.CachedUsers[userID]; h != nil {
		_ = t.conn.folder.remove(h.file()) // at once, which works on a full disk too
	}
	delete(t.CachedUsers, userID)
	delete(t.conn.opened, userID)
	for _, key := range t.sessionsInOrder() {
		switch s := t.Sessions[key]; {
		case s.UserID != userID || s.Ended != "":
		case s.isOwn() || s.Interrupted:
			t.endSession(s, "withdrawn", why)
		default:
			s.Key = nil
		}
	}
	for _, l := range t.Launches {
		if l.UserID == userID {
			l.Withdrawn = why
		}
	}
}
