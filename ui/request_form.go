package ui

import (
	"github.com/icp/icp/ism/api"
)

// requestForm is where a newcomer asks for an account, from the sign-in screen.
func requestForm(s *seat) *form {
	name := textField("name", "User name", "").needed().explained("What you would like to type to sign in.")
	fullName, department := textField("full_name", "Full name", "").needed(), textField("department", "Department", "")
	email, note := textField("email", "E-mail", ""), textField("note", "Note", "").explained("For the administrator: your job, or who sent you.")
	p := newPasswordFields()
	var ref api.RequestRef
	return &form{
		seat: s, name: "Request an account", verb: "Send the request", casual: true,
		fields: []*field{name, fullName, department, email, note, p.password.needed(), p.again.needed()},
		submit: func() job {
			var r reading
			req := api.NewAccountRequest{Applicant: api.Applicant{
				Name: name.trimmed(), FullName: fullName.trimmed(), Email: email.trimmed(), Department: department.trimmed(), Note: note.trimmed(),
			}}
			req.Password, _ = p.read(&r)
			return r.then(keeping(&ref, ask(api.RequestAdd, req)))
		},
		done: func() {
			s.view("Request sent", heading("Your reference is "+ref.Reference), fact{},
				paragraph("Write it down: this screen clears itself. Tell it to an administrator, so that they know the request is yours. "+
					"Once they have approved it, sign in with the password that you chose."))
		},
	}
}
