package dirsync_test

import (
	"fmt"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

const longAgo = "131000000000000000" // as accountExpires

func (c company) wantDisabled(name, want string) {
	c.t.Helper()
	if got := c.User(name).Directory.Disabled; got != want {
		c.t.Errorf("%s is %q, want %q", name, got, want)
	}
}

func hardenedDomain(d domain) {
	d.setUp("user_filter = '(!(userAccountControl:1.2.840.113556.1.4.803:=2))'")
	leaver, temp, newcomer := d.site+"leaver", d.site+"temp", d.site+"new"
	leaverDN, tempDN := d.ad.AddUser(d.people, leaver), d.ad.AddUser(d.people, temp)
	d.ad.AddUser(d.people, newcomer)
	d.signIn(leaver)
	d.signIn(temp)
	op := d.signIn(d.op)
	d.ad.Set(leaverDN, "userAccountControl", "514")
	d.ad.Set(tempDN, "accountExpires", longAgo)
	d.sync()

	d.ad.Harden()
	d.setUp() // with no filter, which brings the leaver back in sight
	report := d.sync()
	if report.Changed != 0 {
		d.t.Errorf("%d accounts changed: %s", report.Changed, d.LastEvent("directory.change"))
	}
	const unread = "bind_dn cannot read accountExpires, pwdLastSet, userAccountControl"
	planttest.WantText(d.t, fmt.Sprint(report.Problems), unread)
	planttest.WantText(d.t, d.test(""), "OK:false Text:"+unread)
	planttest.WantText(d.t, fmt.Sprint(planttest.Do(d.t, d.Admin, api.Upkeep, api.UpkeepRequest{}).DirectoryProblems), unread)
	planttest.Do(d.t, d.Admin, api.DirectorySync, api.SyncRequest{Force: true})
	d.wantDisabled(leaver, "no longer in the directory")
	d.wantDisabled(temp, "expired in the directory")
	planttest.MenuPaths(d.t, op)

	// The domain still judges each sign-in, and its answer counts.
	d.signIn(newcomer)
	d.ad.Set(tempDN, "accountExpires", "0")
	d.signIn(temp)
	d.ad.Set(d.opDN, "userAccountControl", "514")
	planttest.WantText(d.t, d.refusal(d.op, testenv.LDAPPassword), "disabled in the directory")
	planttest.Refused(d.t, op, api.Menu, api.MenuRequest{}, api.NotSignedIn)
	d.sync()
	d.wantDisabled(temp, "")
	d.wantDisabled(d.op, "disabled in the directory")
}

// A global catalog of Windows answers so. Samba's shows every attribute.
func hiddenExpiry(d domain) {
	d.signIn(d.op)
	d.ad.Set(d.opDN, "accountExpires", longAgo)
	d.sync()
	d.ad.Hide(d.opDN, "bf967915-0de6-11d0-a285-00aa003049e2", d.bindDN)
	planttest.WantText(d.t, fmt.Sprint(d.sync().Problems), "cannot read accountExpires of "+d.op)
	d.wantDisabled(d.op, "expired in the directory")
}

func hide(what string) string { return "access to " + what + " by * none" }

func TestAStateThatOpenLDAPHidesOpensNoAccount(t *testing.T) {
	t.Parallel()
	for _, rule := range []string{hide("attrs=shadowExpire"), "access to attrs=shadowExpire by * search", hide(`dn.exact="` + testenv.UserDN("op2") + `" attrs=shadowExpire`)} {
		t.Run(rule, func(t *testing.T) {
			c := newCompany(t)
			c.signIn("op1")
			c.signIn("op2")
			c.SlapdServer.Set(testenv.UserDN("op2"), "shadowExpire", "1")
			if problems := c.sync().Problems; problems != nil {
				t.Errorf("with nothing hidden: %q", problems)
			}
			c.Restart(rule)
			planttest.WantText(t, fmt.Sprint(c.sync().Problems), "cannot read shadowExpire")
			planttest.WantText(t, c.test("op2"), "cannot read shadowExpire")
			planttest.WantText(t, c.refusal("op2", testenv.LDAPPassword), "expired in the directory")
			c.signIn("op1")
		})
	}
}

func TestAHiddenDetailIsKeptAndAnErasedOneIsNot(t *testing.T) {
	c := newCompany(t, "attributes = { title = 'title' }")
	dn := testenv.UserDN("op1")
	c.SlapdServer.Set(dn, "title", "Contractor")
	c.signIn("op1")
	c.Restart(hide("attrs=title,departmentNumber"))
	planttest.WantText(t, fmt.Sprint(c.sync().Problems), "cannot read departmentNumber, title")
	c.signIn("op1")
	planttest.WantText(t, fmt.Sprintf("%+v", c.User("op1")), "Department:Operations", "title:Contractor")

	c.Restart()
	c.SlapdServer.Set(dn, "title")
	c.SlapdServer.Set(dn, "departmentNumber")
	c.sync()
	if u := c.User("op1"); u.Department != "" || len(u.Attributes) > 0 {
		t.Errorf("got %+v", u)
	}
}
