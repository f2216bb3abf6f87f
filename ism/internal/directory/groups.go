package directory

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

const groupFilter = "(|(objectClass=group)(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)" +
	"(objectClass=groupOfMembers)(objectClass=posixGroup))"

// giveRoles works out people's roles. For one person it searches up from them
// through the groups that list them. For many it reads the mapped groups down
// instead, unless the server will not list its groups.
func (l *connection) giveRoles(people []*Person, trustEmpty bool) error {
	if len(l.Groups) == 0 || len(people) == 0 {
		return nil
	}
	if shown, err := l.showsGroups(); err != nil {
		return err
	} else if !shown && !trustEmpty {
		for _, p := range people {
			p.RolesUnknown = len(p.memberOf) == 0
		}
	}
	groupsOf := l.searchUp
	if len(people) > 1 {
		if t, err := l.searchDown(func(*ldap.Entry) {}); err == nil {
			groupsOf = t.groupsOf
		} else if !isOverLimit(err) {
			return err
		}
	}
	roles := map[string][]string{} // by dnKey
	for dn, role := range l.Groups {
		key := dnKey(l.now(dn))
		roles[key] = append(roles[key], role)
	}
	for _, p := range people {
		groups, err := groupsOf(p)
		if err != nil {
			return err
		}
		p.Roles = nil
		for group := range groups {
			p.Roles = append(p.Roles, roles[group]...)
		}
		slices.Sort(p.Roles)
		p.Roles = slices.Compact(p.Roles)
	}
	return nil
}

// bases returns where groups are searched: group_base_dn, or else the whole of
// each tree that holds a mapped group, since groups seldom lie under the users.
func (l *connection) bases() (bases []string, _ error) {
	if l.GroupBaseDN != "" {
		return []string{l.GroupBaseDN}, nil
	}
	if l.groupBases != nil {
		return l.groupBases, nil
	}
	for dn := range l.Groups {
		base, err := l.treeOf(l.now(dn))
		if err != nil {
			return nil, err
		}
		if !slices.Contains(bases, base) {
			bases = append(bases, base)
		}
	}
	l.groupBases = bases
	return bases, nil
}

func (l *connection) showsGroups() (bool, error) {
	bases, err := l.bases()
	for _, base := range bases {
		if e, err := l.first(base, ldap.ScopeWholeSubtree, groupFilter, noAttributes); e != nil || err != nil {
			return e != nil, err
		}
	}
	return false, err
}

// searchGroups visits the groups that match any of terms.
func (l *connection) searchGroups(terms, attributes []string, visit func(*ldap.Entry)) error {
	bases, err := l.bases()
	for _, base := range bases {
		if err := l.searchAny(base, groupFilter, terms, attributes, visit); err != nil {
			return err
		}
	}
	return err
}

func (l *connection) missingGroups() (missing []string, _ error) {
	for _, dn := range slices.Sorted(maps.Keys(l.Groups)) {
		if e, err := l.first(l.now(dn), ldap.ScopeBaseObject, groupFilter, noAttributes); err != nil {
			return nil, err
		} else if e == nil {
			missing = append(missing, dn)
		}
	}
	return missing, nil
}

// searchUp returns the dnKey of each group that p is in, however indirectly.
func (l *connection) searchUp(p *Person) (map[string]bool, error) {
	groups := map[string]bool{}
	terms := []string{equals("member", p.DN), equals("uniqueMember", p.DN), equals("memberUid", p.Name)}
	if p.primaryGroup != "" {
		terms = append(terms, equals("objectSid", p.primaryGroup))
	}
	reach := func(dn string) {
		if key := dnKey(dn); !groups[key] {
			groups[key], terms = true, append(terms, equals("member", dn), equals("uniqueMember", dn))
		}
	}
	for _, dn := range p.memberOf {
		reach(dn)
	}
	for len(terms) > 0 {
		level := terms
		terms = nil
		if err := l.searchGroups(level, []string{noAttributes}, func(e *ldap.Entry) { reach(e.DN) }); err != nil {
			return nil, err
		}
	}
	return groups, nil
}

// A tree holds the mapped groups and all groups below them. It leads from a
// member to the dnKey of each group that lists it.
type tree map[member][]string

// A member has one of its fields set.
type member struct{ dn, uid, primaryGroup string }

// searchDown also visits each group of the tree.
func (l *connection) searchDown(visit func(group *ldap.Entry)) (tree, error) {
	unread := map[string]*ldap.Entry{}
	err := l.searchGroups([]string{"(objectClass=*)"}, []string{"objectSid", "groupType"}, func(e *ldap.Entry) { unread[dnKey(e.DN)] = e })
	if err != nil {
		return nil, err
	}
	t, queue := tree{}, []string{}
	for dn := range l.Groups {
		queue = append(queue, dnKey(l.now(dn)))
	}
	for ; len(queue) > 0; queue = queue[1:] {
		key, group := queue[0], unread[queue[0]]
		if group == nil {
			continue
		}
		delete(unread, key)
		visit(group)
		members, err := readMembers(func(attributes ...string) (*ldap.Entry, error) {
			return l.first(group.DN, ldap.ScopeBaseObject, groupFilter, attributes...)
		})
		if err != nil {
			return nil, err
		}
		if sid := group.GetEqualFoldRawAttributeValue("objectSid"); len(sid) > 0 {
			members = append(members, member{primaryGroup: string(sid)})
		}
		for _, m := range members {
			t[m] = append(t[m], key)
			if unread[m.dn] != nil {
				queue = append(queue, m.dn)
			}
		}
	}
	return t, nil
}

func (t tree) groupsOf(p *Person) (map[string]bool, error) {
	queue := slices.Concat(t[member{dn: dnKey(p.DN)}], t[member{uid: p.Name}], t[member{primaryGroup: p.primaryGroup}])
	for _, dn := range p.memberOf {
		queue = append(queue, dnKey(dn))
	}
	groups := map[string]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		if key := queue[0]; !groups[key] {
			groups[key], queue = true, append(queue, t[member{dn: key}]...)
		}
	}
	return groups, nil
}

// readMembers reads a group to its end. Active Directory gives a large one in
// parts, named as in "member;range=0-1499" and, last, "member;range=1500-*".
func readMembers(read func(attributes ...string) (*ldap.Entry, error)) (members []member, _ error) {
	for wanted, from := []string{"member", "uniqueMember", "memberUid"}, 0; wanted != nil; {
		e, err := read(wanted...)
		if err != nil || e == nil {
			return members, err
		}
		wanted = nil
		for _, a := range e.Attributes {
			name, span, ranged := strings.Cut(strings.ToLower(a.Name), ";range=")
			for _, value := range a.Values {
				m := member{uid: value}
				if name != "memberuid" {
					m = member{dn: dnKey(value)}
				}
				if m != (member{}) {
					members = append(members, m)
				}
			}
			if _, end, _ := strings.Cut(span, "-"); ranged && end != "*" {
				last, err := strconv.Atoi(end)
				if err != nil || last < from || last > maxEntries {
					return nil, fmt.Errorf("it gives the members of %s in a range %.32q that leads nowhere", e.DN, span)
				}
				from = last + 1
				wanted = []string{fmt.Sprintf("%s;range=%d-*", name, from)}
			}
		}
	}
	return members, nil
}
