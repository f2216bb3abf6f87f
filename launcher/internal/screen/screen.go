// Package screen is the terminal that a program in the panel runs on. It draws
// the program's output with an emulator, and encodes its input as xterm does.
// It imports nothing of this project.
package screen

import (
	"io"
	"slices"
	"strings"
	"sync"

	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/vt"
)

// Term is the TERM that describes a Screen.
const Term = "xterm-256color"

const (
	maxWidth, maxHeight = 1000, 500
	historyLines        = 2000
)

// A Device is the pseudo-terminal that a Screen types to.
type Device interface {
	io.Writer
	Resize(width, height int) error
}

// A Screen is safe for concurrent use. No method waits for the program.
type Screen struct {
	device  Device
	changed func()
	input   *queue

	mu      sync.Mutex
	output  output
	history []string // rendered, which takes a hundredth of the memory of cells
	closed  bool
	last    []string // the rows, once closed
}

// Fit returns the nearest size that a Screen can have, or 80 by 24 for none.
func Fit(width, height int) (int, int) {
	if width <= 0 || height <= 0 {
		return 80, 24
	}
	return min(max(width, 2), maxWidth), min(height, maxHeight)
}

// New returns a blank Screen of a size from Fit. It calls changed after each change.
func New(width, height int, device Device, changed func()) *Screen {
	s := &Screen{device: device, changed: changed, input: newQueue(device)}
	s.output.init(width, height, s.remember)
	// The emulator writes its answers to a pipe, and waits until they are read.
	go io.Copy(s.input, s.output.vt) //nolint:errcheck // it ends when Close closes the pipe
	return s
}

func (s *Screen) remember(line uv.Line) {
	s.history = append(s.history, render(line))
	s.history = s.history[max(0, len(s.history)-historyLines):]
}

// Write draws the program's output. It must not be called after Close.
func (s *Screen) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; { // in pieces, so that View and Send can take the lock
		n := min(len(rest), 512)
		s.mu.Lock()
		s.output.write(rest[:n])
		s.mu.Unlock()
		rest = rest[n:]
	}
	s.changed()
	return len(p), nil
}

// Close keeps the last screen and the history, and frees the rest.
func (s *Screen) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.last, s.closed = s.rows(), true
	// The emulator's own Close races with its Read.
	s.output.vt.InputPipe().(io.Closer).Close()
	s.input.close()
	s.output = output{bells: s.output.bells}
	s.changed()
}

// Resize changes the size, and tells the program.
func (s *Screen) Resize(width, height int) {
	width, height = Fit(width, height)
	s.mu.Lock()
	if s.closed || width == s.output.vt.Width() && height == s.output.vt.Height() {
		s.mu.Unlock()
		return
	}
	s.output.resize(width, height)
	s.mu.Unlock()
	_ = s.device.Resize(width, height) // fails only if the program has just ended
	s.changed()
}

// Send types an event to the program.
func (s *Screen) Send(event uv.Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		_, _ = io.WriteString(s.input, encode(event, s.output.modes))
	}
}

// A View is what a Screen shows.
type View struct {
	Content string
	Cursor  *uv.Cursor
	Mouse   bool
	Bells   int
}

// View returns what the Screen shows now.
func (s *Screen) View() View {
	s.mu.Lock()
	defer s.mu.Unlock()
	view := View{Content: strings.Join(s.rows(), "\n"), Bells: s.output.bells}
	if s.closed {
		return view
	}
	e := s.output.vt
	view.Mouse = s.output.modes.mouse() != 0
	if !e.CursorHidden() {
		at := e.CursorPosition()
		view.Cursor = &uv.Cursor{Position: uv.Pos(min(at.X, e.Width()-1), min(at.Y, e.Height()-1))}
		var style vt.CursorStyle
		style, view.Cursor.Blink = e.CursorStyle()
		switch style {
		case vt.CursorUnderline:
			view.Cursor.Shape = uv.CursorUnderline
		case vt.CursorBar:
			view.Cursor.Shape = uv.CursorBar
		}
	}
	return view
}

// Transcript returns the history, then the rows down to the last with text.
func (s *Screen) Transcript() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	lines := slices.Concat(s.history, s.rows())
	for len(lines) > 0 && strings.TrimSpace(ansi.Strip(lines[len(lines)-1])) == "" {
		lines = lines[:len(lines)-1]
	}
	return lines
}

func (s *Screen) rows() []string {
	if s.closed {
		return s.last
	}
	rows := make([]string, s.output.vt.Height())
	line := make(uv.Line, s.output.vt.Width())
	for y := range rows {
		rows[y] = render(s.output.row(y, line))
	}
	return rows
}

// render draws a line without its trailing blanks. Half of a wide character,
// which editing can leave behind, becomes a blank so that the rest lines up.
func render(line uv.Line) string {
	for len(line) > 0 && line[len(line)-1].Equal(&uv.EmptyCell) {
		line = line[:len(line)-1]
	}
	var b strings.Builder
	var pen uv.Style
	for x := 0; x < len(line); x++ {
		cell := &line[x]
		if !cell.Style.Equal(&pen) {
			b.WriteString(cell.Style.Diff(&pen))
			pen = cell.Style
		}
		if cell.Width < 1 || cell.Content == "" || cell.Width > 1 && x+1 < len(line) && line[x+1].Width != 0 || x+cell.Width > len(line) {
			b.WriteByte(' ')
			continue
		}
		b.WriteString(cell.Content)
		x += cell.Width - 1
	}
	if !pen.IsZero() {
		b.WriteString(ansi.ResetStyle)
	}
	return b.String()
}
