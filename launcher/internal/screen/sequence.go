package screen

import (
	"strconv"
	"strings"

	"github.com/charmbracelet/x/ansi"
)

func (o *output) control(b byte) {
	o.drawText()
	switch {
	case b == ansi.SO: // the emulator shifts to G2 and G3 only, so G2 stands in for G1
		o.emit("\x1bn")
	case b == ansi.SI:
		o.emit("\x1bo")
	case b >= ansi.BEL && b <= ansi.CR:
		o.full = o.full && b == ansi.BEL
		o.emit(string(rune(b)))
	}
}

func (o *output) escape(cmd ansi.Cmd) {
	o.drawText()
	final := string(rune(cmd.Final()))
	switch cmd.Intermediate() {
	case '(': // G3 stands in for G0
		o.emit("\x1b(" + final + "\x1b+" + final)
	case ')':
		o.emit("\x1b*" + final)
	case 0:
		switch final {
		case "E":
			o.emit("\r\x1bD")
		case "c":
			clear(o.modes)
			o.emit("\x1bc")
		case "7", "8", "D", "H", "M", "=", ">":
			o.emit("\x1b" + final)
		}
		o.full = o.full && !strings.ContainsAny(final, "Ec8DM")
	}
}

// command lets through only the questions about colours, for which programs wait.
func (o *output) command(number int, data []byte) {
	o.drawText()
	if question := strconv.Itoa(number) + ";?"; number >= 10 && number <= 12 && string(data) == question {
		o.emit("\x1b]" + question + "\a")
	}
}

func (o *output) sequence(cmd ansi.Cmd, params ansi.Params) {
	o.drawText()
	o.full = o.full && strings.ContainsRune("mnchlpq", rune(cmd.Final()))
	first, _, _ := params.Param(0, 0)
	width, height := o.vt.Width(), o.vt.Height()
	switch cmd {
	case 'b':
		o.text = append(o.text, strings.Repeat(o.previous, min(max(first, 1), width))...)
	case 'u':
		o.emit("\x1b8")
	case 'r':
		bottom, _, _ := params.Param(1, 0)
		if bottom <= 0 || bottom > height {
			bottom = height
		}
		o.emit(ansi.SetTopBottomMargins(max(first, 1), bottom))
	case 'J':
		o.erase(first)
	case '@', 'A', 'B', 'C', 'D', 'E', 'F', 'I', 'L', 'M', 'P', 'S', 'T', 'X', 'Z':
		o.emit("\x1b[" + strconv.Itoa(min(max(first, 1), max(width, height))) + string(rune(cmd)))
	case ansi.Cmd(ansi.Command(0, '!', 'p')): // soft reset
		o.emit("\x1b7\x1b[r\x1b8\x1b[m\x1b[4l\x1b[?1;6;66l\x1b[?7;25h\x1b(B\x1b+B\x1bo")
	case ansi.Cmd(ansi.Command('?', 0, 'h')), ansi.Cmd(ansi.Command('?', 0, 'l')):
		for _, param := range params {
			o.setMode(param.Param(0), rune(cmd.Final()))
		}
	case 'h', 'l':
		if first == 4 || first == 20 {
			o.emit(formatSequence(cmd, params[:1]))
		}
	case 'n':
		if first == 5 {
			_, _ = o.vt.InputPipe().Write([]byte("\x1b[0n"))
			break
		}
		fallthrough
	default:
		o.emit(formatSequence(cmd, params))
	}
}

func (o *output) erase(part int) {
	switch part {
	case 0:
		o.emit(ansi.EraseScreenBelow)
	case 2: // the emulator would leave out the background colour
		at := o.vt.CursorPosition()
		o.emit(ansi.EraseEntireScreen + ansi.CursorHomePosition + ansi.EraseScreenBelow + ansi.CursorPosition(at.X+1, at.Y+1))
	case 1: // the emulator would also erase to the right of the cursor
		for y := range o.vt.CursorPosition().Y {
			for x := range o.vt.Width() {
				o.vt.SetCell(x, y, nil)
			}
		}
		o.emit("\x1b[1K")
	}
}

// setMode passes on the modes that a Screen honours, so that a program which
// asks about another learns that it is unknown.
func (o *output) setMode(mode int, final rune) {
	switch mode {
	case 47, 1047, 1049:
		if final == 'h' && !o.vt.IsAltScreen() {
			at := o.vt.CursorPosition()
			o.emit("\x1b[?1049h" + ansi.CursorPosition(at.X+1, at.Y+1))
		} else if final == 'l' && o.vt.IsAltScreen() {
			cursor := ansi.ShowCursor // the emulator keeps this for each screen apart
			if o.vt.CursorHidden() {
				cursor = ansi.HideCursor
			}
			o.emit("\x1b[3J\x1b[?1049l" + cursor)
		}
	case 1, 6, 7, 9, 25, 66, 1000, 1002, 1003, 1004, 1006, 1048, 2004:
		o.emit("\x1b[?" + strconv.Itoa(mode) + string(final))
	}
}

// formatSequence writes a parsed sequence out again.
func formatSequence(cmd ansi.Cmd, params ansi.Params) string {
	b := []byte("\x1b[")
	if prefix := cmd.Prefix(); prefix != 0 {
		b = append(b, prefix)
	}
	for i, param := range params {
		if n := param.Param(-1); n >= 0 {
			b = strconv.AppendInt(b, int64(min(n, 1<<16-1)), 10)
		}
		if param.HasMore() {
			b = append(b, ':')
		} else if i < len(params)-1 {
			b = append(b, ';')
		}
	}
	if intermediate := cmd.Intermediate(); intermediate != 0 {
		b = append(b, intermediate)
	}
	return string(append(b, cmd.Final()))
}
