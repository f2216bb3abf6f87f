package review

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/decision"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
)

// suppose returns the time and facts of a question that is only being tried.
func suppose(r *gate.Read, given api.Circumstances) (time.Time, policy.Facts, error) {
	facts := policy.Facts{
		Station: cmp.Or(given.Station, r.Origin.Station), IP: r.Origin.IP,
		Asked: true, Form: given.Form, Data: given.Data,
	}
	if given.IP != "" {
		ip, err := netip.ParseAddr(strings.TrimSpace(given.IP))
		if err != nil {
			return r.Now, facts, api.NewError(api.Invalid, "review.not_ip_address", "%.64q is not an IP address", given.IP).At("ip")
		}
		facts.IP = ip.Unmap().String()
	}
	at, err := when.Start(given.At, r.Now, r.Policy.Zone())
	if err != nil {
		return r.Now, facts, api.AsError(err).At("at")
	}
	if at.IsZero() {
		at = r.Now
	}
	return at, facts, nil
}

// supposeUser is suppose for one user, with every role active.
func supposeUser(r *gate.Read, name string, given api.Circumstances) (*policy.Subject, policy.Facts, error) {
	at, facts, err := suppose(r, given)
	if err != nil {
		return nil, facts, err
	}
	a, err := r.Users.Find(name)
	if err != nil {
		return nil, facts, err
	}
	return r.Policy.Subject(&a.User, at), facts, nil
}

func (sub *Subject) check(r *gate.Read, req api.CheckRequest) (api.Decision, error) {
	r.Entry.Path, r.Detail["user"] = req.Path, plain.Clip(req.User, 512)
	s, facts, err := supposeUser(r, req.User, req.Circumstances)
	if err != nil {
		return api.Decision{}, err
	}
	n := r.Policy.Offered(strings.Trim(req.Path, "/"))
	if n == nil {
		return api.Decision{}, r.UnknownPath(req.Path).At("path")
	}
	d := s.Decide(n, facts)
	if values := s.ValuesRead(n, facts); values != "" {
		d.Reasons = append(d.Reasons, values)
	}
	if req.At != "" {
		d.Reasons = append(d.Reasons, "this is today's policy and today's account, with only the clock set to "+
			s.Now().In(r.Policy.Zone()).Format("2006-01-02 15:04")+": it does not say what held or will hold then")
	}
	if narrowed, contested := s.InSession(nil); d.Allow && contested && !narrowed.Granted(n) {
		d.Reasons = append(d.Reasons, "a dynamic separation applies: that role must be the one chosen for the login session")
	}
	if d, err = sub.modules.AddVerdict(r, d, s, n); err != nil {
		return api.Decision{}, err
	}
	if d.Allow && n.Guarded() {
		d.Reasons = append(d.Reasons, "each use also needs "+decision.Wanting(n.Safeguards()).Text)
	}
	r.Entry.Path, r.Detail["allow"] = n.Path, d.Allow
	return d, nil
}

func checkBatch(r *gate.Read, req api.CheckBatchRequest) ([]bool, error) {
	at, facts, err := suppose(r, req.Circumstances)
	if err != nil {
		return nil, err
	}
	checker := r.Policy.Checker(func(name string) *api.User { return r.Users.Get(name).UserOrNil() }, at, facts)
	answers := make([]bool, len(req.Questions))
	for i, q := range req.Questions {
		answers[i] = checker.Permits(q.User, q.Path)
	}
	r.Detail["count"] = len(answers)
	return answers, nil
}

func (sub *Subject) userMenu(r *gate.Read, req api.UserMenuRequest) ([]api.MenuItem, error) {
	s, facts, err := supposeUser(r, req.Name, req.Circumstances)
	if err != nil {
		return nil, err
	}
	return sub.modules.AskedMenu(r, "user "+s.User.ID, s, facts, req.Locale)
}

func tryRule(r *gate.Read, req api.RuleTrial) (api.Decision, error) {
	rule, fault := policy.ParseRule(req.Rule, cmp.Or(req.Kind, api.NodeRule))
	if fault != nil {
		return api.Decision{}, fault
	}
	if req.User == "" {
		return api.Decision{Allow: true, Reasons: []string{"the rule is well formed"}}, nil
	}
	s, facts, err := supposeUser(r, req.User, req.Circumstances)
	if err != nil {
		return api.Decision{}, err
	}
	// An application that is not stored yet has the plant's parameters.
	return s.Try(rule, cmp.Or(r.Policy.Node(req.App), r.Policy.Node(api.BuiltInApp)), facts), nil
}

func reportAccess(r *gate.Read, q api.AccessQuery) (api.List[api.UserAccess], error) {
	var none api.List[api.UserAccess]
	access := (*policy.Subject).Permissions
	if q.Path != "" {
		n, subtree := r.Policy.Resolve(q.Path)
		if n == nil {
			return none, r.UnknownPath(q.Path).At("path")
		}
		nodes := n.Subtree()
		r.Entry.Path = n.Path
		if !subtree {
			nodes = nodes[:1]
		}
		access = func(s *policy.Subject) []*policy.Node {
			return slices.DeleteFunc(slices.Clone(nodes), func(n *policy.Node) bool { return !s.Granted(n) })
		}
	}
	var users []*gate.RosterEntry
	if q.User == "" {
		users = r.Roster()
	} else if a, err := r.Users.Find(q.User); err != nil {
		return none, err
	} else {
		users, r.Detail["user"] = []*gate.RosterEntry{{Key: names.Key(a.Name), Account: a}}, a.Name
	}
	list := listing.Page(users, q.Page, func(e *gate.RosterEntry) string { return e.Key }, func(e *gate.RosterEntry) api.UserAccess {
		return api.UserAccess{User: e.Name, Paths: policy.Paths(access(r.Policy.Subject(&e.User, r.Now)))}
	})
	list.Items, list.Total = slices.DeleteFunc(list.Items, func(a api.UserAccess) bool { return len(a.Paths) == 0 }), 0
	return list, nil
}
