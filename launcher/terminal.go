package launcher

import uv "github.com/charmbracelet/ultraviolet"

// A Screen is what a terminal program shows.
type Screen struct {
	// Content has one line a row. It holds text and colour sequences only.
	Content string
	// Cursor is nil while it is hidden, and after the program has ended.
	Cursor *uv.Cursor
	// Mouse says that the program wants the mouse's events.
	Mouse bool
	// Bells counts how often the program has rung the bell.
	Bells int
	// Alternate says that the program shows the screen of full-screen programs, from which no line scrolls off.
	Alternate bool
}

// Screen returns the program's present or last screen. It is zero for a
// program that is not a terminal program.
func (p *Program) Screen() Screen {
	if p.screen == nil {
		return Screen{}
	}
	return Screen(p.screen.View())
}

// Transcript returns the lines that have scrolled off the screen, then those
// on it down to the last that is not blank, in the form of Screen's Content.
func (p *Program) Transcript() []string {
	if p.screen == nil {
		return nil
	}
	return p.screen.Transcript()
}

// Send passes input to a terminal program: a [uv.KeyPressEvent], [uv.PasteEvent],
// [uv.MouseEvent], [uv.FocusEvent] or [uv.BlurEvent]. It ignores other events,
// and those that the program has not asked for. Bubble Tea's messages convert
// to these, as in uv.KeyPressEvent(msg).
func (p *Program) Send(event uv.Event) {
	if p.screen != nil {
		p.screen.Send(event)
	}
}

// Resize changes the size of a running terminal program's terminal.
func (p *Program) Resize(size Size) {
	if p.screen != nil {
		p.screen.Resize(size.Width, size.Height)
	}
}
