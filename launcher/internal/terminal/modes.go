package terminal

// Modes say how the program wants its input and its cursor.
type Modes struct {
	CursorKeys, Keypad    bool // they send their application sequences
	BracketedPaste, Focus bool
	Mouse                 Mouse
	MouseSGR              bool // mouse events go in the newer encoding
	CursorHidden          bool
	// CursorStyle is 0 for the user's own. Then come the block, the underline and the bar, each blinking and steady.
	CursorStyle int

	wrap, insert, newLine bool
}

// Mouse says which of the mouse's events a program wants. Each has the number of its mode.
type Mouse int

// The kinds of Mouse. Zero is none.
const (
	MousePresses Mouse = 9
	MouseClicks  Mouse = 1000
	MouseDrags   Mouse = 1002
	MouseMoves   Mouse = 1003
)

type mode struct {
	number  int
	private bool
}

var (
	originMode = mode{6, true}
	cursorMode = mode{25, true}
)

// flag returns where a mode is kept that is only on or off, or nil.
func (t *Terminal) flag(m mode) *bool {
	switch m {
	case mode{4, false}:
		return &t.Modes.insert
	case mode{20, false}:
		return &t.Modes.newLine
	case mode{1, true}:
		return &t.Modes.CursorKeys
	case originMode:
		return &t.origin
	case mode{7, true}:
		return &t.Modes.wrap
	case mode{66, true}:
		return &t.Modes.Keypad
	case mode{1004, true}:
		return &t.Modes.Focus
	case mode{1006, true}:
		return &t.Modes.MouseSGR
	case mode{2004, true}:
		return &t.Modes.BracketedPaste
	}
	return nil
}

func (m mode) isMouse() bool {
	kind := Mouse(m.number)
	return m.private && (kind == MousePresses || kind == MouseClicks || kind == MouseDrags || kind == MouseMoves)
}

func (m mode) isScreen() bool {
	return m.private && (m.number == 47 || m.number == 1047 || m.number == 1049)
}

func (t *Terminal) setMode(m mode, on bool) {
	if flag := t.flag(m); flag != nil {
		*flag = on
	}
	switch {
	case m == originMode:
		t.x = 0
		t.moveToRow(0)
	case m == cursorMode:
		t.Modes.CursorHidden = !on
	case m.isMouse() && on:
		t.Modes.Mouse = Mouse(m.number)
	case m.isMouse():
		t.Modes.Mouse = 0
	case m.isScreen() && on:
		t.showAlternate()
	case m.isScreen() && t.Alternate():
		t.showMain()
		if m.number == 1049 {
			t.restore(t.mainCursor)
		}
	case m == mode{1048, true} && on:
		t.saved = t.cursor
	case m == mode{1048, true}:
		t.restore(t.saved)
	}
}

// report answers a question about a mode with 1 for on, 2 for off, and 0 for one that this terminal lacks.
func (t *Terminal) report(m mode) int {
	var on bool
	switch flag := t.flag(m); {
	case flag != nil:
		on = *flag
	case m == cursorMode:
		on = !t.Modes.CursorHidden
	case m.isMouse():
		on = t.Modes.Mouse == Mouse(m.number)
	case m.isScreen():
		on = t.Alternate()
	default:
		return 0
	}
	if on {
		return 1
	}
	return 2
}

func (t *Terminal) softReset() {
	m := &t.Modes
	m.CursorKeys, m.Keypad, m.CursorHidden, m.insert, m.wrap = false, false, false, false, true
	t.cursor, t.saved = cursor{x: t.x, y: t.y}, cursor{}
	t.top, t.bottom = 0, t.height-1
}

func (t *Terminal) showAlternate() {
	if !t.Alternate() {
		t.main, t.mainCursor, t.rows = t.rows, t.cursor, blankRows(t.width, t.height)
	}
}

func (t *Terminal) showMain() {
	if t.Alternate() {
		t.rows, t.main = t.main, nil
		t.x = min(t.x, t.width-1)
	}
}
