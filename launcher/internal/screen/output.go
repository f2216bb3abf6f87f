package screen

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/vt"
)

// maxCluster limits the bytes of one cell, which combining marks could grow for ever.
const maxCluster = 64

// An output reads what a program writes and hands it to the emulator piece by
// piece. On the way it keeps counts within the screen, supplies what the
// emulator lacks or gets wrong, and drops titles, links, clipboard requests
// and images, none of which may reach the panel's own terminal.
type output struct {
	vt       *vt.Emulator
	parser   *ansi.Parser
	remember func(uv.Line)
	modes    modes
	bells    int

	text     []byte // not drawn yet
	previous string // the last character drawn
	// full is set after a wide character has filled a row, when the emulator
	// does not know that the next one must wrap.
	full bool
}

func (o *output) init(width, height int, remember func(uv.Line)) {
	o.vt, o.parser, o.remember = vt.NewEmulator(width, height), ansi.NewParser(), remember
	o.modes = modes{ansi.ModeAutoWrap: true}
	o.vt.SetCallbacks(vt.Callbacks{
		Bell:        func() { o.bells++ },
		EnableMode:  func(mode ansi.Mode) { o.modes[mode] = true },
		DisableMode: func(mode ansi.Mode) { delete(o.modes, mode) },
	})
	o.parser.SetDataSize(256)
	o.parser.SetHandler(ansi.Handler{Print: o.print, Execute: o.control, HandleEsc: o.escape, HandleCsi: o.sequence, HandleOsc: o.command})
}

func (o *output) write(p []byte) {
	for _, b := range p {
		o.advance(b)
	}
	o.drawText()
	o.collectHistory()
}

func (o *output) advance(b byte) {
	defer func() {
		if recover() != nil {
			o.parser.Reset()
		}
	}()
	o.parser.Advance(b)
}

// emit hands the emulator whole characters and sequences. A fault in it costs
// one of them, and never the panel with everybody's programs.
func (o *output) emit(s string) {
	defer func() {
		if recover() != nil {
			_, _ = o.vt.Write([]byte{ansi.CAN})
		}
	}()
	_, _ = o.vt.WriteString(s)
}

func (o *output) collectHistory() {
	for _, line := range o.vt.Scrollback().Lines() {
		o.remember(line)
	}
	o.vt.ClearScrollback()
}

func (o *output) row(y int, into uv.Line) uv.Line {
	for x := range into {
		into[x] = *o.vt.CellAt(x, y)
	}
	return into
}

// resize keeps the cursor's row on the screen, where the emulator would cut it off.
func (o *output) resize(width, height int) {
	if at := o.vt.CursorPosition(); at.Y >= height && !o.vt.IsAltScreen() {
		o.emit(fmt.Sprintf("\x1b[r\x1b[%dS\x1b[%d;%dH", at.Y-height+1, height, at.X+1))
		o.collectHistory()
	}
	o.vt.Resize(width, height)
	o.full = false
}

func (o *output) print(r rune) {
	if !unicode.IsControl(r) && !unicode.Is(unicode.Bidi_Control, r) {
		o.text = utf8.AppendRune(o.text, r)
	}
}

func (o *output) drawText() {
	for text := string(o.text); text != ""; {
		cluster, width := text[:1], 1
		if text[0] >= utf8.RuneSelf || len(text) > 1 && text[1] >= utf8.RuneSelf {
			cluster, width = ansi.FirstGraphemeCluster(text, ansi.GraphemeWidth)
		}
		text = text[len(cluster):]
		if len(cluster) <= maxCluster && width <= 2 {
			o.draw(cluster, width)
		}
	}
	o.text = o.text[:0]
}

func (o *output) draw(cluster string, width int) {
	if width == 0 {
		o.combine(cluster)
		return
	}
	edge := o.vt.Width() - 1
	if o.full || width > 1 && o.vt.CursorPosition().X >= edge {
		if !o.modes[ansi.ModeAutoWrap] {
			return
		}
		o.emit("\r\x1bD")
	}
	if o.modes[ansi.ModeInsertReplace] {
		o.emit(ansi.InsertCharacter(width))
	}
	o.full = width > 1 && o.vt.CursorPosition().X+width > edge
	o.previous = cluster
	o.emit(cluster)
}

// combine adds a mark that arrived apart from its letter.
func (o *output) combine(mark string) {
	at := o.vt.CursorPosition()
	for x := at.X; x >= max(0, at.X-2); x-- {
		cell := o.vt.CellAt(x, at.Y)
		if cell == nil || cell.Content != o.previous || x == at.X && x < o.vt.Width()-1 {
			continue
		}
		if joined := cell.Content + mark; len(joined) <= maxCluster && ansi.StringWidth(joined) == cell.Width {
			cell.Content, o.previous = joined, joined
		}
		return
	}
}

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
		o.full = o.full && !strings.Contains("Ec8DM", final)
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
			o.emit(spell(cmd, params[:1]))
		}
	case 'n':
		if first == 5 {
			_, _ = o.vt.InputPipe().Write([]byte("\x1b[0n"))
			break
		}
		fallthrough
	default:
		o.emit(spell(cmd, params))
	}
}

func (o *output) erase(part int) {
	switch part {
	case 0, 2:
		o.emit(ansi.EraseDisplay(part))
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
			// The other screen has a history too, which nothing would empty.
			at := o.vt.CursorPosition()
			o.emit("\x1b[?1049h\x1b[3J" + ansi.CursorPosition(at.X+1, at.Y+1))
		} else if final == 'l' && o.vt.IsAltScreen() {
			hidden := o.vt.CursorHidden()
			o.emit("\x1b[?1049l\x1b[?25" + map[bool]string{true: "l", false: "h"}[hidden])
		}
	case 1, 6, 7, 9, 25, 66, 1000, 1002, 1003, 1004, 1006, 1048, 2004:
		o.emit("\x1b[?" + strconv.Itoa(mode) + string(final))
	}
}

// spell writes a parsed sequence out again.
func spell(cmd ansi.Cmd, params ansi.Params) string {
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
