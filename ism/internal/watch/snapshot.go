package watch

import (
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/approvals"
	"github.com/icp/icp/ism/internal/background"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/launches"
	"github.com/icp/icp/ism/internal/sessions"
)

// A snapshot is one look at what is watched.
type snapshot struct {
	reply   api.WatchReply
	user    string
	version gate.Version
	// lasts is how long the reply stays the same if nobody changes anything.
	lasts time.Duration
	// menuChanged is closed when a module's part of the menu changes. It may be nil.
	menuChanged <-chan struct{}
	// write stores a sign of life or a revocation. It is nil if none is due.
	write func(*gate.Write, gate.User)
}

// changesAt shortens lasts to a time at which the clock changes the reply.
func (snap *snapshot) changesAt(now, t time.Time) {
	if t.After(now) {
		snap.lasts = min(snap.lasts, t.Sub(now))
	}
}

func (snap *snapshot) addPrompts(now time.Time, prompts []api.Prompt) {
	snap.reply.Prompts = prompts
	for _, p := range prompts {
		snap.changesAt(now, p.Expires)
	}
}

func (sub *Subject) ofSession(r *gate.Read, req api.WatchRequest) snapshot {
	snap := snapshot{lasts: longestWatch}
	s := sessions.ByToken(r, r.Token())
	if s == nil {
		snap.reply.Ended, snap.reply.Lapsed = "the login session is over", r.Machine.ShutOut == nil
		return snap
	}
	snap.user = s.User
	who, over := sessions.Resolve(r, s)
	switch {
	case !over.IsZero():
		snap.reply.Ended, snap.reply.Lapsed = over.Text, s.Ended != "" && !s.Ended.StopsPrograms()
		return snap
	case r.Machine.ShutOut != nil:
		snap.reply.Ended = r.Machine.ShutOut.Message
		return snap
	}
	described := sub.signin.Describe(r, who)
	snap.reply.Session = &described
	if !described.Locked && !described.MustChangePassword && !described.MustEnroll {
		var lasts time.Duration
		snap.reply.Menu, lasts, snap.menuChanged = sub.modules.WatchedMenu(r, who, req.Locale)
		snap.lasts = min(snap.lasts, lasts)
		snap.addPrompts(r.Now, approvals.OfPerson(r, who, req.Locale))
	}
	nextMinute := r.Now.Truncate(time.Minute).Add(time.Minute) // rules see no finer time
	for _, t := range []time.Time{nextMinute, policy.NextEnd(&who.Account.User, r.Now), sessions.IdlesAt(r, s), sessions.AgesAt(r, s)} {
		snap.changesAt(r.Now, t)
	}
	active := req.Active && sessions.UseDue(r, who)
	if active || r.Now.Sub(s.Seen) > background.Heartbeat {
		snap.write = func(w *gate.Write, owner gate.User) {
			s.Seen = w.Now
			if active {
				s.LastActive = w.Now
			}
			sessions.SaveQuietly(w, owner, s)
		}
	}
	return snap
}

func ofLaunch(r *gate.Read, token string) snapshot {
	snap := snapshot{lasts: longestWatch}
	l := launches.ByToken(r, token)
	if l == nil {
		// This happens after a restore, for example. Nobody decided to stop the program.
		snap.reply.Ended = "the ISM no longer knows this launch"
		return snap
	}
	s := launches.SessionOf(r, l)
	reason := launches.Revoked(r, l, s)
	// An essential program stops only when its own user signs out.
	stop := !reason.IsZero() && (!l.Essential || s.Ended == sessions.EndedByUser)
	snap.user, snap.reply = s.User, api.WatchReply{Ended: reason.Text, Stop: stop}
	snap.addPrompts(r.Now, approvals.OfLaunch(r, l.ID))
	if ends := launches.RunsOut(r, l, s); !ends.IsZero() && !stop {
		snap.reply.RunsOut = ends.In(r.Policy.Zone())
		snap.changesAt(r.Now, ends)
	}
	if reason.Text == l.Revoked && !l.Lost && r.Now.Sub(l.Seen) <= background.Heartbeat {
		return snap
	}
	snap.write = func(w *gate.Write, owner gate.User) {
		if l.Lost {
			w.Record(l.About("launch.found", s), nil)
		}
		if !reason.IsZero() && reason.Text != l.Revoked && s.Ended != sessions.EndedByUser {
			w.Record(l.About("launch.revoke", s), gate.Detail{"reason": reason, "stop": stop, "essential": l.Essential})
		}
		l.Seen, l.Lost, l.Revoked = w.Now, false, reason.Text
		launches.Save(w, owner, l)
	}
	return snap
}
