package policy

import (
	"time"

	"github.com/icp/icp/ism/api"
)

// A Checker answers many questions about one version of the policy and the
// accounts, at one moment. It is not safe for concurrent use.
type Checker struct {
	policy Policy
	find   func(name string) *api.User
	now    time.Time
	facts  Facts
	users  map[string]checkedUser // as asked for, so that no name is folded twice
	nodes  map[string]checkedNode
}

// The entries copy what a decision needs, which saves it two cache misses.
type (
	checkedUser struct {
		allowed spans
		subject *Subject
	}
	checkedNode struct {
		number int32
		ruled  bool
		node   *Node
	}
)

// Checker returns a Checker that looks users up with find, which returns nil
// for an unknown one.
func (p Policy) Checker(find func(name string) *api.User, now time.Time, facts Facts) *Checker {
	return &Checker{p, find, now, facts, map[string]checkedUser{}, map[string]checkedNode{}}
}

// Permits reports whether user, with every role active, may use path. Once it
// has seen both, it allocates only to evaluate rules.
func (c *Checker) Permits(user, path string) bool {
	u, seen := c.users[user]
	if !seen {
		if record := c.find(user); record != nil {
			if s := c.policy.Subject(record, c.now); !s.isBarred() {
				u = checkedUser{s.allowed, s}
			}
		}
		c.users[user] = u
	}
	n, seen := c.nodes[path]
	if !seen {
		n.number = -1
		if node := c.policy.Node(path); node != nil {
			n = checkedNode{node.number, node.ruled != nil || node.dataRule != nil, node}
		}
		c.nodes[path] = n
	}
	return u.allowed.has(n.number) && (!n.ruled || u.subject.Permits(n.node, c.facts))
}
