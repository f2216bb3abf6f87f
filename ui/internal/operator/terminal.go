package ui

import (
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"
	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/launcher"
)

// A terminal gives a running program the whole screen, and every key but F12.
type terminal struct {
	*program
	bells int
	// reminding is set while the way back shows in a corner, which is for the first few seconds.
	reminding bool
	// Alerts cover the program's top lines until they have been there long
	// enough to be seen and a key is pressed.
	alerts    []string
	alerted   time.Time
	dismissed bool
}

func (t *terminal) title() string { return t.program.title }

func (t *terminal) refresh() {
	if !t.running() { // it ended under a prompt
		t.ended()
		return
	}
	t.reminding = true
	t.seat.panel.after(4*time.Second, func() { t.reminding = false })
}

func (t *terminal) bindings() []binding {
	return []binding{bind(menuKey, "menu", t.seat.back), bind(lockKeys, "lock", t.seat.panel.lock)}
}

// take passes input to the program.
func (t *terminal) take(msg tea.Msg) {
	switch msg := msg.(type) {
	case tea.KeyPressMsg:
		t.reminding, t.dismissed = false, time.Since(t.alerted) > 3*time.Second
		if !dispatch(t.bindings(), msg.String()) {
			t.Send(uv.KeyPressEvent(msg))
		}
	case tea.PasteMsg:
		t.Send(uv.PasteEvent(msg))
	case tea.MouseClickMsg:
		t.Send(uv.MouseClickEvent(msg))
	case tea.MouseReleaseMsg:
		t.Send(uv.MouseReleaseEvent(msg))
	case tea.MouseWheelMsg:
		t.Send(uv.MouseWheelEvent(msg))
	case tea.MouseMotionMsg:
		t.Send(uv.MouseMotionEvent(msg))
	}
}

// keepUp follows the size of the panel's terminal, and the seat's alerts.
func (t *terminal) keepUp(width, height int) {
	if size := (launcher.Size{Width: width, Height: height}); size != t.size {
		t.size = size
		t.Resize(size)
	}
	if alerts := t.seat.alerts(); !slices.Equal(alerts, t.alerts) {
		t.alerts, t.alerted, t.dismissed = alerts, time.Now(), false
	}
}

func (t *terminal) changed() {
	if bells := t.Screen().Bells; bells != t.bells {
		t.bells = bells
		t.seat.panel.commands = append(t.seat.panel.commands, tea.Raw("\a"))
	}
}

func (t *terminal) view(width, height int) picture {
	screen := t.Screen()
	p := picture{lines: exactly(strings.Split(screen.Content, "\n"), height), keepMouse: !screen.Mouse}
	if c := screen.Cursor; c != nil {
		p.cursor = &tea.Cursor{Position: tea.Position{X: c.X, Y: c.Y}, Shape: tea.CursorShape(c.Shape), Blink: c.Blink}
	}
	if t.reminding && height > 0 {
		remind(p.lines, width)
	}
	if !t.dismissed {
		copy(p.lines, drawBanners(t.alerts, width, height/4))
	}
	return p
}

// remind draws the way back at the end of the lowest line that has room for it,
// or else of the first: the last is where programs list their own keys.
func remind(lines []string, width int) {
	lock := " · Shift+F12 lock "
	if onLinuxConsole() { // which has no such key
		lock = ", then Ctrl+L lock "
	}
	reminder := selected.paint(" " + keyCap(menuKey) + " menu" + lock)
	room, y := width-ansi.StringWidth(reminder), len(lines)-1
	for y > 0 && ansi.StringWidth(strings.TrimRight(ansi.Strip(lines[y]), " │|")) > room {
		y--
	}
	lines[y] = fit(ansi.Truncate(lines[y], room, "")+ansi.ResetStyle, room) + reminder
}

// The keys that a terminal program does not get. A function key is in the same
// place on every layout and reaches the panel on Windows too, which Ctrl with a
// punctuation mark does not. Some terminals send Shift+F12 as F24.
const (
	menuKey  = "f12"
	lockKeys = "shift+f12 f24"
)
