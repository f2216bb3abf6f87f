package cli_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/testkit/moduletest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// try returns a command's exit status and all that it wrote.
func (w *workstation) try(args ...string) string {
	cmd := w.command("icp", args...)
	out, _ := cmd.CombinedOutput()
	return fmt.Sprintf("status %d: %s", cmd.ProcessState.ExitCode(), out)
}

func TestTheCommandsForAModuleOnAnEmbeddedStore(t *testing.T) {
	m := moduletest.New(t)
	m.Offer("invoices")
	m.Answer("yearEnd", api.Fields{"Ready": "true"})
	m.Answer(module.GetLog, api.Fields{"Time": time.Now().Format(time.RFC3339), "Action": "approve", "Object": "invoice/7"})
	w := newWorkstation(t, fmt.Sprintf("module = %q\ncommand = ['echo', 'opened', '{{function}}']", m.URL))
	testenv.Until(t, "the module's function is on the menu", func() bool { return strings.Contains(w.do("", "menu"), "tool/invoices") })
	wantTexts(t, w.try("run", "tool/invoices"), "status 0: opened invoices")
	wantTexts(t, w.try("run", "tool/payments"), "status 126", "does not offer")
	wantTexts(t, w.do("", "audit", "timeline", "admin"), "tool/invoices", "module says", "action: approve; object: invoice/7")

	wantTexts(t, w.try("module", "logged-in", "admin"), "status 3", "ICP_MODULE_TOKEN")
	w.env = append(w.env, "ICP_MODULE_TOKEN="+w.do("", "module", "credential", "tool"))
	wantTexts(t, w.try("module", "logged-in", "admin"), "status 0: yes")
	wantTexts(t, w.try("module", "logged-in", "nobody"), "status 4: no")
	wantTexts(t, w.try("module", "raise", "yearEnd", "--to", "tool", "--field", "Year=2026"), "status 0: tool  Ready=true")
	wantTexts(t, w.try("module", "raise", "yearEnd", "--to", ""), "status 2")

	m.Instead(moduletest.Fail)
	w.do("", "user", "add", "op1")
	wantTexts(t, w.try("module", "deliver"), "status 1", "has not taken the NewUser", "status 500", "icp module skip tool")
	wantTexts(t, w.do("", "menu"), "tool (unavailable)")
	wantTexts(t, w.do("", "audit", "timeline", "admin"), "module silent")
	m.Instead(nil)
	wantTexts(t, w.do("", "module", "deliver", "tool", "--json"), `"waiting": 0`)
	if got := m.Next(); got.Fields["UserName"] != "op1" {
		t.Errorf("the module got %s", got.Body)
	}
}

func TestALaunchedScriptAsksItsModule(t *testing.T) {
	m := moduletest.New(t)
	m.Answer(module.ActionToTable, api.Fields{"Allow": "true"})
	m.Answer(module.ActionToFile, api.Fields{"Allow": "false", "Reason": "the year is closed"})
	m.Answer("yearEnd", api.Fields{"Ready": "true"})
	w := newWorkstation(t, fmt.Sprintf("module = %q\n", m.URL)+script(`
		icp ask table update ledger --field Row=7; echo "table $?"
		icp ask file write 2025.pdf; echo "file $?"
		icp ask logged-in admin
		icp ask logged-in admin --session another
		icp ask raise yearEnd --to tool`))
	wantTexts(t, w.do("", "run", "tool"), "table 0", "deny\nthe year is closed\nfile 4", "\nyes\nno\n", "tool  Ready=true")
	if asked := m.Last(module.ActionToTable); asked.Fields["Data.Row"] != "7" || asked.Fields["Table"] != "ledger" {
		t.Errorf("the module was asked %s", asked.Body)
	}
}
