package widget

import (
	"fmt"
	"slices"

	"github.com/icp/icp/ui/internal/phrase"
)

// A Viewer shows text that scrolls.
type Viewer struct {
	Stack  *Stack
	Name   string
	Blocks []Block
	Keys   []Binding // optional; they come before its own
	// QuitQuestion is the question before quitting, if the text cannot be shown again.
	QuitQuestion string
	// First is the first line drawn. A number beyond the last line shows the end.
	First int

	lines         []string // Blocks, drawn at width
	width, height int
}

// ShownOnce explains a Viewer's QuitQuestion.
const ShownOnce = "This cannot be shown again."

// Show opens a viewer.
func (s *Stack) Show(title string, blocks ...Block) *Viewer {
	v := &Viewer{Stack: s, Name: title, Blocks: blocks}
	s.Open(v)
	return v
}

// SetBlocks replaces the text of a viewer that may have been drawn already.
func (v *Viewer) SetBlocks(blocks []Block) { v.Blocks, v.lines = blocks, nil }

// Title returns Name.
func (v *Viewer) Title() string { return v.Name }

// Bindings returns Keys, and the keys that scroll.
func (v *Viewer) Bindings() []Binding {
	by := func(n int) func() { return func() { v.First += n } }
	return append(slices.Clip(v.Keys),
		Binding{Keys: "down j", Help: "scroll", Run: by(1), Quiet: len(v.lines) <= v.height},
		BindQuiet("up k", "scroll back", by(-1)),
		BindQuiet("pgdown space", "a page down", by(v.height-1)),
		BindQuiet("pgup", "a page up", by(1-v.height)),
		BindQuiet("home g", "to the top", by(-len(v.lines))),
		BindQuiet("end G", "to the bottom", by(len(v.lines))),
		BindQuiet("enter", "close", func() { v.Stack.Close(v) }))
}

// View draws the lines from First on.
func (v *Viewer) View(width, height int) Picture {
	if v.lines == nil || width != v.width {
		v.lines = Indent(2, drawBlocks(v.Blocks, width-4))
	}
	v.width, v.height = width, max(height-1, 1)
	v.First = max(min(v.First, len(v.lines)-v.height), 0)
	last := min(v.First+v.height, len(v.lines))
	place := phrase.If(len(v.lines) > v.height, fmt.Sprintf("lines %s–%s of %s ", phrase.Number(v.First+1), phrase.Number(last), phrase.Number(len(v.lines))))
	return Picture{KeepMouse: true, Lines: append([]string{Spread("", Dim.Paint(place), width)}, v.lines[v.First:last]...)}
}
