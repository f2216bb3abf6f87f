package admin_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/testkit/moduletest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/paneltest"
)

func TestThePanelShowsAModuleThatIsDownAndWhatItSays(t *testing.T) {
	m := moduletest.New(t)
	m.Instead(moduletest.Fail)
	p := paneltest.NewPlant(t, fmt.Sprintf("[apps.finance]\ntitle = 'Finance'\nmodule = %q\n[users.admin]\ngrants = ['finance']", m.URL))
	panel := paneltest.Start(t, p.Home)
	panel.SignIn("admin")
	panel.WaitFor("Finance", "unavailable")
	panel.Choose("Modules")
	panel.WaitFor("finance", "Last delivery")
	panel.Type(enter)
	panel.WaitFor("not taken", "has not taken its events")

	m.Answer(module.GetAccessList, api.Fields{"ID": "invoices", "Title": "Review invoices"})
	m.Answer(module.GetLog, api.Fields{"Time": time.Now().Format(time.RFC3339Nano), "Action": "approve"})
	m.Instead(nil)
	panel.Type(enter)
	panel.WaitFor("up to date")
	panel.Type(esc)
	panel.WaitGone("Last delivery")
	panel.Choose("Session history")
	panel.WaitFor("Signed in", "open")
	panel.Type(enter)
	panel.WaitFor("module says", "finance action: approve")
	panel.Type(esc)
	panel.WaitGone("module says")
	panel.Type(esc)
	panel.WaitGone("Signed in")
	panel.Type("g")
	panel.WaitFor("Review invoices")
}
