package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
)

// Facts are what rules read besides the user, the clock and the parameters.
type Facts struct {
	Station, IP string
	// Asked is set for a program's question and for a check, to which data rules apply. The menu and a launch ignore them.
	Asked      bool
	Form, Data map[string]api.Value
}

// Permits reports whether the subject may use n.
func (s *Subject) Permits(n *Node, facts Facts) bool {
	return s.Granted(n) && !s.isBarred() && s.rulesHold(n, facts, func(string) {})
}

// Decide is Permits with its reasons.
func (s *Subject) Decide(n *Node, facts Facts) api.Decision {
	if why := s.Barred(); !why.IsZero() {
		return api.Decision{Reasons: []string{why.Text}}
	}
	d := api.Decision{Reasons: []string{s.explainGrant(n)}}
	d.Allow = s.Granted(n) && s.rulesHold(n, facts, func(reason string) { d.Reasons = append(d.Reasons, reason) })
	return d
}

func (s *Subject) rulesHold(n *Node, facts Facts, addReason func(reason string)) bool {
	if n.ruled == nil && n.dataRule == nil {
		return true
	}
	in := s.inputs(facts, n.params)
	holds := func(r *Rule, what string) bool {
		d := r.decide(in, what)
		addReason(d.Reasons[0])
		return d.Allow
	}
	if n.ruled != nil && !holds(n.ruled.rule, "the rule at "+n.ruled.Path) {
		return false
	}
	return !facts.Asked || n.dataRule == nil || holds(n.dataRule, "the data rule at "+n.Path)
}

func (s *Subject) explainGrant(n *Node) string {
	user := s.User.Name
	through := func(f *roleSet, i int) string {
		chain := f.chain(i)
		if !slices.Contains(s.User.GivenRoles(), chain[0]) && f.roles[f.index(chain[0])].auto != nil {
			chain[0] += " (automatic)"
		}
		return user + " → " + strings.Join(chain, " → ")
	}
	if entry := covering(s.User.Denies, n, true); entry != "" {
		return fmt.Sprintf("the user %s has a deny of %s", user, entry)
	}
	if i, entry := s.held.deciding(n, true); i >= 0 {
		return fmt.Sprintf("the role %s denies %s: %s", s.held.roles[i].Name, entry, through(s.held, i))
	}
	if entry := covering(s.User.Grants, n, false); entry != "" {
		return fmt.Sprintf("the user %s has a grant of %s", user, entry)
	}
	if i, entry := s.active.deciding(n, false); i >= 0 {
		return fmt.Sprintf("the role %s grants %s: %s", s.active.roles[i].Name, entry, through(s.active, i))
	}
	if i, entry := s.held.deciding(n, false); i >= 0 {
		return fmt.Sprintf("the role %s grants %s, but is not active", s.held.roles[i].Name, entry)
	}
	if name := s.expiredGranting(n); name != "" {
		return fmt.Sprintf("the role %s would grant %s, but its assignment ended at %s",
			name, n.Path, s.User.RoleUntil[name].In(s.policy.Zone()).Format("2006-01-02 15:04"))
	}
	return fmt.Sprintf("no grant covers %s: %s holds %s", n.Path, user, strings.Join(s.Authorized(), ", "))
}

func (s *Subject) expiredGranting(n *Node) string {
	s.policy.mu.Lock()
	defer s.policy.mu.Unlock()
	for _, name := range s.User.Roles {
		if !s.Holds(name) && s.policy.roleSet([]string{name}).allowed.has(n.number) {
			return name
		}
	}
	return ""
}

// Try decides a rule that is not stored, with the parameters of n's application.
func (s *Subject) Try(r *Rule, n *Node, facts Facts) api.Decision {
	holds, err := r.eval(s.inputs(facts, n.params))
	d := r.explain("the rule", holds, err)
	if values := s.valuesRead([]*Rule{r}, n, facts); values != "" {
		d.Reasons = append(d.Reasons, values)
	}
	if err != nil {
		d.RuleError = err.Error()
	}
	return d
}
