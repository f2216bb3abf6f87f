package admin

import (
	"cmp"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// AccountRequests lists the requests for an account that wait for an answer.
func AccountRequests(s *session.Session) *widget.List[api.AccountRequest] {
	l := &widget.List[api.AccountRequest]{
		Stack: s.Stack, Name: "Account requests", Noun: "request", Load: task.Items(api.RequestList, api.None{}), Live: true,
		About:   "Anybody can claim any name. Ask the person for their reference.",
		Empty:   "None is waiting. The setting “Account requests” lets newcomers ask at the sign-in screen.",
		Columns: []widget.Column{{Title: "Reference", Width: 11}, {Title: "User name", Width: 17}, {Title: "Full name", Width: 22}, {Title: "Department", Width: 14}, {Title: "Asked", Width: 18}},
		ID:      func(r api.AccountRequest) string { return r.Reference },
		Cells: func(r api.AccountRequest) []string {
			return []string{r.Reference, r.Name + phrase.If(r.Taken, " (taken)"), r.FullName, r.Department, s.FormatTime(r.Time)}
		},
		Detail: func(r api.AccountRequest) []widget.Block {
			return append([]widget.Block{widget.Heading(r.Name), {}}, describeRequest(s, r)...)
		},
	}
	l.Actions = []widget.Action[api.AccountRequest]{
		{Keys: "enter a", Help: "approve", One: func(r api.AccountRequest) { s.Open(approvalForm(s, r)) }},
		{Keys: "d delete", Help: "decline", One: func(r api.AccountRequest) {
			s.Confirm("Decline the request of "+cmp.Or(r.FullName, r.Name)+"?", "It is thrown away. They are not told.", "decline it", func() {
				l.Change(task.Do(api.RequestDecline, r.RequestRef), "Declined "+r.Reference+".")
			})
		}},
	}
	return l
}

func describeRequest(s *session.Session, r api.AccountRequest) []widget.Block {
	return []widget.Block{
		widget.Labelled("Reference", r.Reference), widget.Labelled("Full name", r.FullName), widget.Labelled("Department", r.Department),
		widget.Labelled("E-mail", r.Email), widget.Labelled("Note", r.Note), widget.Labelled("Asked", s.WhenAndWhere(r.Attempt)),
		widget.Labelled("Gets anyway", r.Roles...),
		{Label: "Power", Style: widget.Warning, Text: phrase.If(len(r.PowerRoles) > 0, "These details make them an administrator. To agree, also choose "+phrase.List(r.PowerRoles)+".")},
	}
}

func approvalForm(s *session.Session, r api.AccountRequest) *widget.Form {
	name := widget.TextField("name", "User name", r.Name).Required().WithHelp("If you change it, tell them.")
	roles := widget.PicksField("roles", "Roles", nil, roleSource()).WithHelp("Roles decide what is on their menu.")
	if r.Taken {
		name.Problem = "A user has this name already. Choose another."
	}
	return &widget.Form{
		Stack: s.Stack, Name: "Approve " + r.Reference, Verb: "Add the account", Intro: describeRequest(s, r), Fields: []*widget.Field{name, roles}, Discardable: true,
		Submit: func() task.Job {
			return task.Do(api.RequestApprove, api.RequestApproval{RequestRef: r.RequestRef, Name: name.Trimmed(), Roles: roles.Items()})
		},
		Done: func() { s.Say("Added " + name.Trimmed() + ", who can sign in now.") },
	}
}
