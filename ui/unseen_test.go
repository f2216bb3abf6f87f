package ui

import (
	"context"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"
	"github.com/pquerna/otp/totp"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/widget"
)

// Nothing acts on a screen that its user has not seen, or on one that is gone.

var ctrlC = tea.KeyPressMsg{Code: 'c', Mod: tea.ModCtrl}

func TestHelpRunsNoKeyThatHasGoneMeanwhile(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "").Conn, planttest.AdminName)
	v := l.front.Show("A screen")
	v.Keys = []widget.Binding{widget.Bind("z", "do what no longer can be done", func() { t.Error("it ran") })}
	l.press("?")
	v.Keys = nil
	l.press("enter")
	l.until("no longer possible")
}

func TestAPasswordLeftAtTheSignInScreenIsForgotten(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "").Conn, planttest.AdminName)
	l.showSignIn("")
	l.lastInput = l.lastInput.Add(-time.Hour)
	l.press(planttest.AdminName, "enter", planttest.Password)
	l.until(" " + planttest.AdminName) // an empty screen that has waited loses no key
	l.lastInput = l.lastInput.Add(-signInTimeout)
	l.press("enter")
	if l.front != l.anonymous {
		t.Fatalf("the next person is signed in:\n%s", l.screen())
	}
	l.lacks(" " + planttest.AdminName)
}

func TestASinglePasteAtTheSignInScreenStartsItsClock(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "").Conn, planttest.AdminName)
	l.showSignIn("")
	l.idleCheck = time.Time{}
	l.send(tea.PasteMsg{Content: planttest.Password})
	if l.idleCheck.IsZero() || time.Until(l.idleCheck) > signInTimeout {
		t.Errorf("the screen is next looked at %v", l.idleCheck)
	}
}

func TestQuittingAsksAboutAFormEvenWhileSomethingLoads(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "[apps.log]\ncommand = ['true']").Conn, planttest.AdminName)
	l.press("/applications", "enter", "enter")
	l.fill("Title", "Log book")
	l.startSlowCall()
	l.send(ctrlC)
	if !strings.Contains(l.screen(), "Quit without saving?") {
		t.Errorf("nothing was asked:\n%s", l.screen())
	}
}

func TestKeysTypedAheadAnswerNoQuestionThatAReplyBrings(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[apps.log]\ncommand = ['true']\n[users.op1]\ngrants = ['log']")
	planttest.Do(t, p.SignIn("op1"), api.LaunchStart, api.LaunchRequest{Path: "log"})
	l := signedIn(t, p.Conn, planttest.AdminName)
	l.press("/applications", "enter", "enter")
	l.fill("Rule", "false")
	l.send(tea.KeyPressMsg{Code: 's', Mod: tea.ModCtrl})
	l.press("y")
	if _, asks := l.front.Top().(*widget.Question); !asks {
		t.Errorf("the question is gone:\n%s", l.screen())
	}
}

func TestAQuestionAskedDuringASlowCallTakesItsAnswerAtOnce(t *testing.T) {
	t.Parallel()
	l, _ := runningFake(t)
	l.send(f12)
	l.startSlowCall()
	l.send(ctrlC)
	l.until("Sign out, and stop")
	l.rush("n")
	l.lacks("Sign out, and stop")
}

func TestThePanelStaysForSomebodyWhoHasBegunToSignIn(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "").Conn, planttest.AdminName)
	l.showSignIn("")
	if !l.unused() {
		t.Error("an untouched sign-in screen keeps the panel open")
	}
	l.rush("op")
	if l.unused() {
		t.Error("the rest of the name and the password would go to the shell")
	}
}

// lockless is an ISM that fails to lock.
type lockless struct{ api.Conn }

func (c lockless) Call(ctx context.Context, call api.Call) (json.RawMessage, error) {
	if call.Op == api.SessionLock.Name {
		return nil, context.DeadlineExceeded
	}
	return c.Conn.Call(ctx, call)
}

func TestALockThatFailsDropsNoneOfTheNextSignIn(t *testing.T) {
	t.Parallel()
	l := signedIn(t, lockless{planttest.New(t, "").Conn}, planttest.AdminName)
	l.send(tea.KeyPressMsg{Code: 'l', Mod: tea.ModCtrl})
	l.rush("relief")
	l.wait("the lock", func() bool { return !l.front.Busy() })
	if !strings.Contains(l.screen(), "relief") {
		t.Errorf("the name is lost:\n%s", l.screen())
	}
}

func TestOnlyADeliberateClickOnYesIsAYes(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "").Conn, planttest.AdminName)
	yeses := 0
	l.front.Confirm("Really?", "", "do it", func() { yeses++ })
	lines := strings.Split(l.screen(), "\n")
	y := slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, "Yes, do it") })
	before, _, _ := strings.Cut(lines[y], "Yes, do it")
	onYes, question := tea.MouseClickMsg{X: ansi.StringWidth(before), Y: y, Button: tea.MouseLeft}, l.front.Top().(*widget.Question)

	question.Opened = time.Now().Add(time.Hour) // however slow the machine, the click is a double one's second
	l.send(onYes)
	question.Opened = time.Now().Add(-widget.DoubleClick)
	l.send(tea.MouseClickMsg{X: 79, Y: y, Button: tea.MouseLeft})
	l.startSlowCall()
	l.front.Show("A screen that waits")
	l.send(onYes)
	l.front.Back()
	l.send(nil)
	if yeses != 0 || l.front.Top() != question {
		t.Fatalf("the question was answered, %d times with Yes", yeses)
	}
	l.send(onYes)
	if yeses != 1 {
		t.Error("a click on Yes is no answer")
	}
}

func TestQuittingAsksBeforeItDropsWhatIsShownOnlyOnce(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "").Conn, planttest.AdminName)
	s := l.front
	l.press("/second factor", "enter")
	key := strings.Join(regexp.MustCompile(`[A-Z2-7]{4}( [A-Z2-7]{4})+`).FindAllString(l.screen(), 2), "")
	code, _ := totp.GenerateCode(strings.ReplaceAll(key, " ", ""), time.Now()) // a wrong one fails the test
	l.press(code, "enter")
	l.until("Your recovery codes")
	for _, v := range []*widget.Viewer{s.Top().(*widget.Viewer), recoveryKeyViewer(s, "key", func() {})} {
		s.workspace.ShowMenu()
		s.Open(v)
		s.Open(saveRecoveryKeyForm(s, "key"))
		l.loop.TakeCommands()
		if atOnce := l.quits(); atOnce || l.quits() || l.quits("n") {
			t.Errorf("%s: it quit without a Yes", v.Name)
		}
		if !l.quits("y") {
			t.Errorf("%s: it did not quit after a Yes", v.Name)
		}
	}
}

func TestEditingStandardInputKeepsItsTabsAndLineEnds(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[apps.log]\ncommand = ['true']\nstdin = \"a\\tb\\r\\n\"")
	l := signedIn(t, p.Conn, planttest.AdminName)
	l.press("/applications", "enter", "enter")
	l.until(`"a\tb\r\n"`)
	l.fill("Standard input", `"a\tc\r\n`)
	l.save()
	l.until("between double quotes")
	l.fill("Standard input", `"a\tc\r\n"`)
	l.save()
	if got := planttest.Do(t, p.Admin, api.AppGet, api.Named{Name: "log"}).Stdin; got != "a\tc\r\n" {
		t.Errorf("stored %q", got)
	}
}

func TestStandardInputKeepsItsMeaningThroughAConflict(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[apps.log]\ncommand = ['true']\nstdin = \"a\\tb\"")
	l := signedIn(t, p.Conn, planttest.AdminName)
	l.press("/applications", "enter", "enter")
	l.fill("Standard input", `"a\tc"`)
	p.Apply("[apps.log]\ncommand = ['true']\nstdin = 'plain'")
	l.save()
	l.until("Not saved")
	l.save()
	if got := planttest.Do(t, p.Admin, api.AppGet, api.Named{Name: "log"}).Stdin; got != "a\tc" {
		t.Errorf("stored %q", got)
	}
}
