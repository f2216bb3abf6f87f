package dirsync_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// The tests share one domain, and run in turn because some of them harden it.
func TestActiveDirectory(t *testing.T) {
	planttest.InProcessOnly(t)
	t.Parallel()
	samba := testenv.Samba(t)
	for i, test := range []struct {
		name string
		run  func(domain)
	}{
		{"a stale password does not lock bind_dn out", staleBindPassword},
		{"the cause of a refusal is recorded", causeOfRefusal},
		{"a hardened domain opens no account", hardenedDomain},
		{"a hidden expiry opens no account", hiddenExpiry},
		{"a reset password locks login sessions", resetPassword},
		{"groups are followed when they move", movedGroups},
		{"a distribution group is warned of", distributionGroup},
		{"a name may hold a space", nameWithSpace},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(newDomain(t, samba.For(t), fmt.Sprint("site", i))) })
	}
}

// A domain is a plant with its own part of an Active Directory, which it reaches at two addresses.
// The group readers holds the group shift, which holds the user op.
type domain struct {
	company
	ad                               *testenv.SambaServer
	site                             string // starts every name, since names are unique in a domain
	people, groups                   string
	bindDN, op, opDN, shift, readers string
}

func newDomain(t *testing.T, ad *testenv.SambaServer, site string) domain {
	d := domain{company: company{Plant: planttest.New(t, companyPolicy), t: t}, ad: ad, site: site, op: site + "op"}
	d.people, d.groups = "OU="+site+"people,"+testenv.LDAPBase, "OU="+site+"groups,"+testenv.LDAPBase
	ad.Add(d.people, "objectClass: organizationalUnit")
	ad.Add(d.groups, "objectClass: organizationalUnit")
	d.bindDN = ad.AddUser("CN=Users,"+testenv.LDAPBase, site+"icp")
	d.opDN = ad.AddUser(d.people, d.op)
	d.shift = d.addGroup("shift", "member: "+d.opDN)
	d.readers = d.addGroup("readers", "member: "+d.shift)
	d.Set("icp", "directory_password", testenv.LDAPPassword, "")
	d.setUp()
	return d
}

func (d domain) addGroup(name string, attributes ...string) string {
	d.t.Helper()
	dn := "CN=" + name + "," + d.groups
	d.ad.Add(dn, append(attributes, "objectClass: group")...)
	return dn
}

func (d domain) setUp(more ...string) {
	d.t.Helper()
	section := fmt.Sprintf("[directory]\nurl = [%q, %q]\nca = %q\nbind_dn = %q\nbase_dn = %q\nuser_attribute = 'sAMAccountName'\ngroups = { %q = 'reader' }",
		d.ad.TLSURL, d.ad.URL, d.ad.CAFile, d.bindDN, d.people, d.readers)
	for _, line := range more {
		section += "\n" + line
	}
	d.Apply(section)
}

// test returns what `icp directory test` finds.
func (c company) test(user string) string {
	c.t.Helper()
	return fmt.Sprintf("%+v", planttest.Do(c.t, c.Admin, api.DirectoryTest, api.DirectoryTrial{User: user}).Items)
}

func distributionGroup(d domain) {
	if got := d.test(""); strings.Contains(got, "distribution") || strings.Contains(got, "OK:false") {
		d.t.Errorf("with security groups: %s", got)
	}
	d.ad.Set(d.shift, "groupType", "2")
	planttest.WantText(d.t, d.test(""), "CN=shift,", "is a distribution group")
	d.ad.Set(d.readers, "groupType", "2")
	planttest.WantText(d.t, d.test(""), "Text:CN=readers,")
}

func nameWithSpace(d domain) {
	d.ad.Set(d.opDN, "sAMAccountName", "night operator")
	d.signIn("Night Operator")
	d.sync()
	d.wantRoles("night operator", "reader")
}
