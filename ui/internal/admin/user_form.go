package ui

import (
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

const whenAdvice = "A date such as 2027-03-31, or with a time, 2027-03-31 18:00."

// userFields are those that adding and editing share.
type userFields struct {
	before                                                   api.User
	name, fullName, roles, department, email, expires, until *field
	emergency, attributes                                    *field
}

func newUserFields(s *seat, u api.User) *userFields {
	until := map[string]string{}
	for role, t := range u.RoleUntil {
		until[role] = s.clock(t)
	}
	return &userFields{
		before:     u,
		name:       textField("name rename", "User name", u.Name).needed().explained("What they type to sign in. It can be changed later without losing anything."),
		fullName:   textField("full_name", "Full name", u.FullName),
		roles:      picksField("roles", "Roles", u.Roles, roleSource()).explained("Roles decide what is on their menu."),
		department: textField("department", "Department", u.Department),
		email:      textField("email", "E-mail", u.Email),
		expires:    textField("expires", "Account ends", s.clock(u.Expires)).orElse("never").explained(whenAdvice),
		until: pairsField("role_until", "Roles end", until).orElse("never").
			explained("For a stand-in: one role a line, such as shift_lead = 2027-03-31"),
		emergency: picksField("emergency_roles", "In emergency", u.EmergencyRoles, roleSource()).
			explained("Roles that they may take for a limited time, by giving a reason."),
		attributes: valuesField("attributes", "Attributes", u.Attributes).orElse("none").
			explained("One a line, such as title = Shift lead. Rules read them as user.title."),
	}
}

// edit returns what was changed, and nothing else.
func (f *userFields) edit(r *reading) api.UserEdit {
	changed := func(fd *field) *string {
		if !fd.changed() {
			return nil
		}
		return new(fd.trimmed())
	}
	edit := api.UserEdit{
		Name: f.name.trimmed(), FullName: changed(f.fullName), Email: changed(f.email), Department: changed(f.department),
		Expires: (*api.When)(changed(f.expires)), Attributes: r.edits(f.attributes, f.before.Attributes),
	}
	if f.roles.changed() {
		edit.Roles = f.roles.items()
	}
	if f.emergency.changed() {
		edit.EmergencyRoles = f.emergency.items()
	}
	if f.until.changed() {
		edit.RoleUntil = readPairs(r, f.until, func(text string) api.When { return api.When(text) })
		for role := range f.before.RoleUntil {
			if _, kept := edit.RoleUntil[role]; !kept && names.Has(f.roles.items(), role) {
				edit.RoleUntil[role] = ""
			}
		}
	}
	return edit
}

func addUserForm(s *seat) *form {
	u, p := newUserFields(s, api.User{}), newPasswordFields()
	p.password.orElse("none yet, so they cannot sign in")
	return &form{
		seat: s, name: "Add a user", verb: "Add",
		fields: []*field{u.name, u.fullName, p.password, p.again, p.change, u.roles, u.department, u.email, u.expires, u.until, u.emergency, u.attributes},
		submit: func() job {
			var r reading
			req := api.UserAddRequest{UserEdit: u.edit(&r)}
			req.Password, req.Permanent = p.read(&r)
			return r.then(tell(api.UserAdd, req))
		},
		done: func() { s.added(u.name.trimmed(), "") },
	}
}

func editUserForm(s *seat, user api.User) *form {
	u := newUserFields(s, user)
	return &form{
		seat: s, name: user.Name,
		fields: []*field{u.name, u.fullName, u.roles, u.department, u.email, u.expires, u.until, u.emergency, u.attributes},
		caution: func() task[string] {
			if own := ownAmong(s, user.Name); own != "" && u.expires.changed() && u.expires.trimmed() != "" {
				return saying(own + "Once it ends you are signed out, and only another administrator can let you in again.")
			}
			return mayStop(s, sweep{users: []string{user.Name}}, u.roles, u.department, u.email, u.expires, u.until, u.attributes)
		},
		submit: func() job {
			var r reading
			req := api.UserSetRequest{UserEdit: u.edit(&r), Revision: user.Revision}
			req.Name, req.Rename = user.Name, only(u.name.changed(), req.Name)
			return r.then(tell(api.UserSet, req))
		},
		done:   func() { s.say("Saved " + u.name.trimmed() + ".") },
		latest: reread(ask(api.UserGet, api.Named{Name: user.Name}), func(u api.UserDetail) *form { return editUserForm(s, u.User) }),
	}
}

func resetPasswordForm(s *seat, user string) *form {
	p := newPasswordFields()
	return &form{
		seat: s, name: "New password for " + user, fields: []*field{p.password.needed(), p.again.needed(), p.change}, casual: true,
		submit: func() job {
			var r reading
			req := api.UserPasswdRequest{Name: user}
			req.Password, req.Permanent = p.read(&r)
			return r.then(tell(api.UserPasswd, req))
		},
		done: func() { s.say(user + " has a new password.") },
	}
}

// assignForm gives several users a role, or takes it.
func assignForm(l *list[api.UserInfo], users []string) *form {
	const give, take = "give the role", "take it away"
	role := pickField("role roles", "Role", "", roleSource()).needed()
	what := choiceField("", "What to do", give, give, take)
	until := textField("until role_until", "Until", "").orElse("for good").explained(whenAdvice).shownIf(func() bool { return what.text() == give })
	return &form{
		seat: l.seat, name: "Give or take a role", fields: []*field{role, what, until}, casual: true,
		intro:   []fact{paragraph("For " + several(users) + ". " + ownAmong(l.seat, users...))},
		caution: func() task[string] { return mayStop(l.seat, sweep{users: users}, what) },
		submit: func() job {
			if what.text() == take {
				return tell(api.RoleUnassign, api.Assignment{Users: users, Role: role.text()})
			}
			return tell(api.RoleAssign, api.Assignment{Users: users, Role: role.text(), Until: api.When(until.trimmed())})
		},
		done: func() {
			l.marks = nil
			l.seat.say("Gave " + role.text() + " to " + several(users) + ".")
			if what.text() == take {
				l.seat.say("Took " + role.text() + " from " + several(users) + ".")
			}
		},
	}
}
