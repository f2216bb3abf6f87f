package ui

import (
	"slices"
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

func (s *seat) typing() bool {
	t, ok := s.top().(typist)
	return ok && t.typing()
}

func (s *seat) inFront() bool { return s.panel.front == s }

// holding reports whether input must wait. The answer to a question never does.
func (s *seat) holding() bool {
	if _, asking := s.top().(*confirm); asking {
		return false
	}
	w, ok := s.top().(waiter)
	return s.awaited > 0 || ok && w.waiting()
}

func (s *seat) dropTypeahead() {
	if s.inFront() {
		s.panel.typeahead = nil
	}
}
