package operator_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/clitest"
	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/termtest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/paneltest"
)

// gates has programs that echo what is typed, and take a line as their cue to ask the panel.
func gates(t *testing.T) *paneltest.Plant {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return paneltest.NewPlant(t, strings.ReplaceAll(`
[apps.gates]
title = "Gates"
env = { ICP = 'SELF', `+clitest.Variable+` = "1" }
command = ["sh", "-c", '''
echo gates ready
sign() { echo "batch 7" | "$ICP" ask sign reviewed --file - --record "Batch 7" --json | grep full_name; }
while read line; do
  case $line in
  sign) sign;;
  last) sign; exit;;
  drain) "$ICP" ask can drain --data gate=2 --form why=flood;;
  esac
  echo "read [$line]"
done''']
[apps.gates.functions]
work = { title = "Work" }
open = { title = "Open the spillway", approval = "lead" }
set = { title = "Set limits", reauth = true }
drain = { title = "Drain", hidden = true, reauth = true, approval = "lead" }
[apps.chart]
title = "Chart"
mode = "window"
env = { ICP = 'SELF', `+clitest.Variable+` = "1" }
command = ["sh", "-c", 'echo trend | "$ICP" ask sign approved --file - --record Trend']
[roles.lead]
[users]
operator1 = { full_name = "Unit Operator", grants = ["gates/*", "chart"] }
lead1 = { roles = ["lead"] }
`, "SELF", self))
}

// working returns the panel of operator1, in the program.
func working(p *paneltest.Plant) *paneltest.Panel {
	panel := p.Panel("operator1")
	panel.Choose("Work")
	panel.WaitFor("gates ready")
	return panel
}

func TestASecondPersonSignsAtTheRequestersPanel(t *testing.T) {
	plant := gates(t)
	p := plant.Panel("operator1")
	p.Type("/", "Open the")
	p.WaitFor("Needs a second person")
	p.Type(enter)
	p.WaitFor("Waiting for a second person with the role lead")
	p.Type(enter, "operator1", enter, password, save)
	p.WaitFor("Nobody can be the second person")
	p.Type(clearLine, "lead1", enter, password, save)
	p.WaitFor("gates ready")
	if s := plant.SessionsOf("lead1"); len(s) != 0 {
		t.Errorf("signing opened %+v", s)
	}
}

func TestTheQueueAnnouncesItselfAndItsVerdictsReachTheOtherPanel(t *testing.T) {
	plant := gates(t)
	p, lead := plant.Panel("operator1"), plant.Panel("lead1")
	const banner = "operator1 asks for your approval: Open the spillway"
	p.Choose("Open the")
	lead.WaitFor(banner)
	p.Type(esc)
	lead.WaitGone(banner)

	p.Choose("Open the")
	lead.WaitFor(banner)
	lead.Type("w", enter, "r", "divers below", enter)
	p.WaitFor("was not approved", "lead1 refused: divers below")

	p.Type(enter)
	p.Choose("Open the")
	lead.WaitFor("1 request")
	lead.Type(enter, "a", password, enter)
	p.WaitFor("gates ready")
}

func TestAFunctionWithReauthStartsOnlyWithThePassword(t *testing.T) {
	p := gates(t).Panel("operator1")
	p.Choose("Set limits")
	p.WaitFor("asks for your password again")
	p.Type("a guess", enter)
	p.WaitFor("The password is wrong")
	p.Type(password, enter)
	p.WaitFor("gates ready")
}

func TestASignatureIsTypedIntoThePanelAndWaitsThroughAnothersTurn(t *testing.T) {
	p := working(gates(t))
	p.Type("sign", enter)
	p.WaitFor("Sign this record as “reviewed”", "Gates", "Batch 7", "Unit Operator (operator1)")
	p.Type("a guess", enter)
	p.WaitFor("The password is wrong")
	p.Type(lock)
	p.SignIn("lead1")
	p.Shows([]string{"My session"}, "Batch 7", "signature")
	p.Type(lock)
	p.SignIn("operator1")
	p.WaitFor("Sign this record")
	p.Type(termtest.Paste(password), enter)
	p.WaitFor(`"full_name": "Unit Operator"`, "read [sign]")
	p.Type("next", enter)
	p.Shows([]string{"read [next]"}, "guess", "turbine", "lead1", "read []")

	p.Type("sign", enter)
	p.WaitFor("Sign this record")
	p.Type(esc)
	p.WaitFor("not signed: operator1 cancelled it")

	p.Type("last", enter)
	p.WaitFor("Sign this record")
	p.Type(termtest.F12)
	p.WaitFor("Gates waits for your signature")
	p.Choose("Work")
	p.WaitFor("Sign this record")
	p.Type(password, enter)
	p.WaitFor("Work has ended")
}

func TestAPromptThatEndsInMidPasswordLetsNoneOfItReachTheProgram(t *testing.T) {
	plant := gates(t)
	p, elsewhere := working(plant), plant.SignIn("operator1")
	p.Type("sign", enter)
	p.WaitFor("Sign this record")
	p.Type("river ")
	id := planttest.Do(t, elsewhere, api.PromptList, api.MenuRequest{}).Items[0].ID
	planttest.Do(t, elsewhere, api.PromptCancel, api.PromptRef{ID: id})
	p.WaitFor("No longer waiting")
	p.Type("turbine lantern", enter, "next", enter)
	p.Shows([]string{"read [next]"}, "river", "lantern", "read []")
}

func TestAProgramsQuestionShowsItsDataToTheSecondPerson(t *testing.T) {
	plant := gates(t)
	p, lead := working(plant), plant.Panel("lead1")
	p.Type("drain", enter)
	p.WaitFor("Drain asks for your password again")
	p.Type(password, enter)
	p.WaitFor("Waiting for a second person")
	lead.WaitFor("asks for your approval: Drain")
	lead.Type("w", enter)
	lead.WaitFor("Unit Operator (operator1)", "gate = 2", "why = flood")
	lead.Type(enter, password, enter)
	p.WaitFor("allow", "approved by lead1")
}

func TestAWindowProgramsSignatureIsAskedForOverTheMenu(t *testing.T) {
	plant := gates(t)
	p := plant.Panel("operator1")
	p.Choose("Chart")
	p.WaitFor("Sign this record as “approved”", "Trend")
	p.Type(password, enter)
	p.WaitGone("Sign this record")
	if r := plant.Last("signature"); r.Outcome != api.OutcomeOK || r.Path != "chart" {
		t.Errorf("recorded %+v", r)
	}
}

func TestPuttingAPromptAsideKeepsTheScreenBelowIt(t *testing.T) {
	plant := gates(t)
	cue := filepath.Join(t.TempDir(), "cue")
	chart := planttest.Do(t, plant.Admin, api.AppGet, api.Named{Name: "chart"})
	chart.Command[2] = "until [ -e " + cue + " ]; do sleep 0.05; done; " + chart.Command[2]
	planttest.Do(t, plant.Admin, api.AppEdit, api.AppEditRequest{Name: "chart", App: chart})
	p := plant.Panel("operator1")
	p.Choose("Chart")
	p.WaitFor("running")
	p.Type("?")
	p.WaitFor("What it does")
	if err := os.WriteFile(cue, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	p.WaitFor("Sign this record")
	p.Type(termtest.F12)
	p.WaitFor("What it does")
}

func TestTheFunctionFormSetsBothSafeguards(t *testing.T) {
	plant := gates(t)
	p := plant.Panel("admin")
	p.Choose("Applications")
	p.WaitFor("Gates")
	p.Type("f")
	p.WaitFor("Set limits")
	p.Type(enter)
	p.WaitFor("› Path")
	p.Type(strings.Repeat(termtest.Up, 5))
	p.WaitFor("› Second person")
	p.Type(enter)
	p.Choose("lead")
	p.WaitFor("› Second person")
	p.Type(termtest.Up, " ", save)
	p.WaitFor("Saved work")
	if f := planttest.Do(t, plant.Admin, api.AppGet, api.Named{Name: "gates"}).Functions[0]; !f.Reauth || f.Approval != "lead" {
		t.Errorf("saved %+v", f)
	}
}
