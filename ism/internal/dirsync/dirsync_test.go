package dirsync_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

const companyPolicy = `
[apps.sheet]
command = ["true"]
[apps.sheet.functions.apply]
[apps.sheet.functions.approve]
[apps.sheet.functions.view]
[roles.applicant]
grants = ["sheet/apply"]
[roles.approver]
grants = ["sheet/approve"]
[roles.reader]
grants = ["sheet/view"]
[[separations]]
name = "one-hat"
roles = ["applicant", "approver"]
`

// A company is a plant whose directory has a group for each role. The readers
// are op1 and op2, by way of two groups that also hold each other.
type company struct {
	*planttest.Plant
	*testenv.SlapdServer
	t *testing.T
}

func newCompany(t *testing.T, more ...string) company {
	t.Parallel()
	p := planttest.New(t, companyPolicy)
	more = append(more, "[directory.groups]")
	for _, role := range []string{"applicant", "approver", "reader", "admin"} {
		more = append(more, fmt.Sprintf(`"CN=%ss, %s" = %q`, role, testenv.LDAPGroups, strings.ToUpper(role)))
	}
	c := company{p, p.UseDirectory(more...), t}
	op1 := c.AddUser("op1", "displayName: Operator One", "mail: op1@plant.example", "departmentNumber: Operations")
	c.AddGroup("shift", op1, c.AddUser("op2"), testenv.GroupDN("staff"))
	c.AddGroup("readers", c.AddGroup("staff", testenv.GroupDN("shift")))
	for _, group := range []string{"applicants", "approvers", "admins"} {
		c.AddGroup(group)
	}
	return c
}

func (c company) signIn(name string) api.Client {
	c.t.Helper()
	return c.Login(planttest.Credentials(name, testenv.LDAPPassword, ""))
}

func (c company) refusal(name, password string) string {
	c.t.Helper()
	return planttest.RefusedLogin(c.t, c.Nobody(), planttest.Credentials(name, password, ""))
}

func (c company) sync() api.SyncReport {
	c.t.Helper()
	return planttest.Do(c.t, c.Admin, api.DirectorySync, api.SyncRequest{})
}

func (c company) wantRoles(name string, want ...string) {
	c.t.Helper()
	u := c.User(name)
	if got := u.GivenRoles(); !slices.Equal(got, want) {
		c.t.Errorf("%s has the roles %q, want %q", name, got, want)
	}
}

func TestAFirstSignInAddsTheAccountWithTheRolesOfNestedGroups(t *testing.T) {
	c := newCompany(t, "attributes = { title = 'title' }")
	c.SlapdServer.Set(testenv.UserDN("op1"), "title", "Unit operator")
	if got := planttest.MenuPaths(t, c.signIn(" OP1 ")); got != "sheet sheet/view" {
		t.Errorf("the menu is %q", got)
	}
	u := c.User("op1")
	planttest.WantText(t, fmt.Sprintf("%+v", u), "Name:op1 FullName:Operator One Email:op1@plant.example Department:Operations Roles:[]", "title:Unit operator", "HasPassword:false")
	planttest.WantText(t, c.LastEvent("directory.change"), `"action":"add","name":"op1"`, `"roles":["reader"]`)

	c.signIn("op1")
	c.signIn("op2")
	c.sync()
	if c.User("op1").Revision != u.Revision || len(c.Events("directory.change")) != 2 {
		t.Errorf("with nothing new in the directory, there are changes: %+v", c.Events("directory.change"))
	}
	planttest.Refused(t, c.Admin, api.UserPasswd, api.UserPasswdRequest{Name: "op1", Password: planttest.OtherPassword}, api.Invalid)
	planttest.Refused(t, c.Admin, api.RoleUnassign, api.Assignment{Users: []string{"op1", "op2"}, Role: "reader"}, api.Invalid)
}

func TestNoEmptyPasswordAndNoFilterInANameSignsIn(t *testing.T) {
	c := newCompany(t)
	stranger := c.refusal("ghost", testenv.LDAPPassword)
	for _, try := range [][2]string{
		{"op1", ""}, {"op1", "wrong"}, {"admin", "wrong"}, {"", ""}, {"", testenv.LDAPPassword}, {"*", testenv.LDAPPassword}, {"op1*", testenv.LDAPPassword},
		{"op1)(uid=*", testenv.LDAPPassword}, {`op\31`, testenv.LDAPPassword}, {"op1\x00", testenv.LDAPPassword}, {strings.Repeat("x", 5000), "wrong"},
	} {
		if got := c.refusal(try[0], try[1]); got != stranger {
			t.Errorf("%.20q is told %q, and a stranger %q", try, got, stranger)
		}
	}
	planttest.Refused(t, c.Admin, api.UserGet, api.Named{Name: "op1"}, api.NotFound)
}

func TestAnEntryNeverTakesOverALocalAccountUnlessItIsHandedOver(t *testing.T) {
	c := newCompany(t)
	c.Apply("[users.op1]\nroles = ['approver']")
	c.AddUser("admin")
	c.refusal("admin", testenv.LDAPPassword)
	c.refusal("op1", testenv.LDAPPassword) // though it has no password here
	c.sync()
	c.wantRoles("op1", "approver")

	planttest.Do(t, c.Admin, api.DirectoryLink, api.Users{Names: []string{"op1"}})
	c.signIn("op1")
	c.wantRoles("op1", "approver", "reader")
	planttest.Do(t, c.Admin, api.DirectoryUnlink, api.Users{Names: []string{"op1"}})
	c.refusal("op1", testenv.LDAPPassword)
	c.wantRoles("op1", "approver")
}

func TestTheLastLocalAdministratorStaysWhateverTheDirectoryHas(t *testing.T) {
	c := newCompany(t)
	c.SetMembers("admins", testenv.UserDN("op1"))
	op1 := c.signIn("op1")
	planttest.WantText(t, planttest.Refused(t, op1, api.UserLock, api.Users{Names: []string{"admin"}}, api.Denied).Message, "last working administrator")
	planttest.Refused(t, op1, api.DirectoryLink, api.Users{Names: []string{"admin"}}, api.Denied)
}

func TestWhatTheDirectoryTakesAwayStopsRunningPrograms(t *testing.T) {
	t.Parallel()
	dn := testenv.UserDN("op1")
	for name, change := range map[string]func(company){
		"out of the group":  func(c company) { c.SetMembers("shift", testenv.UserDN("op2")) },
		"group unnested":    func(c company) { c.SetMembers("staff") },
		"group removed":     func(c company) { c.Delete(testenv.GroupDN("readers")) },
		"disabled":          func(c company) { c.SlapdServer.Set(dn, "userAccountControl", "514") },
		"expired":           func(c company) { c.SlapdServer.Set(dn, "accountExpires", "131000000000000000") },
		"removed":           func(c company) { c.Delete(dn) },
		"name given to new": func(c company) { c.Delete(dn); c.AddUser("op1") },
	} {
		t.Run(name, func(t *testing.T) {
			c := newCompany(t)
			op1 := c.signIn("op1")
			c.signIn("op2")
			running := planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "sheet/view"})
			change(c)
			c.sync()
			if seen := planttest.Do(t, op1, api.Watch, api.WatchRequest{Launch: running.Token}); !seen.Stop {
				t.Errorf("the program runs on: %+v", seen)
			}
			planttest.WantText(t, c.LastEvent("directory.change"), `"name":"op1"`, `"before":{"directory":{`, `"after":{"directory":{`)
		})
	}
}

func TestTheSyncRunsByItselfUnderAServerAndBesideAWatch(t *testing.T) {
	t.Parallel()
	for _, served := range []bool{true, false} {
		t.Run(fmt.Sprint("served=", served), func(t *testing.T) {
			c := newCompany(t, "sync_interval = '1s'")
			op1 := c.signIn("op1")
			watch := api.WatchRequest{Launch: planttest.Do(t, op1, api.LaunchStart, api.LaunchRequest{Path: "sheet/view"}).Token}
			c.Delete(testenv.UserDN("op1"))
			if served {
				server := c.Open().Serve()
				defer server.Stop() //nolint:errcheck // there are no refusals to record
				// Any watch here would start a sync of its own.
				testenv.Until(t, "the server has synced", func() bool { return c.User("op1").Directory.Disabled != "" })
			}
			for range 4 {
				seen := planttest.Do(t, op1, api.Watch, watch)
				watch.Since = seen.Stamp
				if seen.Stop {
					planttest.WantText(t, seen.Ended, "directory")
					return
				}
			}
			t.Error("the program was not stopped")
		})
	}
}

func TestTheDirectoryAndAnAdministratorEachRemoveOnlyTheirOwnLock(t *testing.T) {
	c := newCompany(t)
	dn := testenv.UserDN("op1")
	c.signIn("op1")
	planttest.Do(t, c.Admin, api.RoleAssign, api.Assignment{Users: []string{"op1"}, Role: "reader"})
	c.SlapdServer.Set(dn, "userAccountControl", "514")
	c.SetMembers("shift")
	c.sync()
	planttest.Do(t, c.Admin, api.UserUnlock, api.Users{Names: []string{"op1"}})
	planttest.WantText(t, c.refusal("op1", testenv.LDAPPassword), "disabled in the directory")

	planttest.Do(t, c.Admin, api.UserLock, api.Users{Names: []string{"op1"}})
	c.SlapdServer.Set(dn, "userAccountControl", "528") // a lock-out in the directory, which does not disable the account
	c.sync()
	planttest.WantText(t, c.refusal("op1", testenv.LDAPPassword), "is locked")
	planttest.Do(t, c.Admin, api.UserUnlock, api.Users{Names: []string{"op1"}})
	if got := planttest.MenuPaths(t, c.signIn("op1")); got != "sheet sheet/view" {
		t.Errorf("the role assigned here went with the group: %q", got)
	}
}

func TestADirectoryThatIsDownOrShowsNothingLocksNobody(t *testing.T) {
	c := newCompany(t)
	op1 := c.signIn("op1")
	c.signIn("op2")
	hide := func(dn string) func() {
		return func() { c.Restart(fmt.Sprintf("access to dn.children=%q by anonymous auth by * none", dn)) }
	}
	for want, fault := range map[string]func(){"cannot be reached": c.Stop, "answers with nothing": hide(testenv.LDAPPeople)} {
		fault()
		for range 7 {
			planttest.WantText(t, c.refusal("op1", testenv.LDAPPassword), "company directory "+want)
		}
		planttest.Refused(t, c.Admin, api.DirectorySync, api.SyncRequest{}, api.Failed)
		planttest.WantText(t, fmt.Sprint(planttest.Do(t, c.Login(planttest.Credentials("admin", planttest.Password, "")), api.Whoami, api.None{}).Warnings), "sync is failing")
		planttest.MenuPaths(t, op1)
	}
	hide(testenv.LDAPGroups)()
	planttest.WantText(t, fmt.Sprint(c.sync().Problems), "no group at all")
	c.signIn("op1")
	c.wantRoles("op1", "reader")
	if got := c.Events("directory.state"); len(got) != 2 || got[0].Outcome != api.OutcomeFailed || got[1].Outcome != api.OutcomeOK {
		t.Errorf("the outage is recorded as %+v", got)
	}
	planttest.Do(t, c.Admin, api.DirectorySync, api.SyncRequest{Force: true})
	c.wantRoles("op1")
}

func TestASyncCoversMoreThanAPageAndAMassRemovalNeedsForce(t *testing.T) {
	c := newCompany(t)
	var file strings.Builder
	var workers, dns []string
	for i := range 230 {
		name := fmt.Sprint("worker", i)
		fmt.Fprintf(&file, "[users.%s]\n", name)
		workers, dns = append(workers, name), append(dns, c.AddGroup(name, c.AddUser(name)))
	}
	c.SetMembers("applicants", dns...)
	c.Apply(file.String())
	planttest.Do(t, c.Admin, api.DirectoryLink, api.Users{Names: workers})
	holders := func() int { return planttest.Do(t, c.Admin, api.UserList, api.UserQuery{Role: "applicant"}).Total }
	if report := c.sync(); report.Changed != 230 || holders() != 230 {
		t.Fatalf("%+v, and %d hold the role", report, holders())
	}
	planttest.WantText(t, fmt.Sprint(planttest.Do(t, c.Admin, api.DirectoryTest, api.DirectoryTrial{}).Items), testenv.LDAPPeople+": 232 ")

	// A server that will not page past its limit is asked person by person.
	c.Restart("limits users size=100")
	c.SetMembers("applicants", dns[1:]...)
	if report := c.sync(); report.Changed != 1 || holders() != 229 {
		t.Fatalf("under a size limit: %+v, and %d hold the role", report, holders())
	}
	for _, name := range workers[:116] {
		c.Delete(testenv.UserDN(name))
	}
	planttest.WantText(t, fmt.Sprint(c.sync().Problems), "116 of 230")
	if holders() != 229 {
		t.Errorf("%d hold the role", holders())
	}
	planttest.Do(t, c.Admin, api.DirectorySync, api.SyncRequest{Force: true})
	if holders() != 114 {
		t.Errorf("%d hold the role after a forced sync", holders())
	}
}

func TestGroupsNeverGiveSeparatedRolesAndOneConflictStopsNobodyElse(t *testing.T) {
	c := newCompany(t)
	op1, op2, op3, op4 := testenv.UserDN("op1"), testenv.UserDN("op2"), c.AddUser("op3"), c.AddUser("op4")
	c.SetMembers("applicants", op1, op3)
	c.SetMembers("approvers", op3)
	for _, name := range []string{"op1", "op2", "op3", "op4"} {
		c.signIn(name)
	}
	c.wantRoles("op3") // both at once
	planttest.Do(t, c.Admin, api.RoleAssign, api.Assignment{Users: []string{"op4"}, Role: "applicant"})
	planttest.Refused(t, c.Admin, api.RoleAssign, api.Assignment{Users: []string{"op1"}, Role: "approver"}, api.Invalid)

	c.SetMembers("approvers", op1, op2, op3, op4)
	planttest.WantText(t, fmt.Sprint(c.sync().Problems), "op1: approver withheld", "op3: applicant, approver withheld", "op4: approver withheld", `"one-hat"`)
	c.wantRoles("op1", "applicant", "reader")
	c.wantRoles("op2", "approver", "reader")
	c.wantRoles("op4", "applicant")

	c.SetMembers("applicants")
	c.sync()
	c.wantRoles("op1", "approver", "reader")
}

func TestADepartmentThatWouldBreakASeparationIsNotTakenOver(t *testing.T) {
	c := newCompany(t)
	c.signIn("op2")
	c.Apply("[roles.approver]\nauto = 'user.department == \"Finance\"'\n[users.op2]\nroles = ['applicant']")
	c.SlapdServer.Set(testenv.UserDN("op2"), "departmentNumber", "Finance")
	c.SetMembers("shift")
	planttest.WantText(t, fmt.Sprint(c.sync().Problems), "op2: details were not taken over")
	if got := c.User("op2").Authorized; slices.Contains(got, "approver") || slices.Contains(got, "reader") {
		t.Errorf("op2 holds %q", got)
	}
}

func TestADepartmentTakesNoRoleThatAGroupStillGives(t *testing.T) {
	c := newCompany(t)
	c.SetMembers("applicants", testenv.UserDN("op2"))
	c.signIn("op2")
	c.Apply("[roles.approver]\nauto = 'user.department == \"Finance\"'")
	c.SlapdServer.Set(testenv.UserDN("op2"), "departmentNumber", "Finance")
	planttest.WantText(t, fmt.Sprint(c.sync().Problems), "op2: details were not taken over")
	c.wantRoles("op2", "applicant", "reader")
}

func TestADelegateGainsNothingFromTheNextSync(t *testing.T) {
	c := newCompany(t)
	c.Apply("[roles.reader]\ngrants = ['icp/users', 'icp/roles']\n[roles.fence]\ndenies = ['icp/config', 'icp/system', 'icp/apps']\n" +
		"[roles.temp]\n[[separations]]\nname = 'no-temps'\nroles = ['temp', 'approver']")
	c.Apply("[roles.approver]\ngrants = ['icp/config']")
	denied, withheld := c.signIn("op1"), c.signIn("op2")
	c.Apply("[users.op1]\nroles = ['fence']\n[users.op2]\nroles = ['temp']")
	c.SetMembers("approvers", testenv.UserDN("op1"), testenv.UserDN("op2"))
	c.sync()
	planttest.WantText(t, planttest.Refused(t, denied, api.UserRemove, api.Users{Names: []string{"op1"}}, api.Denied).Message, "back with icp/config")
	planttest.WantText(t, planttest.Refused(t, withheld, api.RoleUnassign, api.Assignment{Users: []string{"op2"}, Role: "temp"}, api.Denied).Message, "icp/config")
	planttest.WantText(t, planttest.Refused(t, withheld, api.SeparationRemove, api.Named{Name: "no-temps"}, api.Denied).Message, "icp/config")
	planttest.Do(t, withheld, api.RoleAssign, api.Assignment{Users: []string{"op2"}, Role: "fence"})
}

func TestAnAccountFollowsItsEntryAndNotItsName(t *testing.T) {
	c := newCompany(t)
	session := c.signIn("op1")
	planttest.Do(t, c.Admin, api.RoleAssign, api.Assignment{Users: []string{"op1"}, Role: "approver"})
	id := c.User("op1").ID
	whoami := func(client api.Client) api.Session { return planttest.Do(t, client, api.Whoami, api.None{}) }

	c.RenameUser("op1", "lead1")
	c.sync()
	if whoami(session).User != "lead1" {
		t.Errorf("after a sync: %+v", whoami(session))
	}
	c.RenameUser("lead1", "lead2")
	if got := whoami(c.signIn("lead2")); got.UserID != id {
		t.Errorf("before any sync: %+v", got)
	}
	c.RenameUser("lead2", "lead3")
	c.AddUser("lead2")
	if got := whoami(c.signIn("lead2")); got.UserID == id || slices.Contains(got.Roles, "approver") {
		t.Errorf("the name's next bearer inherited: %+v", got)
	}
	c.sync()
	if whoami(session).User != "lead3" {
		t.Errorf("the first bearer is %+v", whoami(session))
	}
	c.RenameUser("lead3", "admin")
	planttest.WantText(t, fmt.Sprint(c.sync().Problems), "lead3 cannot follow")
}

func TestADirectoryAccountHasASecondFactorAndALockOutLikeAnyOther(t *testing.T) {
	c := newCompany(t)
	key, _ := c.Enroll(c.signIn("op1"))
	planttest.WantText(t, c.refusal("op1", testenv.LDAPPassword), "one-time code")
	c.Login(planttest.Credentials("op1", testenv.LDAPPassword, c.NextCode(key)))
	for range 5 {
		c.refusal("op2", "wrong")
	}
	planttest.WantText(t, c.refusal("op2", testenv.LDAPPassword), "locked out")
}

func TestOnlyTheSystemRightMovesTheDirectoryOrReadsItsPassword(t *testing.T) {
	c := newCompany(t)
	c.Apply("[users.deputy]\ngrants = ['icp/users', 'icp/roles', 'icp/apps', 'icp/config', 'icp/audit']")
	deputy := c.SignIn("deputy")
	for _, file := range []string{strings.Replace(c.Section(), c.TLSURL, c.URL, 1), c.Section(`groups = { "cn=shift,dc=example" = "approver" }`)} {
		planttest.Refused(t, deputy, api.Apply, api.ApplyRequest{Policy: planttest.Policy(t, file)}, api.Denied)
	}
	planttest.Refused(t, deputy, api.ConfigGet, api.ConfigRef{App: "icp", Name: "directory_password"}, api.Denied)
}

func TestTheMappingAndItsMembersFollowARenamedRole(t *testing.T) {
	c := newCompany(t)
	op1 := c.signIn("op1")
	planttest.Do(t, c.Admin, api.RoleEdit, api.RoleEditRequest{Name: "reader", Role: api.Role{Name: "viewer", Grants: []string{"sheet/view"}}})
	if report := c.sync(); report.Changed != 0 || planttest.MenuPaths(t, op1) != "sheet sheet/view" {
		t.Errorf("%+v, with the menu %q", report, planttest.MenuPaths(t, op1))
	}
	c.wantRoles("op1", "viewer")
	planttest.Refused(t, c.Admin, api.RoleRemove, api.Named{Name: "viewer"}, api.NotFound)
}

func TestAWrongDirectorySectionIsRefusedByItsKey(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "")
	const good = "url = 'ldaps://dc1.invalid'\nbase_dn = 'dc=example'\n"
	for section, want := range map[string]string{
		"base_dn = 'dc=example'":                                                     "url is missing",
		"url = 'https://dc1.invalid'\nbase_dn = 'dc=x'":                              "server 1 is not an ldaps://",
		"url = ['ldap://a.invalid', 'ldap://u:hunter2@b.invalid']\nbase_dn = 'dc=x'": "server 2 has more than",
		"url = 'ldaps://dc1.invalid'\nbase_dn = 'example'":                           "is not a DN",
		good + "basedn = 'dc=x'":                                                     `but one "base_dn"`,
		good + "bind_password = 'hunter2'":                                           "icp config set icp directory_password",
		good + "user_attribute = 'uid)(cn'":                                          "not an attribute's name",
		good + "user_filter = '(a=b'":                                                "not an LDAP filter",
		good + "sync_interval = 'often'":                                             "sync_interval",
		good + "groups = ['cn=a']":                                                   "groups has the wrong type",
		good + "groups = { operators = 'admin' }":                                    "is not a DN",
		good + "groups = { 'cn=a,dc=example' = 'admn' }":                             `no role "admn"`,
		good + "attributes = { roles = 'title' }":                                    "cannot be the name",
		good + "attributes = { secret = 'userPassword' }":                            "not an attribute to read",
		good + "ca = '-----BEGIN CERTIFICATE-----'":                                  "holds no certificate",
	} {
		_, err := api.Apply.Call(t.Context(), p.Admin, api.ApplyRequest{Policy: planttest.Policy(t, "[directory]\n"+section)})
		if got := fmt.Sprint(err); !strings.Contains(got, want) || strings.Contains(got, "hunter2") {
			t.Errorf("%s: got %s, want %q", section, got, want)
		}
	}
}
