package widget

import (
	"slices"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
)

// A Stack is the screens of one login session, with its status line and the
// tasks that those screens have started. The user sees the top screen.
type Stack struct {
	Loop   *Loop
	Client api.Client // what tasks call the ISM with
	Status Block      // the status line

	user          User
	screens       []Screen
	busy, awaited int // tasks under way, and those of them that input waits for
}

// User is what widgets need to know of the login session that a stack belongs to.
type User interface {
	// May reports whether the user holds one of the rights.
	May(rights ...api.Right) bool
	// Live reports whether the login session goes on.
	Live() bool
	// Online reports whether the ISM itself answers calls.
	Online() bool
}

// NewStack returns an empty stack. Reset gives it its first screen.
func NewStack(loop *Loop, conn api.Conn, user User) *Stack {
	return &Stack{Loop: loop, Client: api.Client{Conn: conn}, user: user}
}

// Reset makes sc the only screen. It does not refresh sc.
func (s *Stack) Reset(sc Screen) { s.screens = []Screen{sc} }

// Screens returns the screens from the lowest to the top. The caller must not change the slice.
func (s *Stack) Screens() []Screen { return s.screens }

// Has reports whether sc is open, on top or below.
func (s *Stack) Has(sc Screen) bool { return slices.Contains(s.screens, sc) }

// Top returns the screen that the user sees.
func (s *Stack) Top() Screen { return s.screens[len(s.screens)-1] }

// Open puts a screen on top.
func (s *Stack) Open(sc Screen) {
	s.screens = append(s.screens, sc)
	s.Refresh()
}

// Close takes a screen away, with all above it. The first one stays.
func (s *Stack) Close(sc Screen) {
	if i := slices.Index(s.screens, sc); i > 0 {
		s.screens = slices.Delete(s.screens, i, len(s.screens))
		s.Refresh()
	}
}

// Replace puts one screen in another's place.
func (s *Stack) Replace(old, sc Screen) {
	if i := slices.Index(s.screens, old); i >= 0 {
		s.screens = slices.Delete(s.screens, i, len(s.screens))
		s.Open(sc)
	}
}

// Back closes the top screen.
func (s *Stack) Back() { s.Close(s.Top()) }

// Refresh has the top screen read its data again, if it is a Refresher.
func (s *Stack) Refresh() {
	if r, ok := s.Top().(Refresher); ok {
		r.Refresh()
	}
}

// Say puts a message on the status line, until the next key.
func (s *Stack) Say(text string) { s.Status = Block{Text: text, Style: Good} }

// Warn is Say for a warning.
func (s *Stack) Warn(text string) { s.Status = Block{Text: text, Style: Warning} }

// Fail is Say for an error.
func (s *Stack) Fail(err error) { s.Status = Block{Text: phrase.Error(err), Style: Bad} }

// Typing reports whether the top screen takes letters as text.
func (s *Stack) Typing() bool {
	t, ok := s.Top().(TextInput)
	return ok && t.Typing()
}

// InFront reports whether this stack is the one on the terminal.
func (s *Stack) InFront() bool { return s.Loop.Front == s }

// HoldsInput reports whether input must wait. The answer to a question never does.
func (s *Stack) HoldsInput() bool {
	if _, asking := s.Top().(*Question); asking {
		return false
	}
	w, ok := s.Top().(Loader)
	return s.Awaiting() || ok && w.Loading()
}

// DropTypeahead discards the queued input, if that was meant for this stack.
func (s *Stack) DropTypeahead() {
	if s.InFront() {
		s.Loop.DropTypeahead()
	}
}
