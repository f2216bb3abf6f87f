package widget

import (
	"slices"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"
)

// View keeps the fields still while the focus moves: the help of the focused
// field has a fixed place at the bottom.
func (f *Form) View(width, height int) Picture {
	width = min(width, 110)
	notes := f.drawNotes(width, height)
	room := max(height-len(notes), 1)

	lines, owners, cursor := f.drawFields(width)
	from := slices.Index(owners, f.at)
	to := from
	for to+1 < len(owners) && owners[to+1] == f.at {
		to++
	}
	if f.at == 0 || f.neighbour(-1) == len(f.Fields) {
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
		shown[0], f.owners[0] = Dim.Paint("  ↑ more above"), -1
	}
	if end := len(shown) - 1; last < len(lines) && f.owners[end] != f.at {
		shown[end], f.owners[end] = Dim.Paint("  ↓ more below"), -1
	}
	return Picture{Lines: append(FitHeight(shown, min(room, len(lines)+1)), notes...), Cursor: cursor}
}

func (f *Form) drawNotes(width, height int) []string {
	notes := f.problem.Style.Wrap(f.problem.Text, width-4)
	if height >= 12 {
		if fd := f.focused(); fd != nil {
			notes = append(notes, Dim.Wrap(fd.Help, width-4)...)
		}
		notes = FitHeight(notes, max(len(notes), 2))
	}
	return Indent(2, notes[:min(len(notes), height/2)])
}

// drawFields returns all lines, and for each the place that it belongs to, or -1.
func (f *Form) drawFields(width int) (lines []string, owners []int, cursor *tea.Cursor) {
	add := func(owner int, more ...string) {
		lines = append(lines, more...)
		owners = append(owners, slices.Repeat([]int{owner}, len(more))...)
	}
	add(-1, "")
	if len(f.Intro) > 0 {
		add(-1, append(Indent(2, drawBlocks(f.Intro, width-4)), "")...)
	}
	column := 0
	for _, fd := range f.Fields {
		column = max(column, min(ansi.StringWidth(fd.Label)+2, width/3))
	}
	left := column + 4
	room := max(width-left-2, 4)
	for i, fd := range f.Fields {
		if !fd.Shown() {
			continue
		}
		if fd.section != "" {
			if lines[len(lines)-1] != "" {
				add(-1, "")
			}
			add(-1, "  "+Strong.Paint(Cell(fd.section, width-2)))
		}
		label, edge := "  "+Cell(fd.Label, column), Dim.Paint("│ ")
		if i == f.at {
			label, edge = Accent.Paint("› "+Cell(fd.Label, column)), Accent.Paint("┃ ")
		}
		if fd.Problem != "" {
			edge = Bad.Paint("┃ ")
		}
		p := fd.editor.draw(room, i == f.at)
		if fd.Text() == "" && fd.placeholder != "" {
			p.Lines[0] = Dim.Paint(Cell(fd.placeholder, room))
		}
		if p.Cursor != nil {
			cursor = tea.NewCursor(left+p.Cursor.X, len(lines)+p.Cursor.Y)
		}
		for _, text := range p.Lines {
			add(i, label+edge+text)
			label = Spaces(column + 2)
		}
		if fd.Problem != "" {
			add(i, Indent(left, Bad.Wrap("✗ "+fd.Problem, room))...)
		} else {
			add(i, Indent(left, fd.checkResult.Style.Wrap(fd.checkResult.Text, room))...)
		}
	}
	add(-1, "")
	add(len(f.Fields), Spaces(left-2)+drawButton(f.label(), f.focused() == nil))
	return lines, owners, cursor
}
