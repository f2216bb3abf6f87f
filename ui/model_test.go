package ui

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"
	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/widget"
)

// A driver runs the model without a terminal, one message at a time.
type driver struct {
	*model
	t    testing.TB
	msgs chan tea.Msg
}

func newDriver(t testing.TB, plant Plant) *driver {
	return &driver{model: newModel(t.Context(), Options{Plant: plant}), t: t, msgs: make(chan tea.Msg)}
}

func signedIn(t testing.TB, conn api.Conn, user string) *driver {
	l := newDriver(t, Plant{Conn: conn, Launcher: launcher.New(t.TempDir())})
	l.signIn(user)
	return l
}

func (l *driver) signIn(user string) {
	l.t.Helper()
	l.press(user, "enter", planttest.Password, "enter")
	l.until("Ctrl+L lock")
}

// startSlowCall makes the panel wait for a call that does not return during the test.
func (l *driver) startSlowCall() {
	widget.Fetch(l.front.Stack, func(ctx context.Context, _ api.Client) (api.None, error) {
		<-ctx.Done()
		return api.None{}, ctx.Err()
	}, func(api.None) {})
}

func (l *driver) send(msg tea.Msg) {
	if batch, ok := msg.(tea.BatchMsg); ok {
		for _, cmd := range batch {
			l.run(cmd)
		}
		return
	}
	_, cmd := l.Update(msg)
	l.run(cmd)
}

func (l *driver) run(cmd tea.Cmd) {
	if cmd != nil {
		go func() {
			select {
			case l.msgs <- cmd():
			case <-l.loop.Ctx.Done():
			}
		}()
	}
}

func (l *driver) wait(what string, done func() bool) {
	l.t.Helper()
	for timeout := time.After(time.Minute); !done(); {
		select {
		case msg := <-l.msgs:
			l.send(msg)
		case <-timeout:
			l.t.Fatalf("waited in vain for %s:\n%s", what, l.screen())
		}
	}
}

func (l *driver) screen() string { return ansi.Strip(l.View().Content) }

func (l *driver) until(text string) {
	l.t.Helper()
	l.wait(text, func() bool { return strings.Contains(l.screen(), text) })
}

// press types named keys and text, and after each waits until all that it started is done.
func (l *driver) press(keys ...string) {
	named := map[string]rune{
		"enter": tea.KeyEnter, "esc": tea.KeyEscape, "tab": tea.KeyTab, "backspace": tea.KeyBackspace, "up": tea.KeyUp, "down": tea.KeyDown,
		"left": tea.KeyLeft, "right": tea.KeyRight, "home": tea.KeyHome, "end": tea.KeyEnd, "pgdown": tea.KeyPgDown, "pgup": tea.KeyPgUp,
	}
	for _, key := range keys {
		if code, ok := named[key]; ok {
			l.send(tea.KeyPressMsg{Code: code})
		} else {
			for _, r := range key {
				l.send(tea.KeyPressMsg{Code: r, Text: string(r)})
			}
		}
		l.wait("the end of work", func() bool { return !l.front.Busy() })
	}
}

// rush types faster than the ISM answers.
func (l *driver) rush(keys string) {
	for _, r := range keys {
		l.send(tea.KeyPressMsg{Code: r, Text: phrase.If(r >= ' ', string(r))})
	}
}

// A cable is a real connection that can be unplugged.
type cable struct {
	api.Conn
	unplugged atomic.Bool
}

func (c *cable) Call(ctx context.Context, call api.Call) (json.RawMessage, error) {
	if !c.unplugged.Load() {
		if reply, err := c.Conn.Call(ctx, call); !c.unplugged.Load() {
			return reply, err
		}
	}
	return nil, api.Errorf(api.Unavailable, "the server does not answer")
}

const oneApp = "[apps.log]\ntitle = %q\ncommand = [\"log\"]\n[users.admin]\ngrants = [\"log\"]"

func TestThePanelSaysThatItIsDisconnectedAndCatchesUpByItself(t *testing.T) {
	t.Parallel()
	plant := planttest.New(t, fmt.Sprintf(oneApp, "Before"))
	conn := &cable{Conn: plant.Conn}
	l := signedIn(t, conn, planttest.AdminName)
	conn.unplugged.Store(true)
	plant.Apply(fmt.Sprintf(oneApp, "After"))
	l.until("Disconnected")
	conn.unplugged.Store(false)
	l.until("After")
	if screen := l.screen(); strings.Contains(screen, "Disconnected") {
		t.Errorf("it is still disconnected:\n%s", screen)
	}

	conn.unplugged.Store(true)
	l.send(tea.KeyPressMsg{Code: 'l', Mod: tea.ModCtrl})
	if screen := l.screen(); strings.Contains(screen, "After") {
		t.Errorf("it did not lock without the ISM:\n%s", screen)
	}
}

func TestKeysKeepTheSessionAwakeAtTheISM(t *testing.T) {
	t.Parallel()
	plant := planttest.New(t, "[users.operator1]")
	_, _ = api.Logout.Call(t.Context(), plant.SignIn("operator1"), api.None{})
	l := signedIn(t, plant.Conn, "operator1")
	plant.Advance(10 * time.Minute)
	l.front.reported = l.front.reported.Add(-10 * time.Minute)
	l.front.Info.FullName = "not read yet"
	l.press("down")
	l.wait("the watch", func() bool { return l.front.Info.FullName == "" })
	plant.Advance(10 * time.Minute)
	if planttest.Do(t, l.front.Client, api.Whoami, api.None{}).Locked {
		t.Error("the session locked 10 minutes after a key, with an idle time of 15")
	}
}

func TestTheISMsWarningsStayInSight(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "").Conn, planttest.AdminName)
	l.press("enter")
	l.front.Info.Warnings = []string{"the disk is nearly full"}
	if screen := l.screen(); !strings.Contains(screen, "! the disk is nearly full") {
		t.Errorf("no warning:\n%s", screen)
	}
}

func TestTheMouseChoosesRowsAndFooterKeys(t *testing.T) {
	t.Parallel()
	l := signedIn(t, planttest.New(t, "").Conn, planttest.AdminName)
	click := func(text string) {
		lines := strings.Split(l.screen(), "\n")
		y := slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, text) })
		before, _, _ := strings.Cut(lines[y], text)
		l.send(tea.MouseClickMsg{X: ansi.StringWidth(before), Y: y, Button: tea.MouseLeft})
	}
	click("  Applications")
	click("  Applications")
	l.until("0 applications")
	click("a add")
	l.until("Add an application")
}

func crowd(t testing.TB, users int) *planttest.Plant {
	plant := planttest.New(t, "[roles.operator]")
	var policy api.Policy
	for i := range users {
		policy.Users = append(policy.Users, api.UserEdit{
			Name: fmt.Sprintf("worker%06d", i), FullName: new(fmt.Sprintf("Worker %d", i)), Department: new(fmt.Sprintf("Unit %d", i%50)),
			Roles: []string{"operator"},
		})
	}
	planttest.Do(t, plant.Admin, api.Apply, api.ApplyRequest{Policy: policy})
	return plant
}

func TestAPagedListReachesEveryRowAndActsOnTheOneSearchedFor(t *testing.T) {
	t.Parallel()
	l := signedIn(t, crowd(t, 3*widget.PageSize).Conn, planttest.AdminName)
	l.press("enter", "end")
	l.until("› worker000599")
	for i := 598; i >= 0; i-- {
		l.press("up")
		if row, _ := l.front.Top().(*widget.List[api.UserInfo]).Current(); row.Name != fmt.Sprintf("worker%06d", i) {
			t.Fatalf("row %d is %q", i, row.Name)
		}
	}
	l.rush("/worker000431\td")
	l.until("Remove worker000431?")
	l.rush("nr\r/operator\r")
	l.until("┃ operator")
}

func TestAListThatFollowsCursorsReachesItsEnd(t *testing.T) {
	t.Parallel()
	var roles strings.Builder
	for i := range 2*widget.PageSize + 50 {
		fmt.Fprintf(&roles, "[roles.job%03d]\n", i)
	}
	l := signedIn(t, planttest.New(t, roles.String()).Conn, planttest.AdminName)
	l.press("/roles", "enter", "end", "end", "end")
	l.until("› job449")
}

// Keys that save, remove or leave are not pressed, so that each run has the same plant.
func TestNoInputOrSizeMakesAScreenOverflowOrPassOnControlCharacters(t *testing.T) {
	t.Parallel()
	plant := planttest.New(t, `
[apps.log]
title = "工作票管理工作票管理工作票管理工作票管理工作票管理 👩‍🔧"
command = ["log", "\u001b]0;x\u0007"]
env = { A = "\u001b]0;x\u0007" }
stdin = "\u001b]0;x\u0007\n\u202e"
[apps.log.functions."a/b"]
[users."工人"]
attributes = { note = "\u001b]0;x\u0007" }`)
	l := signedIn(t, plant.Conn, planttest.AdminName)
	s := l.front
	screens := entries(s.Session, l.plant.Launcher)
	keys := strings.Fields("enter esc tab up down left right home end pgdown backspace / ? a e f i m v w 票")
	testenv.Property(t, func(t *rapid.T) {
		s.workspace.ShowMenu()
		width, height := rapid.IntRange(1, 140).Draw(t, "width"), rapid.IntRange(1, 45).Draw(t, "height")
		l.send(tea.WindowSizeMsg{Width: width, Height: height})
		screens[rapid.IntRange(0, len(screens)-1).Draw(t, "screen")].Open()
		l.send(nil)
		l.wait("the screen", func() bool { return !s.Busy() })
		for _, key := range rapid.SliceOfN(rapid.SampledFrom(keys), 1, 20).Draw(t, "keys") {
			if _, isList := s.Top().(widget.Loader); len(s.Screens()) == 1 || key == "enter" && (!isList || s.Top().Title() == "Help") {
				continue
			}
			l.press(key)
			view := l.View().Content
			lines := strings.Split(view, "\n")
			if len(lines) != height || slices.ContainsFunc(lines, func(line string) bool { return ansi.StringWidth(line) > width }) {
				t.Fatalf("this is not %d by %d:\n%s", width, height, view)
			}
			if strings.Contains(view, "\x1b]") || strings.ContainsAny(view, "\a\u202e") {
				t.Fatalf("a control character got through: %q", view)
			}
		}
	})
}

// perKey reports the mean and the worst time from a key to its finished screen.
func perKey(b *testing.B, l *driver, keys ...string) {
	var worst time.Duration
	for i := 0; b.Loop(); i++ {
		began := time.Now()
		l.press(keys[i%len(keys)])
		l.View()
		worst = max(worst, time.Since(began))
	}
	b.ReportMetric(worst.Seconds()*1000, "worst-ms")
}

func typeAndErase(text string) []string {
	return append(strings.Split(text, ""), slices.Repeat([]string{"backspace"}, len(text))...)
}

func BenchmarkSearchingAMenuOf10000Nodes(b *testing.B) {
	plant := planttest.New(b, "")
	policy := api.Policy{Users: []api.UserEdit{{Name: planttest.AdminName}}}
	for a := range 100 {
		app := api.App{Name: fmt.Sprintf("app%d", a), Program: api.Program{Command: []string{"run"}}}
		for f := range 90 {
			app.Functions = append(app.Functions, api.Function{Path: fmt.Sprintf("group%d/f%d", f/10, f), Title: fmt.Sprintf("Sign permit %d 工作票", a*90+f)})
		}
		policy.Apps, policy.Users[0].Grants = append(policy.Apps, app), append(policy.Users[0].Grants, app.Name+"/*")
	}
	planttest.Do(b, plant.Admin, api.Apply, api.ApplyRequest{Policy: policy})
	l := signedIn(b, plant.Conn, planttest.AdminName)
	if n := len(planttest.Do(b, l.front.Client, api.Menu, api.MenuRequest{}).Items); n < 10_000 {
		b.Fatalf("the menu has %d nodes", n)
	}
	perKey(b, l, slices.Concat([]string{"/"}, typeAndErase("permit 4711"), []string{"esc"})...)
}

func BenchmarkAListOf100000Users(b *testing.B) {
	l := signedIn(b, crowd(b, 100_000).Conn, planttest.AdminName)
	began := time.Now()
	l.press("enter")
	l.until("100,001 users")
	opening := time.Since(began)
	b.Run("page", func(b *testing.B) {
		perKey(b, l, "pgdown")
		b.ReportMetric(opening.Seconds()*1000, "open-ms")
	})
	b.Run("jump", func(b *testing.B) { perKey(b, l, "end", "home") })
	l.press("/")
	b.Run("search", func(b *testing.B) { perKey(b, l, typeAndErase("unit 7 4711")...) })
}

func TestTheIdleLockWarnsFirst(t *testing.T) {
	t.Parallel()
	plant := planttest.New(t, "[users.operator1]")
	plant.SignIn("operator1")
	l := signedIn(t, plant.Conn, "operator1")
	l.lastInput = time.Now().Add(warnOfLock/2 - l.front.idleLimit())
	if l.lockIfIdle() || !strings.Contains(l.screen(), "about to lock") {
		t.Fatalf("shortly before the lock:\n%s", l.screen())
	}
	l.press("down")
	if strings.Contains(l.screen(), "about to lock") {
		t.Errorf("after a key:\n%s", l.screen())
	}
}
