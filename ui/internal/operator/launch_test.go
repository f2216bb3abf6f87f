package operator_test

import (
	"testing"

	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/ui/internal/paneltest"
)

func TestEachUserSeesTheirOwnMenuInTheirLanguage(t *testing.T) {
	p := paneltest.NewPlant(t, paneltest.Shift).Panel("operator1", "ICP_LOCALE=de_DE.UTF-8")
	p.Shows([]string{"Betriebsbuch", "Alarms", "operator1"}, "Ledger", "Administration")
	p.Type("o", "y")
	p.WaitFor("Signed out")
	p.Type("accountant1", enter, "not the password", enter)
	p.WaitFor("The name or the password is wrong", "accountant1")
	p.Type(password, enter)
	p.Shows([]string{"Ledger"}, "Betriebsbuch", "Alarms")
	p.Type(enter)
	p.WaitFor("ledger closed", "Ledger has ended")
}

func TestAFailedLaunchSaysWhy(t *testing.T) {
	p := paneltest.NewPlant(t, `
[apps.missing]
command = ["/no/such/program"]
[apps.unconfigured]
command = ["sh"]
env = { KEY = "{{secret:licence}}" }
[apps.crashing]
mode = "window"
command = ["sh", "-c", "echo cannot reach the database >&2; exit 3"]
[users.visitor]
grants = ["missing", "unconfigured", "crashing"]`).Panel("visitor")
	p.Choose("missing")
	p.WaitFor("did not start", "/no/such/program")
	p.Type(esc)
	p.Choose("unconfigured")
	p.WaitFor("did not start", "licence")
	p.Type(esc)
	p.Choose("crashing")
	p.WaitFor("failed with status 3", "cannot reach the database")
}

func TestTwoPanelsShareAHomeAndOneFollowsTheOthersChanges(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift)
	operator, admin := plant.Panel("operator1"), plant.Panel("admin")
	operator.Type(enter)
	operator.WaitFor("logbook of operator1")

	admin.Choose("roles")
	admin.Type("/operator", enter, enter)
	admin.Choose("ledger")
	admin.Type(" ", esc, termtest.Home, " ")
	admin.WaitFor("Take logbook from operator?")
	admin.Type("y")

	operator.WaitFor("Logbook was stopped")
	operator.Type(enter)
	operator.WaitFor("Ledger")
	operator.WaitGone("Logbook")
}
