package offline

import (
	"cmp"
	"fmt"
	"iter"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/internal/formats/exittoken"
	"github.com/icp/icp/internal/policy/decision"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// keepLostFor is how long a launch that was recorded as lost can still report its exit.
const keepLostFor = 30 * 24 * time.Hour

// A launch is a program whose exit has not been reported. The state has those
// that the station granted.
type launch struct {
	ID       string    `json:"id"`
	Path     string    `json:"path"`
	User     string    `json:"user"`
	UserID   string    `json:"user_id"`
	Session  string    `json:"session"`            // the digest of its token
	Recorded string    `json:"recorded,omitempty"` // the session's ID in records
	Roles    []string  `json:"roles,omitzero"`     // for when the session is gone
	Started  time.Time `json:"started"`
	Seen     time.Time `json:"seen"`

	Lost      bool   `json:"lost,omitempty"`
	SignedOut bool   `json:"signed_out,omitempty"`
	Withdrawn string `json:"withdrawn,omitempty"` // why its user last lost their cache
}

// A runningLaunch is a launch of this process, granted by the ISM or the station. It has
// its own copy of the cache's key, so its program gets answers while the session is locked.
type runningLaunch struct {
	*launch
	key    cache.Key
	opened []string // the other functions that its gateway has let through
	// emergency is the access under which the station granted it. The ISM knows that of its own launches.
	emergency string
	revoked   string // why the ISM last said that it has lost its permission
}

func (t *transaction) newLaunch(id, path string, s *session, token string) *launch {
	return &launch{
		ID: id, Path: path, User: s.User, UserID: s.UserID, Session: digest(token), Recorded: s.Recorded, Roles: s.Roles,
		Started: t.now, Seen: t.now,
	}
}

func (l *launch) newRecord(event string) api.OfflineRecord {
	return api.OfflineRecord{Event: event, User: l.User, UserID: l.UserID, Session: l.Recorded, Launch: l.ID, Path: l.Path}
}

func (t *transaction) launchesOf(session string) iter.Seq[*launch] {
	return func(yield func(*launch) bool) {
		for _, l := range t.Launches {
			if l.Session == session && !l.Lost && !yield(l) {
				return
			}
		}
		for _, r := range t.conn.running {
			if r.Session == session && !yield(r.launch) {
				return
			}
		}
	}
}

func (t *transaction) expireLaunches() {
	for _, r := range t.conn.running { // only this process knows the launches that the ISM granted to it
		if s := t.Sessions[r.Session]; s != nil && s.Ended == signedOut {
			r.SignedOut = true
		}
	}
	for _, key := range inOrder(t.Launches, func(l *launch) time.Time { return l.Started }) {
		switch l := t.Launches[key]; {
		case t.conn.running[key] != nil:
			if t.now.Sub(l.Seen) > heartbeat {
				l.Seen = t.now
			}
		case l.Lost && t.now.Sub(l.Seen) > keepLostFor:
			delete(t.Launches, key)
		case !l.Lost && t.now.Sub(l.Seen) > lostAfter:
			r := l.newRecord(api.LaunchExit.Name)
			r.Outcome, r.Detail.Lost, r.Detail.LastSeen, l.Lost = api.OutcomeFailed, true, l.Seen, true
			t.record(r)
		}
	}
}

func (x *exchange) launch(req api.LaunchRequest) (out api.Launch, _ error) {
	given := x.callerKey(req.Password)
	err := x.conn.transact(func(t *transaction) error {
		who, err := x.callerOf(t)
		if err = cmp.Or(err, t.checkRoom()); err != nil {
			return err
		}
		r := t.newRecord(who.session, api.LaunchStart.Name)
		r.Path = req.Path
		if who.blocked != nil {
			return t.refuse(r, who.blocked)
		}
		r.Detail.Emergency = emergencyOf(who.subject)
		if out, err = t.permitted(who, req, &r); err != nil {
			return t.refuse(r, err)
		}
		if who.cache.policy.Node(out.Path).Safeguards().Reauth {
			if err := t.reauthenticate(who, req.Password, given, &r); err != nil {
				return err
			}
		}
		out.ID, out.Args, out.Values = newID(), req.Args, slices.Clone(out.Values)
		out.Token, r.Launch, r.Detail.Args, r.Detail.Values = newToken(out.ID), out.ID, len(req.Args), map[string]int{}
		for i, v := range out.Values {
			out.Values[i].Data, r.Detail.Values[v.Name] = who.cache.Values[cache.ValueName(out.App, v.Name)], v.Version
		}
		l := t.newLaunch(out.ID, out.Path, who.session, x.token)
		t.Launches[digest(out.Token)], x.conn.running[digest(out.Token)] = l, &runningLaunch{launch: l, key: who.cache.key, emergency: r.Detail.Emergency}
		t.record(r)
		return nil
	})
	if err != nil {
		unrecorded := digest(out.Token)
		x.conn.updateLater(func(*transaction) { delete(x.conn.running, unrecorded) })
		return api.Launch{}, err
	}
	return out, nil
}

// requestApproval always fails: with the refusal of the launch if there is one, or else with the outage.
func (x *exchange) requestApproval(req api.LaunchRequest) (api.Prompt, error) {
	return api.Prompt{}, x.withCaller(func(t *transaction, who caller) error {
		r := t.newRecord(who.session, api.LaunchStart.Name)
		r.Path, req.System = req.Path, runtime.GOOS
		if _, err := t.permitted(who, req, &r); err != nil {
			return t.refuse(r, err)
		}
		return x.outage
	})
}

// permitted decides a launch as the ISM does, and completes its record r.
func (t *transaction) permitted(who caller, req api.LaunchRequest, r *api.OfflineRecord) (none api.Launch, _ error) {
	refusal := api.NewError(api.Denied, "offline.may_not_launch_while_ism",
		"%s may not launch %.200s while the ISM cannot be reached", who.User, req.Path).
		WithHint("Only essential applications work offline. `icp menu` shows yours.")
	n := who.cache.policy.Node(strings.Trim(req.Path, "/"))
	if n == nil || !n.App.Essential {
		r.Detail.Reason = "it is not one of the user's essential applications"
		return none, refusal
	}
	r.Path = n.Path
	if reason, err := decision.MayLaunch(who.subject, n, t.facts(), n.Path, refusal); err != nil {
		r.Detail.Reason = reason
		return none, err
	}
	if err := decision.Launchable(n, req.Args); err != nil {
		return none, err
	}
	out, cached := who.cache.Launches[n.Path]
	if !cached || req.System != runtime.GOOS {
		return none, api.NewError(api.Denied, "offline.cannot_launched_offline",
			"%s cannot be launched offline: %s", n.Path, cmp.Or(who.cache.Withheld[n.Path], "it is not in the cache")).
			WithHint("Launch it once the ISM is back.")
	}
	if out.Web == nil {
		return out, nil
	}
	_, start, err := decision.FirstPage(n)
	if err == nil {
		_, err = t.permitPage(who.subject, n, start.Path)
	}
	if err != nil {
		return none, err
	}
	return out, nil
}

// exited returns the digest of the launch that an exit names.
func (x *exchange) exited() string { return shortened(exittoken.Digest(x.token)) }

func (x *exchange) forgetExited() {
	x.conn.updateLater(func(*transaction) { delete(x.conn.running, x.exited()) })
}

func (x *exchange) exit(req api.ExitRequest) (reply api.ExitReply, _ error) {
	if x.outage != nil {
		x.forgetExited()
		return reply, x.outage // the launcher keeps the exit of one of the ISM's launches
	}
	err := x.conn.transact(func(t *transaction) error {
		l := t.Launches[x.exited()]
		if l == nil {
			return api.NewError(api.NotSignedIn, "launches.no_launch", "there is no such launch, or its exit is already recorded")
		}
		r := l.newRecord(api.LaunchExit.Name)
		r.Occurred = t.now
		if !req.Occurred.IsZero() { // a late report, timed by the wall clock
			r.Occurred = t.now.Add(-min(max(x.conn.clocks().Wall.Sub(req.Occurred), 0), t.now.Sub(l.Started)))
		}
		r.Detail = api.OfflineDetail{
			Status: &req.Status, Seconds: new(int(r.Occurred.Sub(l.Started).Seconds())),
			Stopped: plain.Clip(req.Stopped, 1024), Failure: plain.Clip(req.Failure, 1024), Lost: req.Lost,
		}
		if req.Lost || req.Failure != "" || req.Status != 0 && req.Stopped == "" {
			r.Outcome = api.OutcomeFailed
		}
		for _, file := range req.Saved {
			r.Detail.Discarded = append(r.Detail.Discarded, plain.Clip(file.Name, 200))
			reply.Notes = append(reply.Notes, fmt.Sprintf("What the program saved in %.200s was not kept, because it was launched offline.", file.Name))
		}
		t.record(r)
		delete(t.Launches, x.exited())
		delete(x.conn.running, x.exited())
		return nil
	})
	return reply, err
}

// revoked says why l has lost its permission, or returns "". As the ISM does for
// an essential launch, it decides as of the start, so that only somebody's edit counts.
func (t *transaction) revoked(l *launch, o *openCache, roles []string) string {
	subject, _ := o.policy.Subject(&o.User, l.Started).InSession(roles)
	if n := o.policy.Node(l.Path); n != nil && subject.Permits(n, t.facts()) {
		return ""
	}
	return l.User + " may no longer use " + l.Path
}

func (t *transaction) rolesOf(l *launch) []string {
	if s := t.Sessions[l.Session]; s != nil {
		return s.Roles
	}
	return l.Roles
}

// watchLaunch asks to stop a program only if its user has signed out, because the program is essential.
func (x *exchange) watchLaunch(t *transaction) (reply api.WatchReply, _ error) {
	l, r := t.Launches[digest(x.token)], x.conn.running[digest(x.token)]
	if r != nil {
		reply.Prompts = t.watchPrompts(r.launch)
	}
	switch {
	case r != nil && cmp.Or(l, r.launch).SignedOut:
		reply.Ended, reply.Stop = "the login session is over: "+signedOut, true
	case x.outage != nil && reply.Prompts != nil: // the ISM granted this launch, so only the ISM checks its permission
	case x.outage != nil:
		return reply, x.outage
	case l == nil || r == nil:
		reply.Ended = "the station no longer knows this launch"
	case t.CachedUsers[l.UserID] == nil:
		reply.Ended = l.Withdrawn
	default:
		if o, err := t.open(t.CachedUsers[l.UserID], r.key); err == nil { // an expired cache does not revoke a launch
			reply.Ended = t.revoked(l, o, t.rolesOf(l))
		}
	}
	return reply, nil
}
