package screen

import (
	"fmt"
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
	written  int // bytes since dropOtherHistory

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
	o.written += len(p)
	if o.written > 32<<10 && o.vt.IsAltScreen() {
		o.dropOtherHistory()
		o.written = 0
	}
}

// dropOtherHistory empties the history of the full-screen programs' screen,
// which nobody reads and which grows to 100 MB. The only way also clears the screen.
func (o *output) dropOtherHistory() {
	rows := make([]uv.Line, o.vt.Height())
	for y := range rows {
		rows[y] = o.row(y, make(uv.Line, o.vt.Width()))
	}
	o.emit("\x1b[3J")
	for y, row := range rows {
		for x := range row {
			*o.vt.CellAt(x, y) = row[x]
		}
	}
}

func (o *output) advance(b byte) {
	defer func() {
		if recover() != nil {
			o.parser.Reset()
		}
	}()
	o.parser.Advance(b)
}

// emit hands the emulator whole characters and sequences. If the emulator
// panics, only that one is lost, and the panel and its programs go on.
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
