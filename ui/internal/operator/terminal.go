package operator

import (
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"
	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/launcher"
	"github.com/icp/icp/ui/internal/widget"
)

// A Terminal gives a running program the screen above the status row, and every key but those in Bindings.
type Terminal struct {
	*program
	bells int
	// hintShown is set for the first few seconds, while the hint of F12 shows in a corner of a full screen.
	hintShown bool
	places    []tabPlace
	ctrlL     time.Time // when it was last pressed
	nextTick  time.Time // of the status row's clock
	// Alerts cover the program's top lines until they have been there long
	// enough to be seen and a key is pressed.
	alerts    []string
	alerted   time.Time
	dismissed bool
}

// Title returns the program's title.
func (t *Terminal) Title() string { return t.title }

// Refresh shows the hint of F12 again, or the outcome if the program has ended meanwhile.
func (t *Terminal) Refresh() {
	if !t.running() { // it ended under a prompt
		t.ended()
		return
	}
	t.hintShown = t.fullScreen
	t.workspace.Loop.After(4*time.Second, func() { t.hintShown = false })
}

// Bindings returns the keys that the program does not get.
func (t *Terminal) Bindings() []widget.Binding {
	return []widget.Binding{
		widget.Bind(menuKey, "menu", t.workspace.Back), widget.Bind(LockKeys, "lock", t.workspace.panel.Lock),
		widget.Bind(nextKeys, "next program", t.next),
		widget.Bind("shift+pgup", "scroll back", func() { t.scrollBack(t.size.Height / 2) }),
	}
}

// HandleInput passes input to the program.
func (t *Terminal) HandleInput(msg tea.Msg) {
	if mouse, ok := msg.(tea.MouseMsg); ok && mouse.Mouse().Y >= t.size.Height {
		if click, ok := msg.(tea.MouseClickMsg); ok {
			t.clickTab(click.X)
		}
		if _, released := msg.(tea.MouseReleaseMsg); !released { // a drag may end on the status row
			return
		}
	}
	switch msg := msg.(type) {
	case tea.KeyPressMsg:
		t.hintShown, t.dismissed = false, time.Since(t.alerted) > 3*time.Second
		if msg.String() == "ctrl+l" {
			t.ctrlL = time.Now()
			t.workspace.Loop.After(notLockedTime, func() {})
		}
		if !widget.Dispatch(t.Bindings(), msg.String()) {
			t.Send(uv.KeyPressEvent(msg))
		}
	case tea.PasteMsg:
		t.Send(uv.PasteEvent(msg))
	case tea.MouseClickMsg:
		t.Send(uv.MouseClickEvent(msg))
	case tea.MouseReleaseMsg:
		t.Send(uv.MouseReleaseEvent(msg))
	case tea.MouseWheelMsg:
		if msg.Button == tea.MouseWheelUp && !t.Screen().Mouse {
			t.scrollBack(widget.WheelRows)
		} else {
			t.Send(uv.MouseWheelEvent(msg))
		}
	case tea.MouseMotionMsg:
		t.Send(uv.MouseMotionEvent(msg))
	}
}

// Sync passes on a new size of the panel's terminal, and picks up new alerts.
func (t *Terminal) Sync(width, height int) {
	if now := time.Now(); now.After(t.nextTick) {
		t.nextTick = now.Truncate(time.Minute).Add(time.Minute)
		t.workspace.Loop.After(t.nextTick.Sub(now), func() {})
	}
	if size := programSize(launcher.Size{Width: width, Height: height}, t.fullScreen); size != t.size {
		t.size = size
		t.Resize(size)
	}
	if alerts := t.workspace.alerts(); !slices.Equal(alerts, t.alerts) {
		t.alerts, t.alerted, t.dismissed = alerts, time.Now(), false
	}
}

// programSize leaves a row of the panel's terminal for the status row.
func programSize(size launcher.Size, fullScreen bool) launcher.Size {
	if !fullScreen && size.Height > 1 {
		size.Height--
	}
	return size
}

func (t *Terminal) changed() {
	if bells := t.Screen().Bells; bells != t.bells {
		t.bells = bells
		t.workspace.Loop.Send(tea.Raw("\a"))
	}
}

// View draws the program's screen, with the status row below it and the alerts over it.
func (t *Terminal) View(width, height int) widget.Picture {
	screen := t.Screen()
	// Over a full-screen program, most terminals turn the wheel into arrow keys. Over another, it scrolls back.
	p := widget.Picture{Lines: widget.FitHeight(strings.Split(screen.Content, "\n"), height), KeepMouse: !screen.Mouse && screen.Alternate}
	if c := screen.Cursor; c != nil {
		p.Cursor = &tea.Cursor{Position: tea.Position{X: c.X, Y: c.Y}, Shape: tea.CursorShape(c.Shape), Blink: c.Blink}
	}
	switch {
	case height < 2:
	case time.Since(t.ctrlL) < notLockedTime:
		p.Lines[height-1] = widget.Alarm.Paint(widget.Fit(" "+howToLock(), width))
	case !t.fullScreen:
		p.Lines[height-1] = t.drawStatusRow(width)
	case t.hintShown:
		drawMenuHint(p.Lines, width)
	}
	if !t.dismissed {
		copy(p.Lines, widget.DrawBanners(t.alerts, width, height/4))
	}
	return p
}

// drawMenuHint draws the hint of F12 at the end of the lowest line that has room for it, or else
// of the first line. It does not cover a full last line, where programs list their own keys.
func drawMenuHint(lines []string, width int) {
	lock := " · Shift+F12 lock "
	if widget.OnLinuxConsole() { // which has no such key
		lock = ", then Ctrl+L lock "
	}
	hint := widget.Selected.Paint(" " + widget.KeyCap(menuKey) + " menu" + lock)
	room, y := width-ansi.StringWidth(hint), len(lines)-1
	for y > 0 && ansi.StringWidth(strings.TrimRight(ansi.Strip(lines[y]), " │|")) > room {
		y--
	}
	lines[y] = widget.Fit(ansi.Truncate(lines[y], room, "")+ansi.ResetStyle, room) + hint
}

// The keys that a terminal program does not get. A function key is in the same
// place on every layout and reaches the panel on Windows too, which Ctrl with a
// punctuation mark does not. Some terminals send Shift+F12 as F24, and Ctrl+F12 as F36.
const (
	menuKey  = "f12"
	LockKeys = "shift+f12 f24"
	nextKeys = "ctrl+f12 f36"
)

// notLockedTime is how long the status row says that Ctrl+L did not lock.
const notLockedTime = 5 * time.Second
