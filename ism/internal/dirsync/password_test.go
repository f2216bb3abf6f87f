package dirsync_test

import (
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func (c company) wantLocked(session api.Client) {
	c.t.Helper()
	planttest.WantText(c.t, planttest.Refused(c.t, session, api.Menu, api.MenuRequest{}, api.NotSignedIn).Message, "the password has changed")
}

func resetPassword(d domain) {
	resetAndSignIn := func(password string) api.Client {
		d.ad.ResetPassword(d.opDN, password)
		return d.Login(planttest.Credentials(d.op, password, ""))
	}
	first := d.signIn(d.op)
	d.sync()
	planttest.MenuPaths(d.t, first)
	second := resetAndSignIn("the second one")
	d.wantLocked(first)
	d.sync()
	planttest.MenuPaths(d.t, second)

	// A reset that could not be seen counts once it can.
	undo := d.ad.Harden()
	d.ad.ResetPassword(d.opDN, "the third one")
	d.sync()
	planttest.MenuPaths(d.t, second)
	undo()
	d.sync()
	d.wantLocked(second)

	fourth := resetAndSignIn("the fourth one")
	d.ad.Set(d.opDN, "pwdLastSet", "0") // must be changed at the next sign-in
	d.sync()
	d.wantLocked(fourth)
}

func TestTheFirstResetThatOpenLDAPNotesLocksLoginSessions(t *testing.T) {
	c := newCompany(t)
	op1, op2 := c.signIn("op1"), c.signIn("op2")
	planttest.WantText(t, c.test(""), "a reset there ends no login session")
	c.Restart("moduleload ppolicy", "overlay ppolicy")
	c.SlapdServer.Set(testenv.UserDN("op1"), "userPassword", "another")
	c.sync()
	c.wantLocked(op1)
	planttest.MenuPaths(t, op2)
	planttest.WantText(t, c.LastEvent("directory.change"), `"name":"op1"`, `"password_set"`)
}
