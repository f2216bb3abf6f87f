package ui

import (
	"fmt"
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"
)

// A viewer shows text that scrolls.
type viewer struct {
	seat  *seat
	name  string
	facts []fact
	// verbatim follows the facts. It is a program's screen, whose colours are kept.
	verbatim []string
	keys     []binding // optional; they come before its own
	// lastChance is the question before quitting, if the facts cannot be had again.
	lastChance string

	lines                []string // facts, drawn at width
	width, height, first int
}

const shownOnce = "This cannot be shown again."

// view opens a viewer.
func (s *seat) view(title string, facts ...fact) *viewer {
	v := &viewer{seat: s, name: title, facts: facts}
	s.open(v)
	return v
}

func (v *viewer) title() string { return v.name }

func (v *viewer) bindings() []binding {
	by := func(n int) func() { return func() { v.first += n } }
	return append(slices.Clip(v.keys),
		binding{keys: "down j", help: "scroll", run: by(1), quiet: len(v.lines) <= v.height},
		quietly("up k", "scroll back", by(-1)),
		quietly("pgdown space", "a page down", by(v.height-1)),
		quietly("pgup", "a page up", by(1-v.height)),
		quietly("home g", "to the top", by(-len(v.lines))),
		quietly("end G", "to the bottom", by(len(v.lines))),
		quietly("enter", "close", func() { v.seat.close(v) }))
}

func (v *viewer) view(width, height int) picture {
	if v.lines == nil || width != v.width {
		v.lines = indent(2, drawFacts(v.facts, width-4))
		for _, line := range v.verbatim {
			v.lines = append(v.lines, strings.Split(ansi.Hardwrap(line, max(width, 2), true), "\n")...)
		}
	}
	v.width, v.height = width, max(height-1, 1)
	v.first = max(min(v.first, len(v.lines)-v.height), 0)
	last := min(v.first+v.height, len(v.lines))
	place := only(len(v.lines) > v.height, fmt.Sprintf("lines %s–%s of %s ", number(v.first+1), number(last), number(len(v.lines))))
	return picture{keepMouse: true, lines: append([]string{spread("", dim.paint(place), width)}, v.lines[v.first:last]...)}
}
