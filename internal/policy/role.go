package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A role is a record with its own grants and denies compiled.
type role struct {
	*api.Role
	key            string
	entries        []string // Grants, after the rights of a built-in role
	grants, denies spans
	auto           *Rule
	broken         string // why the role may be incomplete
}

// BuiltInRoles returns the roles that every store starts with.
func BuiltInRoles() []api.Role {
	return []api.Role{{Name: api.RoleAdmin}, {Name: api.RoleAuditor}, {Name: api.RoleEveryone}}
}

// IsBuiltIn reports whether name is a built-in role's.
func IsBuiltIn(name string) bool {
	return names.Has([]string{api.RoleAdmin, api.RoleAuditor, api.RoleEveryone}, name)
}

func (p Policy) role(name string) *role {
	key := names.Key(name)
	if r := p.roles[key]; r != nil {
		return r
	}
	record := p.source.Role(name)
	if record == nil {
		return &role{Role: &api.Role{Name: name}, key: key, broken: fmt.Sprintf("the role %s is missing from the store", name)}
	}
	r := &role{Role: record, key: key, auto: p.rule(record.Auto, api.AutoRule)}
	for _, right := range builtInRights(key).List() {
		r.entries = append(r.entries, string(right))
	}
	r.entries = append(r.entries, record.Grants...)
	r.grants, r.denies, r.broken = p.coverBoth("the role "+record.Name, r.entries, record.Denies)
	if r.broken == "" {
		p.roles[key] = r
	}
	return r
}

func (p Policy) coverBoth(owner string, grantList, denyList []string) (grants, denies spans, broken string) {
	grants, noGrant := p.cover(grantList, false)
	denies, noDeny := p.cover(denyList, true)
	if missing := cmp.Or(noGrant, noDeny); missing != "" {
		broken = fmt.Sprintf("%s names %s, which is missing from the store", owner, missing)
	}
	return grants, denies, broken
}

// A roleSet is a set of roles closed under inheritance. Users with the same
// roles share one.
type roleSet struct {
	roles                   []*role // breadth first from the roots
	inheritedBy             []int   // for each, the position of a role that inherits it; -1 for a root
	grants, denies, allowed spans
	exceeded                []*api.Separation
	broken                  string
}

// roleSet returns the closure of roots and of the role that everyone holds.
func (p Policy) roleSet(roots []string) *roleSet {
	id := strings.Join(roots, "/")
	if f := p.roleSets[id]; f != nil {
		return f
	}
	f := &roleSet{}
	seen := map[string]bool{}
	add := func(list []string, inheritedBy int) {
		for _, name := range list {
			if r := p.role(name); !seen[r.key] {
				seen[r.key] = true
				f.roles, f.inheritedBy = append(f.roles, r), append(f.inheritedBy, inheritedBy)
			}
		}
	}
	add(roots, -1)
	add([]string{api.RoleEveryone}, -1)
	var counts map[*api.Separation]int
	for i := 0; i < len(f.roles); i++ {
		r := f.roles[i]
		add(r.Inherits, i)
		f.grants, f.denies = append(f.grants, r.grants...), append(f.denies, r.denies...)
		f.broken = cmp.Or(f.broken, r.broken)
		for _, s := range p.separations[r.key] {
			if counts == nil {
				counts = map[*api.Separation]int{}
			}
			counts[s]++
			if counts[s] == s.Max+1 {
				f.exceeded = append(f.exceeded, s)
			}
		}
	}
	f.grants, f.denies = f.grants.merged(), f.denies.merged()
	f.allowed = f.grants.minus(f.denies)
	if f.broken == "" {
		p.roleSets[id] = f
	}
	return f
}

func (f *roleSet) index(name string) int {
	key := names.Key(name)
	return slices.IndexFunc(f.roles, func(r *role) bool { return r.key == key })
}

func (f *roleSet) names() []string {
	list := make([]string, len(f.roles))
	for i, r := range f.roles {
		list[i] = r.Name
	}
	return list
}

// chain returns the roles through which the one at i is held, from a root down.
func (f *roleSet) chain(i int) []string {
	var chain []string
	for ; i >= 0; i = f.inheritedBy[i] {
		chain = append(chain, f.roles[i].Name)
	}
	slices.Reverse(chain)
	return chain
}

// Describe returns what follows from a role's record, except the roles that inherit it.
func (p Policy) Describe(record api.Role) api.RoleDetail {
	p.mu.Lock()
	f := p.roleSet([]string{record.Name})
	p.mu.Unlock()
	own := &roleSet{inheritedBy: make([]int, len(f.roles))} // f, less what comes only with everyone
	detail := api.RoleDetail{Role: record, BuiltIn: IsBuiltIn(record.Name), Inherited: []string{}, Access: []api.PathAccess{}}
	for i, r := range f.roles {
		if !names.Same(f.chain(i)[0], record.Name) {
			continue
		}
		own.roles, own.grants = append(own.roles, r), append(append(own.grants, r.grants...), r.denies...)
		if i > 0 {
			detail.Inherited = append(detail.Inherited, r.Name)
		}
	}
	for _, n := range p.inMenuOrder(own.grants.merged()) {
		i, entry := own.deciding(n, true)
		allowed := i < 0
		if allowed {
			i, entry = own.deciding(n, false)
		}
		detail.Access = append(detail.Access, api.PathAccess{Path: n.Path, Allow: allowed, Role: own.roles[i].Name, Entry: entry})
	}
	return detail
}

// deciding returns the position of the nearest role that denies, or grants, n,
// with its entry; or -1.
func (f *roleSet) deciding(n *Node, deny bool) (int, string) {
	for i, r := range f.roles {
		switch {
		case deny && r.denies.has(n.number):
			return i, covering(r.Denies, n, true)
		case !deny && r.grants.has(n.number):
			return i, covering(r.entries, n, false)
		}
	}
	return -1, ""
}

// covering returns the nearest of entries that covers n, or "". Stored entries
// spell their paths as the nodes do.
func covering(entries []string, n *Node, deny bool) string {
	for above := n; above != nil; above = above.parent {
		if (deny || above == n) && slices.Contains(entries, above.Path) {
			return above.Path
		}
		if all := above.Path + "/*"; slices.Contains(entries, all) {
			return all
		}
	}
	return ""
}
