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

// note changes the state behind a caller's back. While the ISM answers, trouble
// with the folder is nobody's but the doctor's.
func (c *Conn) note(change func(*turn)) <-chan struct{} {
	return c.atFolder.add(func() {
		_ = c.inTurn(func(t *turn) error {
			change(t)
			return nil
		})
	})
}

func (c *Conn) deliverSoon() {
	if !c.shutOut.Load() && !c.deliveryDue.Swap(true) {
		c.atISM.add(func() {
			c.deliveryDue.Store(false)
			_ = c.deliver(c.life, linked{c}) // or else with the next refresh
		})
	}
}

// refreshSoon returns a channel that is closed once the caches are as the ISM has them now.
func (c *Conn) refreshSoon() <-chan struct{} {
	c.refreshed.Store(new(time.Now()))
	if c.refreshDue.Swap(true) {
		return c.atISM.add(nil)
	}
	return c.atISM.add(func() {
		c.refreshDue.Store(false)
		_ = c.refresh(c.life, linked{c}) // or else at the next
	})
}

// refreshIfStale is called whenever the ISM has answered, which in a panel is
// twice a minute at least. So it takes no timer, and each command does it once.
func (c *Conn) refreshIfStale() {
	if last := c.refreshed.Load(); last == nil || time.Since(*last) > refreshEvery {
		c.refreshSoon()
	}
}

// refresh has the ISM renew or withdraw every cache here, whoever is signed in,
// and name the login sessions that an outage must not bring back.
func (c *Conn) refresh(ctx context.Context, ism api.Conn) error {
	var refs []api.OfflineRef
	unlocked := map[string][]byte{} // the sealed key of each login session of the ISM's, by its ID
	err := c.inTurn(func(t *turn) error {
		for _, s := range t.Sessions {
			if s.Key != nil && !s.isOwn() {
				unlocked[s.ID] = s.Key
			}
		}
		for _, id := range slices.Sorted(maps.Keys(t.Holders)) {
			refs = append(refs, t.Holders[id].OfflineRef)
		}
		t.spooled = t.waiting() > 0
		return nil
	})
	for err == nil && len(refs) > 0 {
		asked := c.read()
		var reply api.OfflineReply
		reply, err = api.OfflineRefresh.Call(ctx, api.Client{Conn: ism},
			api.OfflineRefreshRequest{Caches: refs, Sessions: slices.Sorted(maps.Keys(unlocked))})
		if api.IsStationRefusal(err) {
			<-c.note((*turn).withdrawAll)
		}
		if err != nil || len(reply.Caches) == 0 {
			break
		}
		reply.Caches = reply.Caches[:min(len(reply.Caches), len(refs))]
		err = c.inTurn(func(t *turn) error {
			t.meet(reply, asked)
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
				if h := t.Holders[refs[i].UserID]; h != nil && h.Stamp == refs[i].Stamp && bytes.Equal(h.PublicKey, refs[i].PublicKey) {
					t.take(issued)
				}
			}
			return nil
		})
		refs = refs[len(reply.Caches):]
	}
	return err
}

// keep has the cache of a login session's user sealed to key from now on.
func (c *Conn) keep(token string, key cache.Key) {
	c.atISM.add(func() {
		asked := c.read()
		reply, err := api.OfflineKeep.Call(c.life, api.Client{Conn: linked{c}, Token: token, Unattended: true},
			api.OfflineKeepRequest{PublicKey: key.Public(), System: runtime.GOOS})
		if err == nil && len(reply.Caches) == 1 {
			<-c.note(func(t *turn) {
				t.meet(reply, asked)
				t.take(reply.Caches[0])
			})
		}
	})
}

// meet takes the ISM's time and terms. It leaves a clock alone that is near
// enough, which spares most refreshes a write.
func (t *turn) meet(reply api.OfflineReply, asked Reading) {
	told := setClock(reply.Now, asked)
	if (told.Offset-t.Clock.Offset).Abs() > 2*time.Second || t.behind > 2*time.Second {
		told.advance(t.conn.read())
		t.shift(told.Time.Sub(t.now))
		t.Clock, t.now, t.behind = told, told.Time, 0
	}
	t.Terms, t.Unreached = reply.Terms, time.Time{}
}

// shift moves the times that were told by a clock that has been found wrong, so
// that what was a minute ago still is.
func (t *turn) shift(by time.Duration) {
	var times []*time.Time
	for _, s := range t.Sessions {
		times = append(times, &s.Authenticated, &s.CodeGiven, &s.LastActive, &s.Seen)
	}
	for _, l := range t.Launches {
		times = append(times, &l.Started, &l.Seen)
	}
	for _, f := range t.Failures {
		times = append(times, &f.Last, &f.Until)
	}
	for _, at := range times {
		if !at.IsZero() {
			*at = at.Add(by)
		}
	}
}

func (t *turn) take(issued api.OfflineCache) {
	if issued.Withdrawn != "" {
		t.withdraw(issued.UserID, issued.Withdrawn)
		return
	}
	h := &holder{issued}
	if old := t.Holders[h.UserID]; old != nil {
		if h.CodeStep = max(h.CodeStep, old.CodeStep); old.Stamp != h.Stamp {
			// It may permit what is no longer permitted, so it goes even if the disk is full.
			_ = t.conn.folder.remove(old.file())
		}
	}
	if h.Sealed = nil; issued.Sealed != nil && t.conn.folder.write(h.file(), issued.Sealed) != nil {
		h.Stamp = ""
	}
	t.Holders[h.UserID] = h
}

func (t *turn) withdrawAll() {
	for _, id := range slices.Sorted(maps.Keys(t.Holders)) {
		t.withdraw(id, "the ISM no longer accepts this station")
	}
}

// withdraw deletes a user's cache, and ends what rests on it. Their programs
// are essential, so they run on.
func (t *turn) withdraw(userID, why string) {
	if h := t.Holders[userID]; h != nil {
		_ = t.conn.folder.remove(h.file()) // at once, which works on a full disk too
	}
	delete(t.Holders, userID)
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
