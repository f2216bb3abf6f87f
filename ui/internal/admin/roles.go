package ui

import (
	"cmp"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

func rolePage(q query) task[api.List[api.Role]] {
	return ask(api.RoleList, api.RoleQuery{Page: q.Page, Search: q.search})
}

func roleSource() source {
	return source{noun: "role", page: paged(rolePage, func(r api.Role) option { return option{value: r.Name, note: purpose(r)} })}
}

// purpose is a role's description. The built-in ones have one even if nobody wrote it.
func purpose(r api.Role) string {
	return cmp.Or(r.Description, map[string]string{
		api.RoleAdmin:    "Administers all but the audit trail",
		api.RoleAuditor:  "Reads the audit trail",
		api.RoleEveryone: "Held by every user",
	}[r.Name])
}

func describeRole(r api.Role) []fact {
	return []fact{
		heading(r.Name), paragraph(purpose(r)), {},
		labelled("Inherits", r.Inherits...), labelled("Grants", r.Grants...), labelled("Denies", r.Denies...), labelled("Held if", r.Auto),
	}
}

func rolesList(s *seat) *list[api.Role] {
	l := &list[api.Role]{
		seat: s, name: "Roles", noun: "role", page: rolePage, live: true, detail: describeRole,
		columns: []column{{"Role", 20}, {"Inherits", 20}, {"Description", 38}},
		id:      func(r api.Role) string { return r.ID },
		cells:   func(r api.Role) []string { return []string{r.Name, strings.Join(r.Inherits, ", "), purpose(r)} },
	}
	l.actions = append(roleActions(s, func(r api.Role) string { return r.Name }),
		action[api.Role]{keys: "t", help: "inheritance tree", run: func() { s.open(inheritanceList(s)) }},
		action[api.Role]{keys: "s", help: "separations", needs: api.RightRoles, run: func() { s.open(separationsList(s)) }})
	return l
}

// roleActions serve any list whose rows are roles.
func roleActions[T any](s *seat, name func(T) string) []action[T] {
	return []action[T]{
		{keys: "enter", help: "grants", one: func(row T) { s.open(grantsList(s, api.Grant{Role: name(row)})) }},
		{keys: "a", help: "add", needs: api.RightRoles, run: func() { s.open(roleForm(s, api.Role{})) }},
		{keys: "e", help: "edit", needs: api.RightRoles, one: func(row T) {
			fetch(s, ask(api.RoleGet, api.Named{Name: name(row)}), func(r api.RoleDetail) { s.open(roleForm(s, r.Role)) })
		}},
		{keys: "m", help: "members", needs: api.RightRoles, one: func(row T) { s.open(membersList(s, name(row))) }},
		{keys: "d delete", help: "remove", needs: api.RightRoles, one: func(row T) {
			role := name(row)
			s.confirm("Remove the role "+role+"?", "Its members lose what it grants, and programs that they run by it stop.",
				"remove", func() { s.change(tell(api.RoleRemove, api.Named{Name: role}), "Removed "+role+".") })
		}},
	}
}

func roleForm(s *seat, role api.Role) *form {
	name := textField("name", "Name", role.Name).needed().explained("A job rather than a person, such as shift_lead.")
	description := textField("description", "Description", role.Description)
	inherits := picksField("inherits", "Inherits", role.Inherits, roleSource()).
		explained("This role also gets the grants and denies of these.")
	auto := newRuleEditor(s, api.AutoRule, "Held by all if", "", role.Auto)
	f := &form{seat: s, name: role.Name, fields: append([]*field{name, description, inherits}, auto.fields...)}
	edited := func() api.Role {
		r := role
		r.Name, r.Description, r.Inherits, r.Auto = name.trimmed(), description.trimmed(), inherits.items(), auto.rule()
		return r
	}
	if role.ID == "" {
		f.name, f.verb = "Add a role", "Add"
		f.submit = func() job { return tell(api.RoleAdd, api.RoleAddRequest{Role: edited()}) }
		f.done = func() { s.added(name.trimmed(), "Enter ticks what it may use, and m gives it members.") }
		return f
	}
	f.caution = func() task[string] { return mayStop(s, sweep{}, inherits, auto.fields[0]) }
	f.submit = func() job { return tell(api.RoleEdit, api.RoleEditRequest{Name: role.Name, Role: edited()}) }
	f.done = func() { s.say("Saved " + name.trimmed() + ".") }
	f.latest = reread(ask(api.RoleGet, api.Named{Name: role.Name}), func(r api.RoleDetail) *form { return roleForm(s, r.Role) })
	return f
}

func membersList(s *seat, role string) *list[api.UserInfo] {
	l := userRows(s, "Members of "+role, api.UserQuery{Role: role, Authorized: true})
	l.empty = "Nobody holds " + role + ". Press a to add members."
	l.columns = []column{{"User", 16}, {"Holds it", 30}, {"Full name", 20}, {"State", 12}}
	l.cells = func(u api.UserInfo) []string {
		how := "by another role or a rule"
		if i := names.Index(u.Roles, role); i >= 0 {
			until := s.clock(u.RoleUntil[u.Roles[i]])
			how = "assigned" + only(until != "", " until "+until)
		}
		return []string{u.Name, how, u.FullName, userState(u)}
	}
	l.actions = []action[api.UserInfo]{
		{keys: "a", help: "add members", run: func() { s.open(addMembersForm(s, role)) }},
		{keys: "d delete", help: "take the role away", when: func(u api.UserInfo) bool { return names.Has(u.Roles, role) },
			many: func(users []api.UserInfo) {
				who := userNames(users)
				s.confirm("Take "+role+" from "+several(who)+"?", ownAmong(s, who...)+"Programs that they run by it stop.", "take it", func() {
					l.change(tell(api.RoleUnassign, api.Assignment{Users: who, Role: role}), "Took "+role+" from "+several(who)+".")
				})
			}},
	}
	return l
}

func addMembersForm(s *seat, role string) *form {
	users := picksField("users", "Users", nil, userSource()).needed()
	until := textField("until role_until", "Until", "").orElse("for good").explained(whenAdvice)
	return &form{
		seat: s, name: "Add members", verb: "Add", fields: []*field{users, until},
		submit: func() job {
			return tell(api.RoleAssign, api.Assignment{Users: users.items(), Role: role, Until: api.When(until.trimmed())})
		},
		done: func() { s.say("Gave " + role + " to " + several(users.items()) + ".") },
	}
}

// An heirloom is a role at one of its places in the inheritance tree.
type heirloom struct {
	api.Role
	heir     string
	depth    int
	repeated bool // what it inherits is listed at an earlier place
}

// inheritance lists each role under those that inherit it. It descends from a
// role only once, or a lattice would grow exponentially.
func inheritance(roles []api.Role) []heirloom {
	byName, inherited, listed := map[string]api.Role{}, map[string]bool{}, map[string]bool{}
	for _, r := range roles {
		byName[names.Key(r.Name)] = r
		for _, name := range r.Inherits {
			inherited[names.Key(name)] = true
		}
	}
	var tree []heirloom
	var descend func(r api.Role, heir string, depth int)
	descend = func(r api.Role, heir string, depth int) {
		repeated := listed[r.Name] && len(r.Inherits) > 0
		tree, listed[r.Name] = append(tree, heirloom{r, heir, depth, repeated}), true
		for _, name := range r.Inherits {
			if below, ok := byName[names.Key(name)]; ok && !repeated {
				descend(below, r.Name, depth+1)
			}
		}
	}
	for _, r := range roles {
		if !inherited[names.Key(r.Name)] {
			descend(r, "", 0)
		}
	}
	return tree
}

func inheritanceList(s *seat) *list[heirloom] {
	return &list[heirloom]{
		seat: s, name: "Inheritance", about: "A role has all that the roles below it have.",
		load:    convert(everything(func(p api.Page) task[api.List[api.Role]] { return rolePage(query{Page: p}) }), inheritance),
		columns: []column{{"", 44}},
		id:      func(h heirloom) string { return h.heir + "/" + h.Name },
		depth:   func(h heirloom) int { return h.depth },
		cells:   func(h heirloom) []string { return []string{h.Name + only(h.repeated, " (as above)")} },
		detail:  func(h heirloom) []fact { return describeRole(h.Role) },
		actions: roleActions(s, func(h heirloom) string { return h.Name }),
	}
}
