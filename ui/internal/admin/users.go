package ui

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
)

func userPages(filter api.UserQuery) func(query) task[api.List[api.UserInfo]] {
	return func(q query) task[api.List[api.UserInfo]] {
		req := filter
		req.Page, req.Search, req.Skip = q.Page, q.search, q.skip
		return ask(api.UserList, req)
	}
}

func userSource() source {
	return source{noun: "user", seeks: true, page: paged(userPages(api.UserQuery{}), func(u api.UserInfo) option {
		return option{value: u.Name, note: u.FullName}
	})}
}

// userField is picked from a list by those who may list users, and typed by the rest.
func userField(s *seat, key, label, value string) *field {
	if s.may(api.RightUsers, api.RightRoles) {
		return pickField(key, label, value, userSource())
	}
	return textField(key, label, value)
}

func userNames(users []api.UserInfo) []string {
	return each(users, func(u api.UserInfo) string { return u.Name })
}

func userState(u api.UserInfo) string {
	switch {
	case u.Locked:
		return "locked"
	case u.Expired:
		return "expired"
	case u.Directory != nil:
		return only(u.Directory.Disabled != "", "disabled")
	case !u.HasPassword:
		return "no password"
	}
	return ""
}

// userRows is a list of users that has no actions yet.
func userRows(s *seat, title string, filter api.UserQuery) *list[api.UserInfo] {
	return &list[api.UserInfo]{
		seat: s, name: title, noun: "user", page: userPages(filter), seeks: true, live: true,
		columns: []column{{"User", 15}, {"Full name", 21}, {"Roles", 17}, {"State", 12}, {"Department", 13}},
		id:      func(u api.UserInfo) string { return u.ID },
		cells: func(u api.UserInfo) []string {
			return []string{u.Name, u.FullName, strings.Join(u.GivenRoles(), ", "), userState(u), u.Department}
		},
		tone: func(u api.UserInfo) tone {
			if u.Locked || u.Expired || u.Directory != nil && u.Directory.Disabled != "" {
				return warning
			}
			return normal
		},
		detail: func(u api.UserInfo) []fact { return describeUser(s, u) },
	}
}

func describeUser(s *seat, u api.UserInfo) []fact {
	roles := each(u.Roles, func(role string) string {
		return role + only(!u.RoleUntil[role].IsZero(), " until "+s.clock(u.RoleUntil[role]))
	})
	facts := []fact{
		heading(u.Name + only(u.FullName != "", " · "+u.FullName)), {},
		{label: "State", text: userState(u), tone: warning}, labelled("Roles", roles...), labelled("Expires", s.clock(u.Expires)),
		labelled("In emergency", u.EmergencyRoles...), labelled("Department", u.Department), labelled("E-mail", u.Email),
		labelled("Own grants", u.Grants...), labelled("Own denies", u.Denies...), labelled("Second factor", only(u.SecondFactor, "enrolled")),
	}
	if d := u.Directory; d != nil {
		facts = append(facts, labelled("Directory", cmp.Or(d.Disabled, d.DN, "not found yet")), labelled("From groups", d.Roles...),
			fact{label: "Withheld", text: strings.Join(d.Withheld, ", "), tone: warning})
	}
	for _, name := range slices.Sorted(maps.Keys(u.Attributes)) {
		facts = append(facts, labelled(name, u.Attributes[name].String()))
	}
	return facts
}

func usersList(s *seat) *list[api.UserInfo] {
	l := userRows(s, "Users", api.UserQuery{})
	l.actions = []action[api.UserInfo]{
		{keys: "enter e", help: "edit", one: func(u api.UserInfo) {
			fetch(s, ask(api.UserGet, api.Named{Name: u.Name}), func(u api.UserDetail) { s.open(editUserForm(s, u.User)) })
		}},
		{keys: "a", help: "add", run: func() { s.open(addUserForm(s)) }},
		{keys: "f", help: "reset second factor", when: func(u api.UserInfo) bool { return u.SecondFactor }, one: func(u api.UserInfo) { askToResetSecondFactor(s, u) }},
		{keys: "p", help: "password", when: func(u api.UserInfo) bool { return u.Directory == nil }, one: func(u api.UserInfo) { s.open(resetPasswordForm(s, u.Name)) }},
		{keys: "r", help: "roles", many: func(users []api.UserInfo) { s.open(assignForm(l, userNames(users))) }},
		{keys: "l", help: "lock", many: func(users []api.UserInfo) {
			who := userNames(users)
			s.confirm("Lock "+several(who)+"?", ownAmong(s, who...)+"They are signed out at once, their programs stop, and they cannot sign in until an administrator unlocks them.",
				"lock", func() { l.change(tell(api.UserLock, api.Users{Names: who}), "Locked "+several(who)+".") })
		}},
		{keys: "u", help: "unlock", many: func(users []api.UserInfo) {
			who := userNames(users)
			l.change(tell(api.UserUnlock, api.Users{Names: who}), "Unlocked "+several(who)+".")
		}},
		{keys: "d delete", help: "remove", many: func(users []api.UserInfo) {
			who := userNames(users)
			s.confirm("Remove "+several(who)+"?", ownAmong(s, who...)+"Their programs stop, and this cannot be undone. The audit trail keeps what they did. To bar somebody for a while, lock them instead.",
				"remove", func() { l.change(tell(api.UserRemove, api.Users{Names: who}), "Removed "+several(who)+".") })
		}},
		{keys: "I", help: "import a file", run: func() { s.openWithFiles(importForm(s)) }},
		{keys: "m", help: "their menu", one: func(u api.UserInfo) { s.open(userMenuList(s, u.Name)) }},
		{keys: "w", help: "why", one: func(u api.UserInfo) { s.open(whyForm(s, u.Name, "")) }},
		{keys: "t", help: "grants of their own", needs: api.RightRoles, quiet: true, one: func(u api.UserInfo) {
			s.open(grantsList(s, api.Grant{User: u.Name}))
		}},
	}
	return l
}

// userMenuList shows the menu that a user would see now.
func userMenuList(s *seat, user string) *list[api.MenuItem] {
	return &list[api.MenuItem]{
		seat: s, name: "Menu of " + user, about: "What " + user + " would see here and now.",
		empty:   "Nothing. Give " + user + " a role, and tick that role's grants under Roles.",
		load:    askItems(api.UserMenu, api.UserMenuRequest{Name: user, MenuRequest: api.MenuRequest{Locale: s.panel.locale}}),
		columns: []column{{"", 40}, {"", 36}},
		id:      func(item api.MenuItem) string { return item.Path },
		depth:   func(item api.MenuItem) int { return depthOf(item.Path) },
		cells:   func(item api.MenuItem) []string { return []string{item.Title, item.Path} },
		actions: []action[api.MenuItem]{{keys: "enter w", help: "why", one: func(item api.MenuItem) {
			why(s, api.CheckRequest{Question: api.Question{User: user, Path: item.Path}})
		}}},
	}
}

func askToResetSecondFactor(s *seat, u api.UserInfo) {
	s.confirm("Reset the second factor of "+u.Name+"?", "Their password alone then lets them in, to enrol anew. Make sure that it is really they who ask.",
		"reset it", func() { s.change(tell(api.MFAReset, api.Named{Name: u.Name}), u.Name+" has no second factor now.") })
}
