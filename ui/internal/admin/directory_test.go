package admin_test

import (
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/paneltest"
)

func TestADirectoryIsTestedAndSetUpInThePanelAndReachesARunningProgram(t *testing.T) {
	plant, ldap := paneltest.NewPlant(t, paneltest.Shift), testenv.Slapd(t)
	operators := ldap.AddGroup("operators", ldap.AddUser("op7"), ldap.AddUser("op8"))
	p := plant.Panel("admin")
	p.Choose("Directory")
	p.WaitFor("No directory is set")
	p.Type(enter, ldap.TLSURL, tab, ldap.CAFile, tab, testenv.LDAPReader, tab, "wrong", tab, testenv.LDAPPeople, tab, tab,
		"operator = "+operators, tab, "op7", termtest.Ctrl('t'))
	p.WaitFor("✗", "invalid credentials")
	const back = "\x1b[Z" // Shift+Tab
	p.Type(enter, back, back, back, back, clearLine, testenv.LDAPPassword, termtest.Ctrl('t'))
	p.Shows([]string{"over TLS", "op7 is", "operator"}, "✗")
	if planttest.Do(t, plant.Admin, api.DirectoryGet, api.None{}).HasPassword {
		t.Error("testing saved the password")
	}
	p.Type(enter, back, back, back, back, back, "1s", save)
	p.WaitFor("Saved the directory", "sync now")

	p.Type(lock)
	p.WaitFor("User name")
	p.Type("op7", enter, testenv.LDAPPassword, enter)
	p.Shows([]string{"Logbook"}, "Change password")
	p.Type(enter)
	p.WaitFor("logbook of op7")
	ldap.Delete(testenv.UserDN("op7"))
	p.WaitFor("You were signed out", "directory")
}
