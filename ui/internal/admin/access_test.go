package admin_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/paneltest"
)

func TestAnApplicationsAdminKeepsItsAccessListByKeyboard(t *testing.T) {
	plant := paneltest.NewPlant(t, paneltest.Shift+"[apps.drawings]\nadmins = ['user:accountant1']\n")
	stored := func(want string) {
		t.Helper()
		got := ""
		for _, e := range planttest.Do(t, plant.Admin, api.ACLList, api.ACLQuery{App: "drawings"}).Items {
			got += fmt.Sprintf("%s %s %s %s;", e.Resource, e.Label(), e.Allow, e.Deny)
		}
		if got != want {
			t.Fatalf("the list is %s, want %s", got, want)
		}
	}
	p := plant.Panel("accountant1")
	p.Choose("access lists")
	p.Choose("drawings")
	p.Type(enter)
	p.WaitFor("Press a to allow")

	p.Type("a", "unit1/../x", enter, enter, enter, "/operator", enter, tab, "read, Print", tab, "erase", save)
	p.WaitFor("Resolve the path first")
	p.Type(clearLine, "/unit1/", save)
	p.WaitFor("Saved the entry", "role:operator", "print, read")
	stored("unit1 role:operator [print read] [erase];")

	p.Type("w", "operator1", enter, clearLine, "erase", enter, "unit1/pump.dwg", save)
	p.WaitFor("operator1 cannot erase unit1/pump.dwg", "the role operator is denied erase on unit1")
	p.Type(esc, esc, enter)

	// A colleague's deny, added while the form is open, outlasts it.
	p.WaitFor("role:operator on unit1")
	planttest.Do(t, plant.Admin, api.ACLSet, api.ACLSetRequest{
		ACLTarget: api.ACLTarget{App: "drawings", Resources: []string{"unit1"}, Holder: api.Holder{Role: "operator"}}, Deny: []string{"print"},
	})
	p.Type(tab, clearLine, save)
	p.WaitFor("That lifted a deny")
	stored("unit1 role:operator [read] [print];")

	p.Until("the list read again", func(screen string) bool { return !strings.Contains(screen, "erase") })
	p.Type("d")
	p.WaitFor("This lifts the deny of print")
	p.Type("y")
	p.WaitFor("Press a to allow")
	stored("")
}
