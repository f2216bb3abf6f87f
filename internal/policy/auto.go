package policy

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"sync"

	"github.com/icp/icp/ism/api"
)

// fewAutoRoles is how many auto rules are evaluated for a user about as fast as the user's record is read.
const fewAutoRoles = 20

// autoRules are the auto rules of one version of the policy. They need no Source.
type autoRules struct {
	roles  []*role
	params func() map[string]any
	broken string
	digest func() [sha256.Size]byte // of all that decides, but the user
}

func (p Policy) autoRules() *autoRules {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.auto != nil {
		return p.auto
	}
	a, params := &autoRules{params: p.node(api.BuiltInApp).params}, p.shared.Params
	for _, name := range p.shared.AutoRoles {
		if r := p.role(name); r.auto == nil {
			a.broken = r.broken
		} else {
			a.roles = append(a.roles, r)
		}
	}
	a.digest = sync.OnceValue(func() [sha256.Size]byte {
		rules := map[string]string{}
		for _, r := range a.roles {
			rules[r.Name] = r.Auto
		}
		return sha256.Sum256(fmt.Appendf(nil, "%q %#v", rules, params))
	})
	if a.broken == "" {
		p.auto = a
	}
	return a
}

// give returns the roles whose rule is true of u.
func (a *autoRules) give(u *api.User) (roles []string) {
	in := &inputs{user: userFields(u), params: a.params}
	for _, r := range a.roles {
		if holds, _ := r.auto.eval(in); holds {
			roles = append(roles, r.Name)
		}
	}
	return roles
}

// An AutoMemo remembers which roles the auto rules gave to whom. It goes by what the rules say and read, so it
// stays right across transactions and versions of the policy. The zero value is empty.
type AutoMemo struct {
	mu    sync.Mutex
	roles map[autoKey]func() []string
}

type autoKey struct {
	rules [sha256.Size]byte
	user  string
}

// Remembering returns p keeping what its auto rules give in memo, if it has many.
func (p Policy) Remembering(memo *AutoMemo) Policy {
	if len(p.shared.AutoRoles) > fewAutoRoles {
		p.memo = memo
	}
	return p
}

// AutoCost returns how many rules are evaluated for each user who is not in the memo. It is zero without a memo.
func (p Policy) AutoCost() int {
	if p.memo == nil {
		return 0
	}
	return len(p.shared.AutoRoles)
}

// Later returns a function that works out u's automatic roles for the memo. The function reads no Source, so it may
// run outside the transaction. It is nil if there is nothing to do.
func (p Policy) Later(u *api.User) func() []string {
	if p.memo == nil {
		return nil
	}
	if roles, known := p.memo.entry(p.autoRules(), u); !known {
		return roles
	}
	return nil
}

func (m *AutoMemo) entry(a *autoRules, u *api.User) (roles func() []string, known bool) {
	seen := &api.User{Name: u.Name, FullName: u.FullName, Email: u.Email, Department: u.Department, Attributes: maps.Clone(u.Attributes)}
	key := autoKey{a.digest(), fmt.Sprintf("%q %q %q %q %#v", u.Name, u.FullName, u.Email, u.Department, u.Attributes)}
	m.mu.Lock()
	defer m.mu.Unlock()
	roles, known = m.roles[key]
	if !known {
		if m.roles == nil {
			m.roles = map[autoKey]func() []string{}
		}
		roles = sync.OnceValue(func() []string { return a.give(seen) })
		m.roles[key] = roles
	}
	return roles, known
}

// autoRoles returns the roles whose rule is true of u, and why that may be incomplete.
func (p Policy) autoRoles(u *api.User) (roles []string, broken string) {
	if len(p.shared.AutoRoles) == 0 {
		return nil, ""
	}
	a := p.autoRules()
	if p.memo == nil {
		return a.give(u), a.broken
	}
	give, _ := p.memo.entry(a, u)
	return give(), a.broken
}
