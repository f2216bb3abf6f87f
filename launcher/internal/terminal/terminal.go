// Package terminal turns a program's output into a grid of text, with a history of the lines that scrolled off.
// It does no I/O, and imports nothing of this project.
//
// It follows xterm, which is what programs are told that it is. Where terminals differ, it follows tmux, against which
// it is tested. Only text and colours come out of it. So titles, links, images and clipboard requests end here.
package terminal

import (
	"io"

	"github.com/charmbracelet/x/ansi"
)

// A Terminal is not safe for concurrent use.
type Terminal struct {
	// Modes are those that the program has set.
	Modes Modes
	// Bells counts how often the program has rung the bell.
	Bells int

	answers io.Writer
	parser  *ansi.Parser
	partial []byte // the start of a character whose end has not come yet

	width, height int
	rows          []*row
	top, bottom   int // the rows that scroll, both included
	tabs          []bool
	cursor
	saved cursor
	last  rune // the last character drawn, which can be repeated

	// While the alternate screen shows, main is the other one, and mainCursor where its cursor was.
	main       []*row
	mainCursor cursor

	history  history
	scrolled int // rows, since the start
	clusters clusters
	scratch  []byte
}

// A cursor is all that is saved with the cursor's place. After a character has filled the row,
// x is the width: the next character wraps.
type cursor struct {
	x, y     int
	pen      pen
	origin   bool    // rows count from the top of those that scroll
	graphics [2]bool // whether each of the two character sets draws lines
	set      int     // the one in use
}

// New returns a blank terminal that is at least 2 by 1. It writes its answers to a program's questions to answers.
func New(width, height int, answers io.Writer) *Terminal {
	t := &Terminal{answers: answers, parser: new(ansi.Parser), width: width, height: height}
	t.parser.SetParamsSize(32)
	t.parser.SetDataSize(1) // no string is read, and none would mean no limit
	t.parser.SetHandler(ansi.Handler{Execute: t.control, HandleEsc: t.escape, HandleCsi: t.sequence})
	t.rows = blankRows(width, height)
	t.reset()
	return t
}

// reset leaves what the screen shows.
func (t *Terminal) reset() {
	t.Modes, t.cursor, t.saved = Modes{wrap: true}, cursor{}, cursor{}
	t.top, t.bottom = 0, t.height-1
	t.tabs = nil
	t.growTabs()
}

func (t *Terminal) growTabs() {
	for x := len(t.tabs); x < t.width; x++ {
		t.tabs = append(t.tabs, x%8 == 0)
	}
}

// Size returns the width and the height.
func (t *Terminal) Size() (width, height int) { return t.width, t.height }

// Cursor returns the cursor's cell.
func (t *Terminal) Cursor() (x, y int) { return min(t.x, t.width-1), t.y }

// Alternate reports whether the screen of full-screen programs shows, which has no history.
func (t *Terminal) Alternate() bool { return t.main != nil }

// Rows returns the screen as lines of text and colour sequences, without the blanks at their ends.
func (t *Terminal) Rows() []string {
	lines := make([]string, t.height)
	for y, r := range t.rows {
		t.scratch = t.appendCells(t.scratch[:0], r, 0, r.visibleLength())
		lines[y] = string(t.scratch)
	}
	return lines
}

// History returns the lines that have scrolled off the main screen, oldest first, in the form of Rows.
func (t *Terminal) History() []string {
	lines := make([]string, 0, t.history.count)
	for line := range t.history.all() {
		lines = append(lines, string(line))
	}
	return lines
}
