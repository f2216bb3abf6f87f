package offline

import (
	"cmp"
	"slices"

	"github.com/icp/icp/internal/formats/cache"
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/decision"
	"github.com/icp/icp/internal/policy/webpath"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// The offline answers to a running program's questions.

// An asker is a running program, with its user as they are now.
type asker struct {
	*runningLaunch
	cache   *openCache
	node    *policy.Node
	subject *policy.Subject
}

// withAsker runs fn in a transaction, for a launch that still has its permission.
func (x *exchange) withAsker(fn func(*transaction, asker) error) error {
	return x.conn.transact(func(t *transaction) (err error) {
		a := asker{runningLaunch: x.conn.running[digest(x.token)]}
		switch {
		case x.outage != nil && (a.runningLaunch == nil || t.CachedUsers[a.UserID] == nil):
			return x.outage
		case a.runningLaunch == nil:
			return api.NewError(api.NotSignedIn, "offline.launch_over", "the launch is over").WithHint("Launch the program again from the panel.")
		}
		l, h := cmp.Or(t.Launches[digest(x.token)], a.launch), t.CachedUsers[a.UserID]
		why := cmp.Or(l.Withdrawn, "the cache is gone")
		if h != nil {
			if a.cache, err = t.open(h, a.key); err != nil {
				return api.NewError(api.Unavailable, "offline.cache_unavailable", "%v", err).
					WithHint("Launch the program again once the ISM is back.")
			}
			a.node = a.cache.policy.Node(l.Path)
			a.subject, _ = a.cache.policy.Subject(&a.cache.User, t.now).InSession(t.rolesOf(l))
			why = cmp.Or(a.revoked, t.revoked(l, a.cache, t.rolesOf(l)), a.subject.Barred().Text)
		}
		switch {
		case x.outage != nil && h != nil && a.node == nil: // essential, but of a kind that is not cached
			return x.outage
		case l.SignedOut:
			return api.NewError(api.NotSignedIn, "offline.login_session_over", "the login session is over: %s", signedOut).
				WithHint("Sign in, and launch the program again.")
		case why != "":
			return api.NewError(api.Denied, "launches.lost_permission", "%s has lost its permission: %s", l.Path, why).
				WithHint("Ask an administrator.")
		}
		return fn(t, a)
	})
}

// askWhoami gives no identity, since only the ISM has the key that signs one.
func (x *exchange) askWhoami(api.None) (who api.Asker, _ error) {
	err := x.withAsker(func(t *transaction, a asker) error {
		who = decision.Whoami(a.subject, a.node, a.cache.policy.Node(a.node.App.Name).Subtree()[1:], t.facts())
		return nil
	})
	return who, err
}

func (x *exchange) askCan(req api.CanRequest) (reply api.CanReply, _ error) {
	err := x.withAsker(func(t *transaction, a asker) error {
		path, err := decision.AskedPath(a.node.App, req)
		if err != nil {
			return err
		}
		r := a.newRecord(api.Check.Name)
		r.Path = path
		var n *policy.Node
		n, reply = t.can(a, req)
		if n != nil {
			r.Path = n.Path
		}
		if !reply.Allow && !reply.Needs.Reauth {
			_ = t.refuse(r, api.NewError(api.Denied, "programs.question_denied", "%s", reply.Reason)) // the reply carries the refusal
		}
		return nil
	})
	return reply, err
}

// can decides a program's question. The node is nil if there is none.
func (t *transaction) can(a asker, req api.CanRequest) (*policy.Node, api.CanReply) {
	n, d := decision.Can(a.cache.policy, a.subject, a.node.App, req, t.facts())
	switch {
	case !d.Allow || !n.Guarded():
		return n, decision.CanReply(d)
	case t.whyUnavailable(n) != "":
		return n, api.CanReply{Reason: t.whyUnavailable(n)}
	}
	return n, api.CanReply{Reason: n.Path + " needs its user's password", Needs: n.Safeguards()}
}

func (x *exchange) askConfig(req api.Named) (value api.Bytes, _ error) {
	err := x.withAsker(func(t *transaction, a asker) error {
		if err := t.checkSpareRoom(); err != nil {
			return err
		}
		r, given := a.newRecord(api.AskConfig.Name), a.cache.Launches[a.Path].Values
		i := slices.IndexFunc(given, func(v api.Secret) bool { return names.Same(v.Name, req.Name) })
		r.Detail.Name = plain.Clip(req.Name, 512)
		switch {
		case a.cache.policy.Subject(&a.cache.User, a.Started).Emergency() != nil && !a.subject.Permits(a.node, t.facts()):
			return t.refuse(r, api.NewError(api.Denied, "offline.emergency_access_run_out", "the emergency access for %s has run out", a.Path))
		case i < 0:
			return t.refuse(r, api.NewError(api.Denied, "offline.offline_cache_no_stored_value",
				"the offline cache has no stored value %.200q for %s", req.Name, a.Path).
				WithHint("A launch can ask for the values that its placeholders name, and those with a fixed path."))
		}
		r.Detail.Version, value.Data = given[i].Version, a.cache.Values[cache.ValueName(a.node.App.Name, req.Name)]
		t.record(r)
		return nil
	})
	return value, err
}

func (x *exchange) askLog(req api.LogRequest) (api.None, error) {
	return api.None{}, x.withAsker(func(t *transaction, a asker) error {
		if err := cmp.Or(req.Check(), t.checkSpareRoom()); err != nil {
			return err
		}
		r := a.newRecord(api.AskLog.Name)
		r.Detail = api.OfflineDetail{Action: req.Action, Object: req.Object, Detail: req.Detail}
		t.record(r)
		return nil
	})
}

// decideWeb lets a request through with no identity.
func (x *exchange) decideWeb(req api.WebRequest) (api.WebPass, error) {
	var unmark func(*transaction)
	err := x.withAsker(func(t *transaction, a asker) error {
		path, err := decision.PagePath(req)
		if err != nil {
			return err
		}
		r := a.newRecord(api.WebDecide.Name)
		r.Detail.Method, r.Detail.URL = plain.Clip(req.Method, 16), plain.Clip(req.Path, 1024)
		page, refusal := t.permitPage(a.subject, a.node, path)
		if err := decision.NoIcon(req, refusal); err != nil {
			return err
		}
		if refusal != nil {
			return t.refuse(r, refusal)
		}
		if !decision.FirstVisit(page, a.Path, a.opened) {
			return nil
		}
		if err := t.checkRoom(); err != nil {
			return err
		}
		r.Event, r.Path, a.opened = "web.open", page.Path, append(a.opened, page.Path)
		unmark = func(*transaction) {
			a.opened = slices.DeleteFunc(a.opened, func(path string) bool { return path == page.Path })
		}
		t.record(r)
		return nil
	})
	if err != nil && unmark != nil { // the record was not written
		<-x.conn.updateLater(unmark)
	}
	return api.WebPass{}, err
}

// permitPage returns the node that a path belongs to, if s may request it through a launch of launched.
func (t *transaction) permitPage(s *policy.Subject, launched *policy.Node, path webpath.Path) (*policy.Node, error) {
	nodes, outside := decision.PageNodes(launched, path)
	if outside != nil {
		return nil, outside
	}
	if refusal := decision.Page(s, launched, nodes, path, t.facts()); refusal != nil {
		return nil, refusal.Err
	}
	return nodes[0], nil
}
