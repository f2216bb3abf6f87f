package terminal

import (
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/ansi/parser"
)

// Write takes a program's output in UTF-8, cut anywhere. Each bad byte shows as one mark. It never fails.
func (t *Terminal) Write(p []byte) (int, error) {
	n := len(p)
	for len(t.partial) > 0 && len(p) > 0 {
		started := t.partial
		t.partial = nil
		t.write(append(started, p[0]))
		p = p[1:]
	}
	t.write(p)
	return n, nil
}

// write leaves only sequences to the parser. It would take text a byte at a time, and
// a byte of a Chinese title for the end of that title.
func (t *Terminal) write(p []byte) {
	for len(p) > 0 {
		switch b := p[0]; {
		case b == ansi.ESC || t.parser.State() != parser.GroundState:
			if b < utf8.RuneSelf {
				t.parser.Advance(b)
			}
			p = p[1:]
		case b < ' ' || b == ansi.DEL:
			t.control(b)
			p = p[1:]
		case b < utf8.RuneSelf:
			p = p[t.drawASCII(p):]
		case !utf8.FullRune(p):
			t.partial = append([]byte(nil), p...)
			return
		default:
			r, size := utf8.DecodeRune(p)
			t.draw(r)
			p = p[size:]
		}
	}
}

// drawASCII draws some of the printable ASCII that p starts with, and returns how much.
func (t *Terminal) drawASCII(p []byte) (n int) {
	if t.x == t.width || t.graphics[t.set] || t.Modes.insert || !t.Modes.wrap {
		r := rune(p[0])
		if t.graphics[t.set] && r >= '`' {
			r = lineDrawing[r-'`']
		}
		t.draw(r)
		return 1
	}
	p = p[:min(len(p), t.width-t.x)]
	for n < len(p) && p[n] >= ' ' && p[n] < ansi.DEL {
		n++
	}
	r := t.rows[t.y]
	r.claim(t.x, t.x+n)
	chars, pens, pen := r.chars[t.x:][:n], r.pens[t.x:][:n], t.pen
	for i, b := range p[:n] {
		chars[i], pens[i] = rune(b), pen
	}
	t.x, t.last = t.x+n, rune(p[n-1])
	return n
}

func (t *Terminal) draw(char rune) {
	width := widthOf(char)
	switch {
	case width == unshown:
		return
	case width == 0:
		t.addMark(char)
		return
	case t.x+width <= t.width:
	case !t.Modes.wrap:
		return
	default:
		t.rows[t.y].wrapped = true
		t.lineFeed(0)
		t.x = 0
	}
	r := t.rows[t.y]
	if t.Modes.insert {
		r.insert(t.x, width, 0)
	}
	r.claim(t.x, t.x+width)
	r.chars[t.x], r.pens[t.x] = char, t.pen
	if width == 2 {
		r.chars[t.x+1], r.pens[t.x+1] = wideTail, t.pen
	}
	t.x, t.last = t.x+width, char
	if !t.Modes.wrap {
		t.x = min(t.x, t.width-1)
	}
}

func (t *Terminal) control(b byte) {
	switch b {
	case ansi.BEL:
		t.Bells++
	case ansi.BS:
		if t.x == 0 && t.y > 0 && t.rows[t.y-1].wrapped { // so that a long line can be rubbed out
			t.x, t.y = t.width, t.y-1
		}
		t.x = max(t.x-1, 0)
	case ansi.HT:
		t.tab(1)
	case ansi.LF, ansi.VT, ansi.FF:
		t.lineFeed(t.pen.forErasing())
		if t.Modes.newLine {
			t.x = 0
		}
	case ansi.CR:
		t.x = 0
	case ansi.SO:
		t.set = 1
	case ansi.SI:
		t.set = 0
	}
}

func (t *Terminal) escape(cmd ansi.Cmd) {
	switch final := cmd.Final(); cmd.Intermediate() {
	case '(', ')':
		t.graphics[cmd.Intermediate()-'('] = final == '0'
	case '#':
		if final == '8' {
			t.showTestPattern()
		}
	case 0:
		t.plainEscape(final)
	}
}

func (t *Terminal) plainEscape(final byte) {
	switch final {
	case '7':
		t.saved = t.cursor
	case '8':
		t.restore(t.saved)
	case 'D':
		t.lineFeed(t.pen.forErasing())
	case 'E':
		t.lineFeed(t.pen.forErasing())
		t.x = 0
	case 'H':
		if t.x < t.width {
			t.tabs[t.x] = true
		}
	case 'M':
		if t.y == t.top {
			t.scrollDown(t.top, t.bottom, 1)
		} else {
			t.y = max(t.y-1, 0)
		}
	case '=', '>':
		t.Modes.Keypad = final == '='
	case 'c':
		t.showMain()
		t.reset()
		t.eraseScreen(2)
	}
}
