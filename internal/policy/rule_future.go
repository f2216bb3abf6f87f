package policy

import (
	"slices"
	"time"
)

// RuleHoldsBefore reports whether the rule that applies to n holds at any time from
// the subject's moment until end, with the roles and the facts as they are now.
func (s *Subject) RuleHoldsBefore(n *Node, facts Facts, end time.Time) bool {
	if n.ruled == nil {
		return true
	}
	in, rule := s.inputs(facts, n.params), n.ruled.rule
	step, reads := time.Hour, rule.reads()
	readsClock := slices.ContainsFunc(reads.Fields, func(f Field) bool { return f.Variable == "time" })
	if reads.Has("time", "minute") {
		step = time.Minute
	}
	for {
		if holds, _ := rule.eval(in); holds || !in.now.Before(end) || !readsClock {
			return holds
		}
		in.now = in.now.Add(min(step, end.Sub(in.now)))
	}
}
