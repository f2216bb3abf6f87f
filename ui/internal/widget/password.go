package widget

// PasswordAdvice is the help of a field for a new password.
const PasswordAdvice = "A few unrelated words make a good one. Spaces are fine."

// PasswordFields are a new password, its repetition, and whether its user must change it.
type PasswordFields struct{ Password, Again, Change *Field }

// NewPasswordFields returns the fields, none of which is required yet.
func NewPasswordFields() PasswordFields {
	return PasswordFields{
		SecretField("password", "Password").WithHelp(PasswordAdvice),
		SecretField("again", "Password again"),
		SwitchField("permanent", "Must change it", true).WithHelp("Then they choose their own when they next sign in, and you never know it."),
	}
}

// Read returns the password. It rejects a repetition that differs.
func (f PasswordFields) Read(r *FieldReader) (password string, permanent bool) {
	if f.Password.Text() != f.Again.Text() {
		r.Reject(f.Again, "The two passwords differ")
	}
	return f.Password.Text(), !f.Change.On()
}
