package ism

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

// suppose returns the time and facts of a question that is only being tried.
func (c *call) suppose(given api.Circumstances) (time.Time, policy.Facts, error) {
	facts := policy.Facts{
		Station: cmp.Or(given.Station, c.origin.Station), IP: c.origin.IP,
		Asked: true, Form: given.Form, Data: given.Data,
	}
	if given.IP != "" {
		ip, err := netip.ParseAddr(strings.TrimSpace(given.IP))
		if err != nil {
			return c.now, facts, api.Errorf(api.Invalid, "%.64q is not an IP address", given.IP).At("ip")
		}
		facts.IP = ip.Unmap().String()
	}
	at, err := when.Start(given.At, c.now, c.policy.Zone())
	if err != nil {
		return c.now, facts, api.AsError(err).At("at")
	}
	if at.IsZero() {
		at = c.now
	}
	return at, facts, nil
}

// supposeUser is suppose for one user, with every role active.
func (c *call) supposeUser(name string, given api.Circumstances) (*policy.Subject, policy.Facts, error) {
	at, facts, err := c.suppose(given)
	if err != nil {
		return nil, facts, err
	}
	a, err := c.users.find(name)
	if err != nil {
		return nil, facts, err
	}
	return c.policy.Subject(&a.User, at), facts, nil
}

func (c *call) check(req api.CheckRequest) (api.Decision, error) {
	c.entry.Path, c.detail["user"] = req.Path, plain.Clip(req.User, 512)
	s, facts, err := c.supposeUser(req.User, req.Circumstances)
	if err != nil {
		return api.Decision{}, err
	}
	n := c.policy.Offered(strings.Trim(req.Path, "/"))
	if n == nil {
		return api.Decision{}, c.unknownPath(c.policy, req.Path).At("path")
	}
	d := s.Decide(n, facts)
	if narrowed, contested := s.InSession(nil); d.Allow && contested && !narrowed.Granted(n) {
		d.Reasons = append(d.Reasons, "a dynamic separation applies: that role must be the one chosen for the login session")
	}
	if d, err = c.decidedWithModule(d, s, n); err != nil {
		return api.Decision{}, err
	}
	if d.Allow && n.Guarded() {
		d.Reasons = append(d.Reasons, "each use also needs "+wanting(n.Safeguards()))
	}
	c.entry.Path, c.detail["allow"] = n.Path, d.Allow
	return d, nil
}

func (c *call) checkBatch(req api.CheckBatchRequest) ([]bool, error) {
	at, facts, err := c.suppose(req.Circumstances)
	if err != nil {
		return nil, err
	}
	checker := c.policy.Checker(func(name string) *api.User { return c.users.get(name).user() }, at, facts)
	answers := make([]bool, len(req.Questions))
	for i, q := range req.Questions {
		answers[i] = checker.Permits(q.User, q.Path)
	}
	c.detail["count"] = len(answers)
	return answers, nil
}

func (c *call) userMenu(req api.UserMenuRequest) ([]api.MenuItem, error) {
	s, facts, err := c.supposeUser(req.Name, req.Circumstances)
	if err != nil {
		return nil, err
	}
	return c.askedMenu("user "+s.User.ID, s, facts, req.Locale)
}

func (c *call) tryRule(req api.RuleTrial) (api.Decision, error) {
	rule, fault := policy.ParseRule(req.Rule, cmp.Or(req.Kind, api.NodeRule))
	if fault != nil {
		return api.Decision{}, fault
	}
	if req.User == "" {
		return api.Decision{Allow: true, Reasons: []string{"the rule is well formed"}}, nil
	}
	s, facts, err := c.supposeUser(req.User, req.Circumstances)
	if err != nil {
		return api.Decision{}, err
	}
	// An application that is not stored yet has the plant's parameters.
	return s.Try(rule, cmp.Or(c.policy.Node(req.App), c.policy.Node(api.BuiltInApp)), facts), nil
}

func (c *call) reportAccess(q api.AccessQuery) (api.List[api.UserAccess], error) {
	var none api.List[api.UserAccess]
	access := (*policy.Subject).Permissions
	if q.Path != "" {
		n, subtree := c.policy.Resolve(q.Path)
		if n == nil {
			return none, c.unknownPath(c.policy, q.Path).At("path")
		}
		nodes := n.Subtree()
		if c.entry.Path = n.Path; !subtree {
			nodes = nodes[:1]
		}
		access = func(s *policy.Subject) []*policy.Node {
			return slices.DeleteFunc(slices.Clone(nodes), func(n *policy.Node) bool { return !s.Granted(n) })
		}
	}
	var users []*rosterEntry
	if q.User == "" {
		users = c.everyUser()
	} else if a, err := c.users.find(q.User); err != nil {
		return none, err
	} else {
		users, c.detail["user"] = []*rosterEntry{{key: names.Key(a.Name), account: a}}, a.Name
	}
	list := paged(users, q.Page, func(e *rosterEntry) string { return e.key }, func(e *rosterEntry) api.UserAccess {
		return api.UserAccess{User: e.Name, Paths: paths(access(c.policy.Subject(&e.User, c.now)))}
	})
	list.Items, list.Total = slices.DeleteFunc(list.Items, func(a api.UserAccess) bool { return len(a.Paths) == 0 }), 0
	return list, nil
}
