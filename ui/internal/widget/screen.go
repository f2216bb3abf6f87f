package ui

import (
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
