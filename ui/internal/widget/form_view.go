package ui

import (
	"slices"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"
)

// view keeps the fields still while the focus moves: what there is to say about
// the focused one goes in a place of its own at the bottom.
func (f *form) view(width, height int) picture {
	width = min(width, 110)
	notes := f.drawNotes(width, height)
	room := max(height-len(notes), 1)

	lines, owners, cursor := f.drawFields(width)
	from := slices.Index(owners, f.at)
	to := from
	for to+1 < len(owners) && owners[to+1] == f.at {
		to++
	}
	if f.at == 0 || f.neighbour(-1) == len(f.fields) {
		f.first = 0 // the introduction belongs with the first field
	}
	f.first = max(min(max(f.first, to+2-room), from-1, len(lines)-room), 0)
	if cursor != nil {
		f.first = max(f.first, cursor.Y+1-room)
		cursor.Y -= f.first
	}
	last := min(f.first+room, len(lines))
	shown := lines[f.first:last]
	f.owners = owners[f.first:last]
	if f.first > 0 && f.owners[0] != f.at {
		shown[0], f.owners[0] = dim.paint("  ↑ more above"), -1
	}
	if end := len(shown) - 1; last < len(lines) && f.owners[end] != f.at {
		shown[end], f.owners[end] = dim.paint("  ↓ more below"), -1
	}
	return picture{lines: append(exactly(shown, min(room, len(lines)+1)), notes...), cursor: cursor}
}

func (f *form) drawNotes(width, height int) []string {
	notes := f.problem.tone.wrap(f.problem.text, width-4)
	if height >= 12 {
		if fd := f.focused(); fd != nil {
			notes = append(notes, dim.wrap(fd.help, width-4)...)
		}
		notes = exactly(notes, max(len(notes), 2))
	}
	return indent(2, notes[:min(len(notes), height/2)])
}

// drawFields returns all lines, and for each the place that it belongs to, or -1.
func (f *form) drawFields(width int) (lines []string, owners []int, cursor *tea.Cursor) {
	add := func(owner int, more ...string) {
		lines = append(lines, more...)
		owners = append(owners, slices.Repeat([]int{owner}, len(more))...)
	}
	add(-1, "")
	if len(f.intro) > 0 {
		add(-1, append(indent(2, drawFacts(f.intro, width-4)), "")...)
	}
	column := 0
	for _, fd := range f.fields {
		column = max(column, min(ansi.StringWidth(fd.label)+2, width/3))
	}
	left := column + 4
	room := max(width-left-2, 4)
	for i, fd := range f.fields {
		if !fd.shown() {
			continue
		}
		if fd.section != "" {
			if lines[len(lines)-1] != "" {
				add(-1, "")
			}
			add(-1, "  "+strong.paint(cell(fd.section, width-2)))
		}
		label, edge := "  "+cell(fd.label, column), dim.paint("│ ")
		if i == f.at {
			label, edge = accent.paint("› "+cell(fd.label, column)), accent.paint("┃ ")
		}
		if fd.problem != "" {
			edge = bad.paint("┃ ")
		}
		p := fd.editor.draw(room, i == f.at)
		if fd.text() == "" && fd.blank != "" {
			p.lines[0] = dim.paint(cell(fd.blank, room))
		}
		if p.cursor != nil {
			cursor = tea.NewCursor(left+p.cursor.X, len(lines)+p.cursor.Y)
		}
		for _, text := range p.lines {
			add(i, label+edge+text)
			label = spaces(column + 2)
		}
		if fd.problem != "" {
			add(i, indent(left, bad.wrap("✗ "+fd.problem, room))...)
		} else {
			add(i, indent(left, fd.verdict.tone.wrap(fd.verdict.text, room))...)
		}
	}
	add(-1, "")
	add(len(f.fields), spaces(left-2)+drawButton(f.label(), f.focused() == nil))
	return lines, owners, cursor
}
