package dirsync_test

import (
	"fmt"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func movedGroups(d domain) {
	d.setUp(fmt.Sprintf("group_base_dn = %q", d.groups))
	running := planttest.Do(d.t, d.signIn(d.op), api.LaunchStart, api.LaunchRequest{Path: "sheet/view"}) // and no sync yet
	d.ad.Rename(d.groups, "OU="+d.site+"teams")
	d.ad.Rename(d.people, "OU="+d.site+"staff")
	teams := "OU=" + d.site + "teams," + testenv.LDAPBase
	planttest.WantText(d.t, fmt.Sprint(d.sync().Problems), d.readers+" has moved to CN=readers,OU="+d.site+"teams")
	planttest.WantText(d.t, d.test(d.op), "has moved to", "whose groups give: reader")
	d.signIn(d.op)
	if seen := planttest.Do(d.t, d.Admin, api.Watch, api.WatchRequest{Launch: running.Token}); seen.Stop {
		d.t.Errorf("the program is stopped: %+v", seen)
	}
	d.ad.Set("CN=shift,"+teams, "member")
	d.sync()
	d.wantRoles(d.op)
}

func TestARoleStaysWithItsGroupAndNotWithTheGroupsName(t *testing.T) {
	c := newCompany(t)
	c.SetMembers("approvers", testenv.UserDN("op1"))
	c.sync()
	c.Rename(testenv.GroupDN("approvers"), "cn=signers")
	c.AddGroup("approvers", testenv.UserDN("op2"))
	c.signIn("op1")
	c.signIn("op2")
	c.wantRoles("op1", "approver", "reader")
	c.wantRoles("op2", "reader")

	// Once the group is removed, its DN counts again.
	c.Delete(testenv.GroupDN("signers"))
	if problems := c.sync().Problems; problems != nil {
		t.Errorf("got %q", problems)
	}
	c.wantRoles("op1", "reader")
	c.wantRoles("op2", "approver", "reader")
}
