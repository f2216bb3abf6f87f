package ui

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

// auditing returns the panel of an auditor, after an operator's short shift and a failed sign-in.
func auditing(t *testing.T) (*planttest.Plant, *driver) {
	t.Parallel()
	p := planttest.New(t, "[apps.sheet]\ncommand = ['true']\n[users.op1]\ngrants = ['sheet']\n[users.inspector]\nroles = ['auditor']")
	op := p.SignIn("op1")
	planttest.Do(t, op, api.LaunchExit, api.ExitRequest{Launch: planttest.Do(t, op, api.LaunchStart, api.LaunchRequest{Path: "sheet"}).Token})
	planttest.Refused(t, op, api.LaunchStart, api.LaunchRequest{Path: "ledger"}, api.Denied)
	planttest.Do(t, op, api.Logout, api.None{})
	planttest.Refused(t, p.Nobody(), api.Login, api.LoginRequest{Name: "\x1b[2Jroot", Password: "x"}, api.NotSignedIn)
	p.SignIn("inspector")
	return p, signedIn(t, p.Conn, "inspector")
}

func (l *driver) save() {
	l.send(tea.KeyPressMsg{Code: 's', Mod: tea.ModCtrl})
	l.wait("the end of work", func() bool { return !l.front.Busy() })
}

func (l *driver) retype(text string) {
	l.send(tea.KeyPressMsg{Code: 'u', Mod: tea.ModCtrl})
	l.send(tea.PasteMsg{Content: text})
}

func TestTheOverviewLeadsToRefusalsAndTheirSessionsTimeline(t *testing.T) {
	_, l := auditing(t)
	l.press("/", "audit overview", "enter")
	for _, text := range []string{"1 launch", "1 failed sign-in", "1 refusal", "█", "␛[2Jroot", "sheet"} {
		l.until(text)
	}
	for _, size := range []tea.WindowSizeMsg{{Width: 10, Height: 4}, {Width: 40, Height: 12}, {Width: 200, Height: 60}, {Width: 80, Height: 24}} {
		l.send(size)
		for line := range strings.Lines(l.screen()) {
			if ansi.StringWidth(line) > size.Width {
				t.Errorf("%q is wider than %d", line, size.Width)
			}
		}
	}
	l.press("r")
	l.until("there is no such path")
	l.press("s")
	l.until("Session of op1")
	if screen := strings.Join(strings.Fields(l.screen()), " "); strings.Index(screen, "login ok") > strings.Index(screen, "logout ok") || !strings.Contains(screen, "5 records") {
		t.Errorf("the timeline is:\n%s", l.screen())
	}
}

func TestFilteringAndSearchingAreRecordedOnceEach(t *testing.T) {
	p, l := auditing(t)
	l.press("/", "events", "enter", "f", "soon")
	l.save()
	l.until("not a date or time")
	l.retype("7d")
	l.press("tab", "tab", "op1")
	l.save()
	l.until("7 records") // five of op1's own, and two about op1
	l.press("/", "ledger", "enter")
	l.until("1 found")
	looks := planttest.Do(t, p.Admin, api.AuditList, api.AuditQuery{AuditFilter: api.AuditFilter{User: "inspector", Event: "audit"}}).Items
	if len(looks) != 3 || !strings.Contains(string(looks[2].Detail), `{"since":"7d","user":"op1","search":"ledger"}`) {
		t.Errorf("recorded %d looks: %v", len(looks), looks)
	}
}

func TestSessionHistoryOpensATimeline(t *testing.T) {
	_, l := auditing(t)
	l.press("/", "session history", "enter", "/", "sheet", "enter")
	l.until("signed out")
	l.press("enter")
	l.until("5 records")
}

func TestTheLiveTailShowsWhatHappensNext(t *testing.T) {
	p, l := auditing(t)
	l.press("/", "live tail", "enter")
	l.until("logout")
	planttest.Do(t, p.Admin, api.UserLock, api.Users{Names: []string{"op1"}})
	l.until("user.lock: ok")
}

func TestAnExportIsVerifiedFromThePanelAndReplacesNoFile(t *testing.T) {
	_, l := auditing(t)
	stem := filepath.Join(t.TempDir(), "a")
	for _, want := range []string{"✓ Exported", "exists"} {
		l.press("/", "export the", "enter", "tab", "right", "tab")
		l.retype(stem)
		l.save()
		l.until(want)
		l.press("esc")
	}
	l.press("/", "save a checkpoint", "enter")
	l.retype(stem)
	l.save()
	l.until("✓ Saved a checkpoint")
	l.press("esc", "/", "verify the", "enter", "tab")
	l.retype(stem + ".json")
	l.save()
	l.until("passes through the checkpoint")

	for _, want := range []string{"✓ a.csv is intact", "✗"} {
		l.press("esc", "/", "verify the", "enter", "right", "tab")
		l.retype(stem + ".csv")
		l.save()
		l.until(want)
		if err := os.Truncate(stem+".csv", 100); err != nil {
			t.Fatal(err)
		}
	}
}
