package ui

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	tea "charm.land/bubbletea/v2"
	uv "github.com/charmbracelet/ultraviolet"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
	"github.com/icp/icp/ui/internal/operator"
	"github.com/icp/icp/ui/internal/task"
)

var f12 = tea.KeyPressMsg{Code: tea.KeyF12}

// A fakeProgram is an operator.Program that no launcher has made. It shows what is typed into it.
type fakeProgram struct {
	changed, done chan struct{}

	mu     sync.Mutex
	text   string
	notice string
	size   launcher.Size
	exit   launcher.Exit
}

func locked[T any](p *fakeProgram, field *T) T {
	p.mu.Lock()
	defer p.mu.Unlock()
	return *field
}

func (p *fakeProgram) change(edit func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	edit()
	select {
	case p.changed <- struct{}{}:
	default:
	}
}

func (p *fakeProgram) Changed() <-chan struct{}   { return p.changed }
func (p *fakeProgram) Done() <-chan struct{}      { return p.done }
func (p *fakeProgram) Notice() string             { return locked(p, &p.notice) }
func (p *fakeProgram) Exit() launcher.Exit        { return locked(p, &p.exit) }
func (p *fakeProgram) Screen() launcher.Screen    { return launcher.Screen{Content: locked(p, &p.text)} }
func (p *fakeProgram) Transcript() []string       { return strings.Split(locked(p, &p.text), "\n") }
func (p *fakeProgram) Resize(size launcher.Size)  { p.change(func() { p.size = size }) }
func (p *fakeProgram) SetAdrift()                 {}
func (p *fakeProgram) Link() launcher.Link        { return launcher.Link{} }
func (p *fakeProgram) NewLink(bool) launcher.Link { return launcher.Link{} }

func (p *fakeProgram) Send(event uv.Event) {
	if key, ok := event.(uv.KeyPressEvent); ok {
		p.change(func() { p.text += key.Text })
	}
}

func (p *fakeProgram) Stop(reason string) {
	p.change(func() {
		if p.exit.Stopped == "" {
			p.exit.Stopped = reason
			close(p.done)
		}
	})
}

// runningFake returns a panel without a launcher, whose user has launched a fakeProgram from the menu.
func runningFake(t *testing.T) (*driver, *fakeProgram) {
	p := &fakeProgram{changed: make(chan struct{}, 1), done: make(chan struct{}), text: "\n\nready> "}
	t.Cleanup(func() { p.Stop("the test has ended") })
	l := newDriver(t, Plant{Conn: planttest.New(t, fmt.Sprintf(oneApp, "Logbook")).Conn})
	l.start = func(req api.LaunchRequest, size launcher.Size) task.Task[operator.Launch] {
		return func(context.Context, api.Client) (operator.Launch, error) {
			p.Resize(size)
			return operator.Launch{Program: p, ID: "fake", Path: req.Path, Mode: api.Terminal, Started: time.Now()}, nil
		}
	}
	l.signIn(planttest.AdminName)
	l.press("enter")
	l.until("ready>")
	return l, p
}

func TestThePanelWorksWithAProgramThatNoLauncherRuns(t *testing.T) {
	t.Parallel()
	l, p := runningFake(t)
	l.press("hello")
	l.until("ready> hello")
	l.send(tea.WindowSizeMsg{Width: 100, Height: 30})
	if size := locked(p, &p.size); size != (launcher.Size{Width: 100, Height: 29}) { // less the status row
		t.Errorf("the program's terminal is %+v", size)
	}
	p.change(func() { p.notice = "Its permission is gone" })
	l.until("! Its permission is gone")

	l.send(f12)
	l.until("Running since")
	l.press("x", "y")
	l.until("Stopped Logbook.")
	if reason := p.Exit().Stopped; reason != "stopped by its user" {
		t.Errorf("the program was stopped with %q", reason)
	}
	l.press("r", "enter")
	l.until("ready> hello")
}

func TestSigningOutStopsAProgramThatNoLauncherRuns(t *testing.T) {
	t.Parallel()
	l, p := runningFake(t)
	l.send(f12)
	l.press("o", "y")
	if reason := p.Exit().Stopped; reason != "its user signed out" || len(l.sessions) != 0 {
		t.Errorf("the program was stopped with %q, and %d sessions are left", reason, len(l.sessions))
	}
}
