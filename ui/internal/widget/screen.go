package widget

import (
	tea "charm.land/bubbletea/v2"
)

// A Screen is one level of a Stack. Most are a List, a Form, a Question or a Viewer.
type Screen interface {
	// Title is the screen's part of the trail in the header.
	Title() string
	// Bindings are the keys that work now. They drive dispatch, the footer and the help.
	Bindings() []Binding
	// View draws at most height lines of at most width columns.
	View(width, height int) Picture
}

// A Picture is a drawn screen.
type Picture struct {
	Lines  []string
	Cursor *tea.Cursor // nil hides it
	// KeepMouse leaves the mouse to the terminal, so that text can be selected and copied.
	KeepMouse bool
}

// The optional interfaces of a screen.
type (
	// A TextInput takes the keys that no binding claims, and pasted text, while
	// one of its fields has the focus.
	TextInput interface {
		Typing() bool
		HandleText(msg tea.Msg)
	}
	// A Clickable takes clicks, counted from its own top left corner.
	Clickable interface{ Click(x, y int) }
	// A Refresher reads its data when it is opened, and again when it is uncovered.
	Refresher interface{ Refresh() }
	// A Loader holds keys back while they would act on what is not loaded yet.
	Loader interface{ Loading() bool }
)
