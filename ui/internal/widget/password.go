package ui

// passwordAdvice is the help of a field for a new password.
const passwordAdvice = "A few unrelated words make a good one. Spaces are fine."

// passwordFields are a password that an administrator sets for somebody else.
type passwordFields struct{ password, again, change *field }

func newPasswordFields() passwordFields {
	return passwordFields{
		secretField("password", "Password").explained(passwordAdvice),
		secretField("again", "Password again"),
		switchField("permanent", "Must change it", true).explained("Then they choose their own when they next sign in, and you never know it."),
	}
}

func (f passwordFields) read(r *reading) (password string, permanent bool) {
	if f.password.text() != f.again.text() {
		r.fault(f.again, "The two passwords differ")
	}
	return f.password.text(), !f.change.on()
}
