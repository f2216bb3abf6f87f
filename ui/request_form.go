package ui

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// requestForm is where a newcomer asks for an account, from the sign-in screen.
func requestForm(s *session.Session) *widget.Form {
	name := widget.TextField("name", "User name", "").Required().WithHelp("What you would like to type to sign in.")
	fullName, department := widget.TextField("full_name", "Full name", "").Required(), widget.TextField("department", "Department", "")
	email, note := widget.TextField("email", "E-mail", ""), widget.TextField("note", "Note", "").WithHelp("For the administrator: your job, or who sent you.")
	p := widget.NewPasswordFields()
	var ref api.RequestRef
	return &widget.Form{
		Stack: s.Stack, Name: "Request an account", Verb: "Send the request", Discardable: true,
		Fields: []*widget.Field{name, fullName, department, email, note, p.Password.Required(), p.Again.Required()},
		Submit: func() task.Job {
			var r widget.FieldReader
			req := api.NewAccountRequest{Applicant: api.Applicant{
				Name: name.Trimmed(), FullName: fullName.Trimmed(), Email: email.Trimmed(), Department: department.Trimmed(), Note: note.Trimmed(),
			}}
			req.Password, _ = p.Read(&r)
			return r.Then(task.Into(&ref, task.Call(api.RequestAdd, req)))
		},
		Done: func() {
			s.Show("Request sent", widget.Heading("Your reference is "+ref.Reference), widget.Block{},
				widget.Paragraph("Write it down: this screen clears itself. Tell it to an administrator, so that they know the request is yours. "+
					"Once they have approved it, sign in with the password that you chose."))
		},
	}
}
