package admin

import (
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

const whenAdvice = "A date such as 2027-03-31, or with a time, 2027-03-31 18:00."

// userFields are those that adding and editing share.
type userFields struct {
	before                                                   api.User
	name, fullName, roles, department, email, expires, until *widget.Field
	emergency, attributes                                    *widget.Field
}

func newUserFields(s *session.Session, u api.User) *userFields {
	until := map[string]string{}
	for role, t := range u.RoleUntil {
		until[role] = s.FormatTime(t)
	}
	return &userFields{
		before:     u,
		name:       widget.TextField("name rename", "User name", u.Name).Required().WithHelp("What they type to sign in. It can be changed later without losing anything."),
		fullName:   widget.TextField("full_name", "Full name", u.FullName),
		roles:      widget.PicksField("roles", "Roles", u.Roles, roleSource()).WithHelp("Roles decide what is on their menu."),
		department: widget.TextField("department", "Department", u.Department),
		email:      widget.TextField("email", "E-mail", u.Email),
		expires:    widget.TextField("expires", "Account ends", s.FormatTime(u.Expires)).Placeholder("never").WithHelp(whenAdvice),
		until: widget.PairsField("role_until", "Roles end", until).Placeholder("never").
			WithHelp("For a stand-in: one role a line, such as shift_lead = 2027-03-31"),
		emergency: widget.PicksField("emergency_roles", "In emergency", u.EmergencyRoles, roleSource()).
			WithHelp("Roles that they may take for a limited time, by giving a reason."),
		attributes: widget.ValuesField("attributes", "Attributes", u.Attributes).Placeholder("none").
			WithHelp("One a line, such as title = Shift lead. Rules read them as user.title."),
	}
}

// edit returns what was changed, and nothing else.
func (f *userFields) edit(r *widget.FieldReader) api.UserEdit {
	changed := func(fd *widget.Field) *string {
		if !fd.Changed() {
			return nil
		}
		return new(fd.Trimmed())
	}
	edit := api.UserEdit{
		Name: f.name.Trimmed(), FullName: changed(f.fullName), Email: changed(f.email), Department: changed(f.department),
		Expires: (*api.When)(changed(f.expires)), Attributes: r.Edits(f.attributes, f.before.Attributes),
	}
	if f.roles.Changed() {
		edit.Roles = f.roles.Items()
	}
	if f.emergency.Changed() {
		edit.EmergencyRoles = f.emergency.Items()
	}
	if f.until.Changed() {
		edit.RoleUntil = widget.ReadPairs(r, f.until, func(text string) api.When { return api.When(text) })
		for role := range f.before.RoleUntil {
			if _, kept := edit.RoleUntil[role]; !kept && names.Has(f.roles.Items(), role) {
				edit.RoleUntil[role] = ""
			}
		}
	}
	return edit
}

func addUserForm(s *session.Session) *widget.Form {
	u, p := newUserFields(s, api.User{}), widget.NewPasswordFields()
	p.Password.Placeholder("none yet, so they cannot sign in")
	return &widget.Form{
		Stack: s.Stack, Name: "Add a user", Verb: "Add",
		Fields: []*widget.Field{u.name, u.fullName, p.Password, p.Again, p.Change, u.roles, u.department, u.email, u.expires, u.until, u.emergency, u.attributes},
		Submit: func() task.Job {
			var r widget.FieldReader
			req := api.UserAddRequest{UserEdit: u.edit(&r)}
			req.Password, req.Permanent = p.Read(&r)
			return r.Then(task.Do(api.UserAdd, req))
		},
		Done: func() { s.SayAdded(u.name.Trimmed(), "") },
	}
}

func editUserForm(s *session.Session, user api.User) *widget.Form {
	u := newUserFields(s, user)
	return &widget.Form{
		Stack: s.Stack, Name: user.Name,
		Fields: []*widget.Field{u.name, u.fullName, u.roles, u.department, u.email, u.expires, u.until, u.emergency, u.attributes},
		SaveWarning: func() task.Task[string] {
			if own := ownAccountNote(s, user.Name); own != "" && u.expires.Changed() && u.expires.Trimmed() != "" {
				return fixedText(own + "Once it ends you are signed out, and only another administrator can let you in again.")
			}
			return stopWarning(s, programFilter{users: []string{user.Name}}, u.roles, u.department, u.email, u.expires, u.until, u.attributes)
		},
		Submit: func() task.Job {
			var r widget.FieldReader
			req := api.UserSetRequest{UserEdit: u.edit(&r), Revision: user.Revision}
			req.Name, req.Rename = user.Name, phrase.If(u.name.Changed(), req.Name)
			return r.Then(task.Do(api.UserSet, req))
		},
		Done:   func() { s.Say("Saved " + u.name.Trimmed() + ".") },
		Reload: widget.Reloader(task.Call(api.UserGet, api.Named{Name: user.Name}), func(u api.UserDetail) *widget.Form { return editUserForm(s, u.User) }),
	}
}

func resetPasswordForm(s *session.Session, user string) *widget.Form {
	p := widget.NewPasswordFields()
	return &widget.Form{
		Stack: s.Stack, Name: "New password for " + user, Fields: []*widget.Field{p.Password.Required(), p.Again.Required(), p.Change}, Discardable: true,
		Submit: func() task.Job {
			var r widget.FieldReader
			req := api.UserPasswdRequest{Name: user}
			req.Password, req.Permanent = p.Read(&r)
			return r.Then(task.Do(api.UserPasswd, req))
		},
		Done: func() { s.Say(user + " has a new password.") },
	}
}

// assignForm gives several users a role, or takes it.
func assignForm(s *session.Session, l *widget.List[api.UserInfo], users []string) *widget.Form {
	const give, take = "give the role", "take it away"
	role := widget.PickField("role roles", "Role", "", roleSource()).Required()
	what := widget.ChoiceField("", "What to do", give, give, take)
	until := widget.TextField("until role_until", "Until", "").Placeholder("for good").WithHelp(whenAdvice).ShownIf(func() bool { return what.Text() == give })
	return &widget.Form{
		Stack: s.Stack, Name: "Give or take a role", Fields: []*widget.Field{role, what, until}, Discardable: true,
		Intro:       []widget.Block{widget.Paragraph("For " + phrase.List(users) + ". " + ownAccountNote(s, users...))},
		SaveWarning: func() task.Task[string] { return stopWarning(s, programFilter{users: users}, what) },
		Submit: func() task.Job {
			if what.Text() == take {
				return task.Do(api.RoleUnassign, api.Assignment{Users: users, Role: role.Text()})
			}
			return task.Do(api.RoleAssign, api.Assignment{Users: users, Role: role.Text(), Until: api.When(until.Trimmed())})
		},
		Done: func() {
			l.ClearMarks()
			s.Say("Gave " + role.Text() + " to " + phrase.List(users) + ".")
			if what.Text() == take {
				s.Say("Took " + role.Text() + " from " + phrase.List(users) + ".")
			}
		},
	}
}
