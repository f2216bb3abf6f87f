// Package screen is the terminal that a program in the panel runs on. It draws the program's
// output with package terminal, and encodes its input as xterm does. It imports nothing else of this project.
package screen

import (
	"io"
	"slices"
	"strings"
	"sync"

	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/launcher/internal/terminal"
)

// Term is the TERM that describes a Screen.
const Term = "xterm-256color"

const maxWidth, maxHeight = 1000, 500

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

	mu       sync.Mutex
	terminal *terminal.Terminal
	closed   bool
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
	s.terminal = terminal.New(width, height, s.input)
	return s
}

// Write draws the program's output, which is UTF-8. It must not be called after Close.
func (s *Screen) Write(p []byte) (int, error) {
	for piece := range slices.Chunk(p, 1024) { // so that View and Send can take the lock
		s.mu.Lock()
		_, _ = s.terminal.Write(piece) // it never fails
		s.mu.Unlock()
	}
	s.changed()
	return len(p), nil
}

// Close ends the input. The last screen and the history stay.
func (s *Screen) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.input.close()
	s.changed()
}

// Resize changes the size, and tells the program.
func (s *Screen) Resize(width, height int) {
	width, height = Fit(width, height)
	s.mu.Lock()
	if w, h := s.terminal.Size(); s.closed || w == width && h == height {
		s.mu.Unlock()
		return
	}
	s.terminal.Resize(width, height)
	s.mu.Unlock()
	_ = s.device.Resize(width, height) // fails only if the program has just ended
	s.changed()
}

// Send types an event to the program.
func (s *Screen) Send(event uv.Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		_, _ = io.WriteString(s.input, encode(event, s.terminal.Modes))
	}
}

// A View is what a Screen shows.
type View struct {
	Content   string
	Cursor    *uv.Cursor
	Mouse     bool
	Bells     int
	Alternate bool
}

// View returns what the Screen shows now.
func (s *Screen) View() View {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.terminal
	view := View{Content: strings.Join(t.Rows(), "\n"), Bells: t.Bells, Mouse: t.Modes.Mouse != 0 && !s.closed, Alternate: t.Alternate()}
	if !s.closed && !t.Modes.CursorHidden {
		style := max(t.Modes.CursorStyle, 1) - 1
		view.Cursor = &uv.Cursor{
			Position: uv.Pos(t.Cursor()), Blink: style%2 == 0, Shape: []uv.CursorShape{uv.CursorBlock, uv.CursorUnderline, uv.CursorBar}[style/2],
		}
	}
	return view
}

// Transcript returns the history, then the rows down to the last with text.
func (s *Screen) Transcript() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	lines := append(s.terminal.History(), s.terminal.Rows()...)
	for len(lines) > 0 && strings.TrimSpace(ansi.Strip(lines[len(lines)-1])) == "" {
		lines = lines[:len(lines)-1]
	}
	return lines
}
