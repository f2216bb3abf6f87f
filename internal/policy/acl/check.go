package acl

import "strings"

// A Holding is a list that applies to a user: their own, or that of a role.
type Holding struct {
	*List
	Holder string
	// Active is false for a role that is held but not in use. It still denies.
	Active bool
}

// A Verdict names the entry that decides. The zero Verdict is that of no entry.
type Verdict struct {
	Allow            bool
	Holder, Resource string
}

// Denied reports whether a deny decides, as opposed to the lack of an allow.
func (v Verdict) Denied() bool { return !v.Allow && v.Holder != "" }

// A Checker decides one action for one user, on any number of resources.
type Checker struct {
	action   string
	holdings []Holding
	folders  map[string]Verdict
}

// NewChecker takes an action as Action returns it.
func NewChecker(action string, holdings []Holding) *Checker {
	return &Checker{action, holdings, map[string]Verdict{}}
}

// Check decides on a clean resource. A deny at or above it wins; otherwise it
// takes an allow at or above it.
func (c *Checker) Check(resource string) Verdict {
	var verdict Verdict
	if resource != Root {
		folder := parent(resource)
		var known bool
		verdict, known = c.folders[folder]
		if !known {
			verdict = c.Check(folder)
			c.folders[folder] = verdict
		}
	}
	if verdict.Denied() {
		return verdict
	}
	key := Key(resource)
	prefix := key + "\t"
	for _, h := range c.holdings {
		found, _ := h.withPrefix(key, prefix)
		for _, each := range found {
			spelt, allow, deny := each.fields()
			if c.hasAction(deny) {
				return Verdict{false, h.Holder, spelt}
			}
			if h.Active && spelt == resource && c.hasAction(allow) {
				verdict = Verdict{true, h.Holder, spelt}
			}
		}
	}
	return verdict
}

func (c *Checker) hasAction(actions string) bool {
	for action := range strings.SplitSeq(actions, ",") {
		if action == c.action || action == Any {
			return true
		}
	}
	return false
}
