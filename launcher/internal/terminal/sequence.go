package terminal

import (
	"fmt"

	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/ansi/parser"
)

// What a sequence may have before and after its parameters, as parts of an ansi.Cmd.
const (
	private = '?' << parser.PrefixShift
	second  = '>' << parser.PrefixShift
	bang    = '!' << parser.IntermedShift
	dollar  = '$' << parser.IntermedShift
	space   = ' ' << parser.IntermedShift
)

// param returns a parameter, or least if that is missing or smaller. None is larger than any screen.
func param(params ansi.Params, i, least int) int {
	n, _, _ := params.Param(i, least)
	return min(max(n, least), 1<<16)
}

func (t *Terminal) sequence(cmd ansi.Cmd, params ansi.Params) {
	switch cmd {
	case 'm':
		t.pen = t.pen.changed(params)
	case 'h', 'l', private | 'h', private | 'l':
		for i := range params {
			t.setMode(mode{param(params, i, 0), cmd.Prefix() == '?'}, cmd.Final() == 'h')
		}
	case 'r':
		t.setMargins(param(params, 0, 1)-1, param(params, 1, 0)-1)
	case 's':
		t.saved = t.cursor
	case 'u':
		t.restore(t.saved)
	case 'g':
		t.clearTabs(param(params, 0, 0))
	case space | 'q':
		t.Modes.CursorStyle = min(param(params, 0, 0), 6)
	case bang | 'p':
		t.softReset()
	default:
		t.move(cmd, params)
		t.edit(cmd, params)
		t.answer(cmd, param(params, 0, 0))
	}
}

func (t *Terminal) move(cmd ansi.Cmd, params ansi.Params) {
	switch n := param(params, 0, 1); cmd {
	case 'A':
		t.moveDown(-n)
	case 'B', 'e':
		t.moveDown(n)
	case 'C', 'a':
		t.x = min(t.x+n, t.width-1)
	case 'D':
		t.x = max(t.x-n, 0)
	case 'E':
		t.moveDown(n)
		t.x = 0
	case 'F':
		t.moveDown(-n)
		t.x = 0
	case 'G', '`':
		t.x = min(n, t.width) - 1
	case 'H', 'f':
		t.x = min(param(params, 1, 1), t.width) - 1
		t.moveToRow(n - 1)
	case 'd':
		t.moveToRow(n - 1)
	case 'I':
		t.tab(n)
	case 'Z':
		t.tabBack(n)
	}
}

func (t *Terminal) edit(cmd ansi.Cmd, params ansi.Params) {
	r, n, blank := t.rows[t.y], param(params, 0, 1), t.pen.forErasing()
	switch cells := min(n, t.width-t.x); cmd {
	case 'J', private | 'J': // the second spares protected cells, of which there are none
		t.eraseScreen(param(params, 0, 0))
	case 'K', private | 'K':
		t.eraseLine(param(params, 0, 0))
	case '@':
		r.insert(t.x, cells, blank)
	case 'P':
		r.remove(t.x, cells, blank)
	case 'X':
		r.erase(t.x, t.x+cells, blank)
	case 'L':
		if t.betweenMargins() {
			t.scrollDown(t.y, t.bottom, n)
		}
	case 'M':
		if t.betweenMargins() {
			t.scrollUp(t.y, t.bottom, n, blank)
		}
	case 'S':
		t.scrollOff(n, blank)
	case 'T':
		t.scrollDown(t.top, t.bottom, n)
	case 'b':
		for range min(n, t.width) {
			t.draw(t.last)
		}
	}
}

// answer says only what is true. Other questions, such as for the panel's colours, get no answer.
func (t *Terminal) answer(cmd ansi.Cmd, n int) {
	switch {
	case cmd == 'c' && n == 0:
		fmt.Fprint(t.answers, "\x1b[?1;2c") // a VT100 with attributes
	case cmd == second|'c' && n == 0:
		fmt.Fprint(t.answers, "\x1b[>0;0;0c")
	case cmd == 'n' && n == 5:
		fmt.Fprint(t.answers, "\x1b[0n")
	case cmd == 'n' && n == 6:
		x, y := t.Cursor()
		if t.origin {
			y = max(y-t.top, 0)
		}
		fmt.Fprintf(t.answers, "\x1b[%d;%dR", y+1, x+1)
	case cmd == 't' && n == 18:
		fmt.Fprintf(t.answers, "\x1b[8;%d;%dt", t.height, t.width)
	case cmd == dollar|'p':
		fmt.Fprintf(t.answers, "\x1b[%d;%d$y", n, t.report(mode{n, false}))
	case cmd == private|dollar|'p':
		fmt.Fprintf(t.answers, "\x1b[?%d;%d$y", n, t.report(mode{n, true}))
	}
}
