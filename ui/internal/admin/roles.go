package admin

import (
	"cmp"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

func rolePage(q widget.Query) task.Task[api.List[api.Role]] {
	return task.Call(api.RoleList, api.RoleQuery{Page: q.Page, Search: q.Search})
}

func roleSource() widget.Source {
	return widget.Source{Noun: "role", Page: widget.Paged(rolePage, func(r api.Role) widget.Option { return widget.Option{Value: r.Name, Note: roleDescription(r)} })}
}

// roleDescription is a role's description. The built-in ones have one even if nobody wrote it.
func roleDescription(r api.Role) string {
	return cmp.Or(r.Description, map[string]string{
		api.RoleAdmin:    "Administers all but the audit trail",
		api.RoleAuditor:  "Reads the audit trail",
		api.RoleEveryone: "Held by every user",
	}[r.Name])
}

func describeRole(r api.Role) []widget.Block {
	return []widget.Block{
		widget.Heading(r.Name), widget.Paragraph(roleDescription(r)), {},
		widget.Labelled("Inherits", r.Inherits...), widget.Labelled("Grants", r.Grants...), widget.Labelled("Denies", r.Denies...), widget.Labelled("Held if", r.Auto),
	}
}

// Roles lists the roles, and leads to their grants, members and separations.
func Roles(s *session.Session) *widget.List[api.Role] {
	l := &widget.List[api.Role]{
		Stack: s.Stack, Name: "Roles", Noun: "role", Page: rolePage, Live: true, Detail: describeRole,
		Columns: []widget.Column{{Title: "Role", Width: 20}, {Title: "Inherits", Width: 20}, {Title: "Description", Width: 38}},
		ID:      func(r api.Role) string { return r.ID },
		Cells:   func(r api.Role) []string { return []string{r.Name, strings.Join(r.Inherits, ", "), roleDescription(r)} },
	}
	l.Actions = append(roleActions(s, func(r api.Role) string { return r.Name }),
		widget.Action[api.Role]{Keys: "t", Help: "inheritance tree", Run: func() { s.Open(inheritanceList(s)) }},
		widget.Action[api.Role]{Keys: "s", Help: "separations", Needs: api.RightRoles, Run: func() { s.Open(separationsList(s)) }})
	return l
}

// roleActions serve any list whose rows are roles.
func roleActions[T any](s *session.Session, name func(T) string) []widget.Action[T] {
	return []widget.Action[T]{
		{Keys: "enter", Help: "grants", One: func(row T) { s.Open(grantsList(s, api.Grant{Role: name(row)})) }},
		{Keys: "a", Help: "add", Needs: api.RightRoles, Run: func() { s.Open(roleForm(s, api.Role{})) }},
		{Keys: "e", Help: "edit", Needs: api.RightRoles, One: func(row T) {
			widget.Fetch(s.Stack, task.Call(api.RoleGet, api.Named{Name: name(row)}), func(r api.RoleDetail) { s.Open(roleForm(s, r.Role)) })
		}},
		{Keys: "m", Help: "members", Needs: api.RightRoles, One: func(row T) { s.Open(membersList(s, name(row))) }},
		{Keys: "d delete", Help: "remove", Needs: api.RightRoles, One: func(row T) {
			role := name(row)
			s.Confirm("Remove the role "+role+"?", "Its members lose what it grants, and programs that they run by it stop.",
				"remove", func() { s.Change(task.Do(api.RoleRemove, api.Named{Name: role}), "Removed "+role+".") })
		}},
	}
}

func roleForm(s *session.Session, role api.Role) *widget.Form {
	name := widget.TextField("name", "Name", role.Name).Required().WithHelp("A job rather than a person, such as shift_lead.")
	description := widget.TextField("description", "Description", role.Description)
	inherits := widget.PicksField("inherits", "Inherits", role.Inherits, roleSource()).
		WithHelp("This role also gets the grants and denies of these.")
	auto := newRuleEditor(s, api.AutoRule, "Held by all if", "", role.Auto)
	f := &widget.Form{Stack: s.Stack, Name: role.Name, Fields: append([]*widget.Field{name, description, inherits}, auto.fields...)}
	edited := func() api.Role {
		r := role
		r.Name, r.Description, r.Inherits, r.Auto = name.Trimmed(), description.Trimmed(), inherits.Items(), auto.rule()
		return r
	}
	if role.ID == "" {
		f.Name, f.Verb = "Add a role", "Add"
		f.Submit = func() task.Job { return task.Do(api.RoleAdd, api.RoleAddRequest{Role: edited()}) }
		f.Done = func() { s.SayAdded(name.Trimmed(), "Enter ticks what it may use, and m gives it members.") }
		return f
	}
	f.SaveWarning = func() task.Task[string] { return stopWarning(s, programFilter{}, inherits, auto.fields[0]) }
	f.Submit = func() task.Job { return task.Do(api.RoleEdit, api.RoleEditRequest{Name: role.Name, Role: edited()}) }
	f.Done = func() { s.Say("Saved " + name.Trimmed() + ".") }
	f.Reload = widget.Reloader(task.Call(api.RoleGet, api.Named{Name: role.Name}), func(r api.RoleDetail) *widget.Form { return roleForm(s, r.Role) })
	return f
}

func membersList(s *session.Session, role string) *widget.List[api.UserInfo] {
	l := userRows(s, "Members of "+role, api.UserQuery{Role: role, Authorized: true})
	l.Empty = "Nobody holds " + role + ". Press a to add members."
	l.Columns = []widget.Column{{Title: "User", Width: 16}, {Title: "Holds it", Width: 30}, {Title: "Full name", Width: 20}, {Title: "State", Width: 12}}
	l.Cells = func(u api.UserInfo) []string {
		how := "by another role or a rule"
		if i := names.Index(u.Roles, role); i >= 0 {
			until := s.FormatTime(u.RoleUntil[u.Roles[i]])
			how = "assigned" + phrase.If(until != "", " until "+until)
		}
		return []string{u.Name, how, u.FullName, userState(u)}
	}
	l.Actions = []widget.Action[api.UserInfo]{
		{Keys: "a", Help: "add members", Run: func() { s.Open(addMembersForm(s, role)) }},
		{Keys: "d delete", Help: "take the role away", When: func(u api.UserInfo) bool { return names.Has(u.Roles, role) },
			Many: func(users []api.UserInfo) {
				who := userNames(users)
				s.Confirm("Take "+role+" from "+phrase.List(who)+"?", ownAccountNote(s, who...)+"Programs that they run by it stop.", "take it", func() {
					l.Change(task.Do(api.RoleUnassign, api.Assignment{Users: who, Role: role}), "Took "+role+" from "+phrase.List(who)+".")
				})
			}},
	}
	return l
}

func addMembersForm(s *session.Session, role string) *widget.Form {
	users := widget.PicksField("users", "Users", nil, userSource()).Required()
	until := widget.TextField("until role_until", "Until", "").Placeholder("for good").WithHelp(whenAdvice)
	return &widget.Form{
		Stack: s.Stack, Name: "Add members", Verb: "Add", Fields: []*widget.Field{users, until},
		Submit: func() task.Job {
			return task.Do(api.RoleAssign, api.Assignment{Users: users.Items(), Role: role, Until: api.When(until.Trimmed())})
		},
		Done: func() { s.Say("Gave " + role + " to " + phrase.List(users.Items()) + ".") },
	}
}

// A roleRow is a role at one of its places in the inheritance tree.
type roleRow struct {
	api.Role
	inheritedBy string
	depth       int
	repeated    bool // what it inherits is listed at an earlier place
}

// inheritance lists each role under those that inherit it. It descends from a
// role only once, or a graph with shared roles would grow exponentially.
func inheritance(roles []api.Role) []roleRow {
	byName, inherited, listed := map[string]api.Role{}, map[string]bool{}, map[string]bool{}
	for _, r := range roles {
		byName[names.Key(r.Name)] = r
		for _, name := range r.Inherits {
			inherited[names.Key(name)] = true
		}
	}
	var tree []roleRow
	var descend func(r api.Role, inheritedBy string, depth int)
	descend = func(r api.Role, inheritedBy string, depth int) {
		repeated := listed[r.Name] && len(r.Inherits) > 0
		tree, listed[r.Name] = append(tree, roleRow{r, inheritedBy, depth, repeated}), true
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

func inheritanceList(s *session.Session) *widget.List[roleRow] {
	return &widget.List[roleRow]{
		Stack: s.Stack, Name: "Inheritance", About: "A role has all that the roles below it have.",
		Load:    task.Convert(task.AllPages(func(p api.Page) task.Task[api.List[api.Role]] { return rolePage(widget.Query{Page: p}) }), inheritance),
		Columns: []widget.Column{{Width: 44}},
		ID:      func(h roleRow) string { return h.inheritedBy + "/" + h.Name },
		Depth:   func(h roleRow) int { return h.depth },
		Cells:   func(h roleRow) []string { return []string{h.Name + phrase.If(h.repeated, " (as above)")} },
		Detail:  func(h roleRow) []widget.Block { return describeRole(h.Role) },
		Actions: roleActions(s, func(h roleRow) string { return h.Name }),
	}
}
