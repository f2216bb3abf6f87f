package policy

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/plain"
)

// ValuesRead says what the rules that decide n read, for somebody who asks why. It is empty if no rule is reached.
func (s *Subject) ValuesRead(n *Node, facts Facts) string {
	if !s.Granted(n) || s.isBarred() {
		return ""
	}
	return s.valuesRead(n.rules(), n, facts)
}

func (n *Node) rules() (rules []*Rule) {
	if n.ruled != nil {
		rules = append(rules, n.ruled.rule)
	}
	if n.dataRule != nil {
		rules = append(rules, n.dataRule)
	}
	return rules
}

func (s *Subject) valuesRead(rules []*Rule, n *Node, facts Facts) string {
	in := s.inputs(facts, n.params)
	in.user["roles"] = s.Active()
	var values []string
	for _, r := range rules {
		for _, f := range r.reads().Fields {
			name := f.Variable + "." + f.Name
			said := name + " is not set"
			if value, set := in.ResolveName(name); set {
				text, _ := json.Marshal(value) // it came from JSON
				said = name + " = " + plain.Clip(string(text), 200)
			}
			if f.Name != "" && !slices.Contains(values, said) {
				values = append(values, said)
			}
		}
	}
	if len(values) == 0 {
		return ""
	}
	return "the values read: " + strings.Join(values, "; ")
}

// UnsetAttributes returns, sorted, the attributes that the user lacks although a rule of something that they are granted
// reads them without has(). Such a rule cannot be evaluated, and denies.
func (s *Subject) UnsetAttributes() (unset []string) {
	rules := map[*Rule]bool{}
	s.policy.mu.Lock()
	for _, span := range s.allowed {
		for _, n := range s.policy.nodes[span.from:span.to] {
			for _, r := range n.rules() {
				rules[r] = true
			}
		}
	}
	s.policy.mu.Unlock()
	for r := range rules {
		reads := r.reads()
		for _, f := range reads.Fields {
			if _, has := s.User.Attributes[f.Name]; f.Variable == "user" && f.Name != "" && !has && !ReservedAttribute(f.Name) && !slices.Contains(reads.tested, f) {
				unset = append(unset, f.Name)
			}
		}
	}
	slices.Sort(unset)
	return slices.Compact(unset)
}

// Automatic returns the roles that the user holds only by their auto rules.
func (s *Subject) Automatic() []string {
	given := s.User.GivenRoles()
	return slices.DeleteFunc(slices.Clone(s.Held), func(role string) bool { return role == s.emergencyRole || slices.Contains(given, role) })
}
