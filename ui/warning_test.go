package ui

import (
	"slices"
	"strings"
	"testing"

	tea "charm.land/bubbletea/v2"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/widget"
)

// lacks fails if the screen has any of the texts.
func (l *driver) lacks(texts ...string) {
	l.t.Helper()
	for _, text := range texts {
		if strings.Contains(l.screen(), text) {
			l.t.Errorf("the screen shows %q:\n%s", text, l.screen())
		}
	}
}

// fill sets a field of the form in front.
func (l *driver) fill(label, text string) {
	f := l.front.Top().(*widget.Form)
	f.Focus(f.Fields[slices.IndexFunc(f.Fields, func(fd *widget.Field) bool { return fd.Label == label })])
	l.retype(text)
}

func TestSavingARuleAsksFirstIfProgramsMayStop(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, `
[apps.log]
command = ["true"]
[apps.logbook]
command = ["true"]
[users.op1]
grants = ["logbook"]
[users.builder]
grants = ["icp/apps"]`)
	planttest.Do(t, p.SignIn("op1"), api.LaunchStart, api.LaunchRequest{Path: "logbook"})
	l := signedIn(t, p.Conn, planttest.AdminName)
	l.press("/applications", "enter", "enter")
	l.fill("Rule", "false")
	l.save()
	l.until("Saved log.") // which nobody runs

	l.press("down", "enter")
	l.fill("Rule", "false")
	l.save()
	l.until("logbook (op1)")
	l.press("n")
	if rule := planttest.Do(t, p.Admin, api.AppGet, api.Named{Name: "logbook"}).Rule; rule != "" {
		t.Errorf("the rule %q was saved after No", rule)
	}
	l.save()
	l.press("y")
	l.until("Saved logbook.")

	p.SignIn("builder")
	l = signedIn(t, p.Conn, "builder")
	l.press("/applications", "enter", "enter")
	l.fill("Rule", "true")
	l.save()
	l.until("Running programs that are no longer permitted")
}

func TestActingOnOnesOwnAccountSaysSo(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "[users.op1]").Conn, planttest.AdminName)
	l.press("enter")
	for _, key := range []string{"l", "d"} {
		l.press(key)
		l.until("admin is your own account")
		l.press("n", "down", key)
		l.until("op1?")
		l.lacks("your own")
		l.press("n", "up")
	}
	l.press("enter")
	l.fill("Account ends", "2099-01-31")
	l.save()
	l.until("admin is your own account")
}

// quits presses Ctrl+C and then some keys, and reports whether the last has the panel quit.
func (l *driver) quits(answers ...string) bool {
	l.quit()
	for _, key := range answers {
		widget.Dispatch(l.bindings(), key)
	}
	commands := l.loop.TakeCommands()
	return len(commands) > 0 && commands[len(commands)-1]() == tea.Quit()
}

func TestQuittingAsksBeforeItDropsWhatWasTyped(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "").Conn, planttest.AdminName)
	l.press("enter", "a", "newcomer")
	if l.quits() || l.quits("n") {
		t.Fatal("it quit without a Yes")
	}
	l.until("newcomer")
	if !l.quits("y") {
		t.Errorf("it did not quit after a Yes:\n%s", l.screen())
	}
}

func TestADemonstrationQuitsWhoeverRunsPrograms(t *testing.T) {
	t.Parallel()
	l, _ := runningFake(t)
	l.showSignIn(lockedNote)
	l.loop.TakeCommands()
	if l.quits() {
		t.Error("a plant's panel quit over somebody's program")
	}
	l.accounts = []Account{{Name: "operator"}}
	if !l.quits() {
		t.Error("the demonstration did not quit")
	}
}

func TestNoScreenSharesTheKeyThatSignsOut(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "[apps.log.functions.write]").Conn, planttest.AdminName)
	for title, keys := range map[string][]string{
		"Users":              {"/users", "enter"},
		"Roles":              {"/roles", "enter"},
		"Applications":       {"/applications", "enter"},
		"Functions of log":   {"/applications", "enter", "f"},
		"Grants of everyone": {"/roles", "enter", "/everyone", "enter", "enter"},
	} {
		l.front.workspace.ShowMenu()
		l.press(keys...)
		sc := l.front.Top()
		if sc.Title() != title {
			t.Fatalf("%q opened %s", keys, sc.Title())
		}
		if slices.ContainsFunc(sc.Bindings(), func(b widget.Binding) bool { return slices.Contains(strings.Fields(b.Keys), "o") }) {
			t.Errorf("%s uses o", title)
		}
	}
}
