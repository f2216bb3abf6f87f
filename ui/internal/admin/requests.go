package ui

import (
	"cmp"

	"github.com/icp/icp/ism/api"
)

func requestsList(s *seat) *list[api.AccountRequest] {
	l := &list[api.AccountRequest]{
		seat: s, name: "Account requests", noun: "request", load: askItems(api.RequestList, api.None{}), live: true,
		about:   "Anybody can claim any name. Ask the person for their reference.",
		empty:   "None is waiting. The setting “Account requests” lets newcomers ask at the sign-in screen.",
		columns: []column{{"Reference", 11}, {"User name", 17}, {"Full name", 22}, {"Department", 14}, {"Asked", 18}},
		id:      func(r api.AccountRequest) string { return r.Reference },
		cells: func(r api.AccountRequest) []string {
			return []string{r.Reference, r.Name + only(r.Taken, " (taken)"), r.FullName, r.Department, s.clock(r.Time)}
		},
		detail: func(r api.AccountRequest) []fact {
			return append([]fact{heading(r.Name), {}}, describeRequest(s, r)...)
		},
	}
	l.actions = []action[api.AccountRequest]{
		{keys: "enter a", help: "approve", one: func(r api.AccountRequest) { s.open(approvalForm(s, r)) }},
		{keys: "d delete", help: "decline", one: func(r api.AccountRequest) {
			s.confirm("Decline the request of "+cmp.Or(r.FullName, r.Name)+"?", "It is thrown away. They are not told.", "decline it", func() {
				l.change(tell(api.RequestDecline, r.RequestRef), "Declined "+r.Reference+".")
			})
		}},
	}
	return l
}

func describeRequest(s *seat, r api.AccountRequest) []fact {
	return []fact{
		labelled("Reference", r.Reference), labelled("Full name", r.FullName), labelled("Department", r.Department),
		labelled("E-mail", r.Email), labelled("Note", r.Note), labelled("Asked", s.whenAndWhere(r.Attempt)),
	}
}

func approvalForm(s *seat, r api.AccountRequest) *form {
	name := textField("name", "User name", r.Name).needed().explained("If you change it, tell them.")
	roles := picksField("roles", "Roles", nil, roleSource()).explained("Roles decide what is on their menu.")
	if r.Taken {
		name.problem = "A user has this name already. Choose another."
	}
	return &form{
		seat: s, name: "Approve " + r.Reference, verb: "Add the account", intro: describeRequest(s, r), fields: []*field{name, roles}, casual: true,
		submit: func() job {
			return tell(api.RequestApprove, api.RequestApproval{RequestRef: r.RequestRef, Name: name.trimmed(), Roles: roles.items()})
		},
		done: func() { s.say("Added " + name.trimmed() + ", who can sign in now.") },
	}
}
