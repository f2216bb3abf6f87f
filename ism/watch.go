package ism

import (
	"crypto/sha256"
	"encoding/hex"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

const longestWatch = 25 * time.Second

// A sighting is one look at what is watched.
type sighting struct {
	reply api.WatchReply
	user  string
	state state
	// lasts is how long the clock alone will leave the reply as it is.
	lasts time.Duration
	// news is closed when a module's part of the menu changes. It may be nil.
	news <-chan struct{}
	// note is a write that the look calls for, or nil.
	note func()
}

func (r *request) watch(req api.WatchRequest) (api.WatchReply, error) {
	for giveUp := time.Now().Add(longestWatch); ; req.Active = false {
		seen, err := r.look(req)
		left := time.Until(giveUp)
		if err != nil || seen.reply.Stamp != req.Since || left <= 0 {
			return seen.reply, err
		}
		changed, stop := r.ism.watchers.await(r.ism, names.Key(seen.user), seen.state)
		wait, news := min(seen.lasts, left), seen.news
		seen = sighting{} // thousands wait here, and need not each hold a menu
		select {
		case <-changed:
		case <-news:
		case <-time.After(wait):
		case <-r.ctx.Done():
			stop()
			return api.WatchReply{}, r.ctx.Err()
		}
		stop()
	}
}

func (r *request) look(req api.WatchRequest) (seen sighting, err error) {
	sight := func(c *call) sighting {
		if req.Launch != "" {
			return c.sightLaunch(req.Launch)
		}
		return c.sightSession(req)
	}
	err = r.view(func(c *call) error {
		seen = sight(c)
		digest := sha256.Sum256(encode(c.records, &seen.reply))
		seen.reply.Stamp, seen.state = hex.EncodeToString(digest[:12]), *c.state
		return nil
	})
	if err == nil && seen.note != nil {
		// A revocation must reach its program even if the disk is full.
		_ = r.update(func(c *call) error {
			if again := sight(c); again.note != nil {
				again.note()
			}
			return nil
		})
	}
	return seen, err
}

func (c *call) sightSession(req api.WatchRequest) sighting {
	seen := sighting{lasts: longestWatch}
	s := c.sessionOf(c.Token)
	if s == nil {
		seen.reply.Ended, seen.reply.Lapsed = "the login session is over", c.shutOut == nil
		return seen
	}
	seen.user = s.User
	if c.caller, seen.reply.Ended = c.resolve(s); seen.reply.Ended != "" {
		seen.reply.Lapsed = s.Ended != "" && !s.Ended.stopsPrograms()
		return seen
	}
	if c.shutOut != nil {
		seen.reply.Ended = c.shutOut.Message
		return seen
	}
	described := c.describe(c.caller)
	if seen.reply.Session = &described; !described.Locked && !described.MustChangePassword && !described.MustEnroll {
		c.sightMenu(&seen, req.Locale)
		c.sightPrompts(&seen, "", req.Locale)
	}
	nextMinute := c.now.Truncate(time.Minute).Add(time.Minute) // rules see no finer time
	for _, t := range []time.Time{nextMinute, c.subject.NextChange(), c.idlesAt(s), c.agesAt(s)} {
		if t.After(c.now) {
			seen.lasts = min(seen.lasts, t.Sub(c.now))
		}
	}
	if active := req.Active && c.drowsy(); active || c.now.Sub(s.Seen) > heartbeat {
		seen.note = func() {
			if s.Seen = c.now; active {
				s.LastActive = c.now
			}
			sessionTable.put(c.records, s.ID, s)
		}
	}
	return seen
}

func (c *call) sightLaunch(token string) sighting {
	seen := sighting{lasts: longestWatch}
	l := c.launchOf(token)
	if l == nil {
		// After a restore, say. Nobody decided to stop the program.
		seen.reply.Ended = "the ISM no longer knows this launch"
		return seen
	}
	s := c.sessionOfLaunch(l)
	reason := c.revoked(l, s)
	// Its own user's signing out is the one thing that stops an essential program.
	stop := reason != "" && (!l.Essential || s.Ended == endedByUser)
	seen.user, seen.reply = s.User, api.WatchReply{Ended: reason, Stop: stop}
	c.sightPrompts(&seen, l.ID, "")
	if reason == l.Revoked && !l.Lost && c.now.Sub(l.Seen) <= heartbeat {
		return seen
	}
	seen.note = func() {
		if l.Lost {
			c.record(l.about("launch.found", s), nil)
		}
		if reason != "" && reason != l.Revoked && s.Ended != endedByUser {
			c.record(l.about("launch.revoke", s), detail{"reason": reason, "stop": stop, "essential": l.Essential})
		}
		l.Seen, l.Lost, l.Revoked = c.now, false, reason
		launchTable.put(c.records, l.ID, l)
	}
	return seen
}
