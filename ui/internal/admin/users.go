package admin

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

func userPages(filter api.UserQuery) func(widget.Query) task.Task[api.List[api.UserInfo]] {
	return func(q widget.Query) task.Task[api.List[api.UserInfo]] {
		req := filter
		req.Page, req.Search, req.Skip = q.Page, q.Search, q.Skip
		return task.Call(api.UserList, req)
	}
}

func userSource() widget.Source {
	return widget.Source{Noun: "user", Seekable: true, Page: widget.Paged(userPages(api.UserQuery{}), func(u api.UserInfo) widget.Option {
		return widget.Option{Value: u.Name, Note: u.FullName}
	})}
}

// userField offers a list of users, or a text field to a user who may not list users.
func userField(s *session.Session, key, label, value string) *widget.Field {
	if s.May(api.RightUsers, api.RightRoles) {
		return widget.PickField(key, label, value, userSource())
	}
	return widget.TextField(key, label, value)
}

func userNames(users []api.UserInfo) []string {
	return widget.Map(users, func(u api.UserInfo) string { return u.Name })
}

func userState(u api.UserInfo) string {
	switch {
	case u.Locked:
		return "locked"
	case u.Expired:
		return "expired"
	case u.Directory != nil:
		return phrase.If(u.Directory.Disabled != "", "disabled")
	case !u.HasPassword:
		return "no password"
	}
	return ""
}

// userRows is a list of users that has no actions yet.
func userRows(s *session.Session, title string, filter api.UserQuery) *widget.List[api.UserInfo] {
	return &widget.List[api.UserInfo]{
		Stack: s.Stack, Name: title, Noun: "user", Page: userPages(filter), Seekable: true, Live: true,
		Columns: []widget.Column{{Title: "User", Width: 15}, {Title: "Full name", Width: 21}, {Title: "Roles", Width: 17}, {Title: "State", Width: 12}, {Title: "Department", Width: 13}},
		ID:      func(u api.UserInfo) string { return u.ID },
		Cells: func(u api.UserInfo) []string {
			return []string{u.Name, u.FullName, strings.Join(append(u.GivenRoles(), u.AutomaticRoles...), ", "),
				cmp.Or(userState(u), phrase.If(len(u.UnsetAttributes) > 0, "unset value")), u.Department}
		},
		Style: func(u api.UserInfo) widget.Style {
			if u.Locked || u.Expired || u.Directory != nil && u.Directory.Disabled != "" {
				return widget.Warning
			}
			return widget.Normal
		},
		Detail: func(u api.UserInfo) []widget.Block { return describeUser(s, u) },
	}
}

func describeUser(s *session.Session, u api.UserInfo) []widget.Block {
	roles := widget.Map(u.Roles, func(role string) string {
		return role + phrase.If(!u.RoleUntil[role].IsZero(), " until "+s.FormatTime(u.RoleUntil[role]))
	})
	blocks := []widget.Block{
		widget.Heading(u.Name + phrase.If(u.FullName != "", " · "+u.FullName)), {},
		{Label: "State", Text: userState(u), Style: widget.Warning}, widget.Labelled("Roles", roles...), widget.Labelled("Automatic", u.AutomaticRoles...),
		widget.Labelled("Expires", s.FormatTime(u.Expires)), widget.Labelled("In emergency", u.EmergencyRoles...), widget.Labelled("Department", u.Department), widget.Labelled("E-mail", u.Email),
		widget.Labelled("Own grants", u.Grants...), widget.Labelled("Own denies", u.Denies...), widget.Labelled("Second factor", phrase.If(u.SecondFactor, "enrolled")),
	}
	if d := u.Directory; d != nil {
		blocks = append(blocks, widget.Labelled("Directory", cmp.Or(d.Disabled, d.DN, "not found yet")), widget.Labelled("From groups", d.Roles...),
			widget.Block{Label: "Withheld", Text: strings.Join(d.Withheld, ", "), Style: widget.Warning})
	}
	for _, name := range slices.Sorted(maps.Keys(u.Attributes)) {
		blocks = append(blocks, widget.Labelled(name, u.Attributes[name].String()))
	}
	for _, name := range u.UnsetAttributes {
		blocks = append(blocks, widget.Block{Label: name, Text: "not set, so a rule that reads it denies", Style: widget.Warning})
	}
	return blocks
}

// Users lists the users, to add, edit, lock and remove them.
func Users(s *session.Session) *widget.List[api.UserInfo] {
	l := userRows(s, "Users", api.UserQuery{})
	l.Actions = []widget.Action[api.UserInfo]{
		{Keys: "enter e", Help: "edit", One: func(u api.UserInfo) {
			widget.Fetch(s.Stack, task.Call(api.UserGet, api.Named{Name: u.Name}), func(u api.UserDetail) { s.Open(editUserForm(s, u.User)) })
		}},
		{Keys: "a", Help: "add", Run: func() { s.Open(addUserForm(s)) }},
		{Keys: "f", Help: "reset second factor", When: func(u api.UserInfo) bool { return u.SecondFactor }, One: func(u api.UserInfo) { askToResetSecondFactor(s, u) }},
		{Keys: "p", Help: "password", When: func(u api.UserInfo) bool { return u.Directory == nil }, One: func(u api.UserInfo) { s.Open(resetPasswordForm(s, u.Name)) }},
		{Keys: "r", Help: "roles", Many: func(users []api.UserInfo) { s.Open(assignForm(s, l, userNames(users))) }},
		{Keys: "l", Help: "lock", Many: func(users []api.UserInfo) {
			who := userNames(users)
			s.Confirm("Lock "+phrase.List(who)+"?", ownAccountNote(s, who...)+"They are signed out at once, their programs stop, and they cannot sign in until an administrator unlocks them.",
				"lock", func() { l.Change(task.Do(api.UserLock, api.Users{Names: who}), "Locked "+phrase.List(who)+".") })
		}},
		{Keys: "u", Help: "unlock", Many: func(users []api.UserInfo) {
			who := userNames(users)
			l.Change(task.Do(api.UserUnlock, api.Users{Names: who}), "Unlocked "+phrase.List(who)+".")
		}},
		{Keys: "d delete", Help: "remove", Many: func(users []api.UserInfo) {
			who := userNames(users)
			s.Confirm("Remove "+phrase.List(who)+"?", ownAccountNote(s, who...)+"Their programs stop, and this cannot be undone. The audit trail keeps what they did. To bar somebody for a while, lock them instead.",
				"remove", func() { l.Change(task.Do(api.UserRemove, api.Users{Names: who}), "Removed "+phrase.List(who)+".") })
		}},
		{Keys: "I", Help: "import a file", Run: func() { s.OpenWithFiles(importForm(s)) }},
		{Keys: "m", Help: "their menu", One: func(u api.UserInfo) { s.Open(userMenuList(s, u.Name)) }},
		{Keys: "w", Help: "why", One: func(u api.UserInfo) { s.Open(WhyForm(s, u.Name, "")) }},
		{Keys: "t", Help: "grants of their own", Needs: api.RightRoles, Quiet: true, One: func(u api.UserInfo) {
			s.Open(grantsList(s, api.Grant{User: u.Name}))
		}},
	}
	return l
}

// userMenuList shows the menu that a user would see now.
func userMenuList(s *session.Session, user string) *widget.List[api.MenuItem] {
	return &widget.List[api.MenuItem]{
		Stack: s.Stack, Name: "Menu of " + user, About: "What " + user + " would see here and now.",
		Empty:   "Nothing. Give " + user + " a role, and tick that role's grants under Roles.",
		Load:    task.Items(api.UserMenu, api.UserMenuRequest{Name: user, MenuRequest: api.MenuRequest{Locale: s.Locale}}),
		Columns: []widget.Column{{Width: 40}, {Width: 36}},
		ID:      func(item api.MenuItem) string { return item.Path },
		Depth:   func(item api.MenuItem) int { return widget.PathDepth(item.Path) },
		Cells:   func(item api.MenuItem) []string { return []string{item.Title, item.Path} },
		Actions: []widget.Action[api.MenuItem]{{Keys: "enter w", Help: "why", One: func(item api.MenuItem) {
			askWhy(s, api.CheckRequest{Question: api.Question{User: user, Path: item.Path}})
		}}},
	}
}

func askToResetSecondFactor(s *session.Session, u api.UserInfo) {
	s.Confirm("Reset the second factor of "+u.Name+"?", "Their password alone then lets them in, to enrol anew. Make sure that it is really they who ask.",
		"reset it", func() { s.Change(task.Do(api.MFAReset, api.Named{Name: u.Name}), u.Name+" has no second factor now.") })
}
