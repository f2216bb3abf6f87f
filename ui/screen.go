package ui

import (
	"slices"

	tea "charm.land/bubbletea/v2"
)

// A screen is one level of a seat's stack. Most are a list, a form, a confirm
// or a viewer, filled in by the file that knows the subject.
type screen interface {
	// title is the screen's part of the trail in the header.
	title() string
	// bindings are the keys that work now. They drive dispatch, the footer and the help.
	bindings() []binding
	// view draws at most height lines of at most width columns.
	view(width, height int) picture
}

// A picture is a drawn screen.
type picture struct {
	lines  []string
	cursor *tea.Cursor // nil hides it
	// keepMouse leaves the mouse to the terminal, so that text can be selected and copied.
	keepMouse bool
}

// What a screen may do besides.
type (
	// A typist takes the keys that no binding claims, and pasted text, while
	// one of its fields has the focus.
	typist interface {
		typing() bool
		typed(msg tea.Msg)
	}
	// A clickable takes clicks, counted from its own top left corner.
	clickable interface{ click(x, y int) }
	// A refresher reads its data when it is opened, and again when it is uncovered.
	refresher interface{ refresh() }
	// A waiter holds keys back while they would act on what is not loaded yet.
	waiter interface{ waiting() bool }
)

func (s *seat) top() screen { return s.stack[len(s.stack)-1] }

// open puts a screen on top.
func (s *seat) open(sc screen) {
	s.stack = append(s.stack, sc)
	s.refresh()
}

// close takes a screen away, with all above it. The first one stays.
func (s *seat) close(sc screen) {
	if i := slices.Index(s.stack, sc); i > 0 {
		s.stack = slices.Delete(s.stack, i, len(s.stack))
		s.refresh()
	}
}

// replace puts one screen in another's place.
func (s *seat) replace(old, sc screen) {
	if i := slices.Index(s.stack, old); i >= 0 {
		s.stack = slices.Delete(s.stack, i, len(s.stack))
		s.open(sc)
	}
}

func (s *seat) back() { s.close(s.top()) }

func (s *seat) refresh() {
	if r, ok := s.top().(refresher); ok {
		r.refresh()
	}
}

// say puts news on the status line, until the next key.
func (s *seat) say(text string) { s.status = fact{text: text, tone: good} }

func (s *seat) warn(text string) { s.status = fact{text: text, tone: warning} }

func (s *seat) fail(err error) { s.status = fact{text: explain(err), tone: bad} }
