package ui

import (
	"fmt"
	"slices"
	"strings"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"
)

// listLayout is where the rows were last drawn, for paging and the mouse.
type listLayout struct{ top, width, height int }

// view puts the detail pane beside the rows if they leave room, and otherwise below them.
func (l *list[T]) view(width, height int) picture {
	const paneWidth, paneHeight = 32, 6
	wanted := 2
	for _, c := range l.columns {
		wanted += c.width
	}
	var facts []fact
	if row, ok := l.current(); ok && l.detail != nil {
		facts = l.detail(row)
	}
	switch {
	case l.detail == nil || l.total == 0:
	case width >= wanted+paneWidth:
		left := min(wanted+(width-wanted-paneWidth)/2, wanted*3/2)
		p := l.drawRows(left, height)
		pane := drawPane(append([]string{""}, drawFacts(facts, min(width-left-4, 80))...), height)
		for i, line := range exactly(p.lines, height) {
			pane[i] = fit(line, left) + dim.paint(" │ ") + pane[i]
		}
		return picture{lines: pane, cursor: p.cursor}
	case height >= 2*paneHeight+4:
		size := max(paneHeight, height/3)
		p := l.drawRows(width, height-size-1)
		p.lines = append(exactly(p.lines, height-size-1), dim.paint(strings.Repeat("─", width)))
		tight := slices.DeleteFunc(drawFacts(facts, width-2), func(line string) bool { return line == "" })
		p.lines = append(p.lines, indent(1, drawPane(tight, size))...)
		return p
	}
	return l.drawRows(width, height)
}

func drawPane(lines []string, height int) []string {
	if len(lines) > height && height > 0 {
		lines[height-1] = dim.paint("… press i for all details")
	}
	return exactly(lines, height)
}

func (l *list[T]) drawRows(width, height int) picture {
	p := l.drawSearch(width, height)
	widths := l.columnWidths(width - 2 - l.boxWidth())
	if l.total > 0 && l.columns[0].title != "" && height > 4 {
		titles := each(l.columns, func(c column) string { return c.title })
		p.lines = append(p.lines, spaces(2+l.boxWidth())+strong.paint(drawCells(titles, widths)))
	}
	l.layout = listLayout{top: len(p.lines), width: width, height: max(height-len(p.lines), 1)}
	l.first = max(min(l.first, l.at, l.total-l.layout.height), l.at-l.layout.height+1, 0)
	for i := l.first; i < min(l.first+l.layout.height, l.total); i++ {
		p.lines = append(p.lines, l.drawRow(i, widths, width))
	}
	if l.total == 0 {
		p.lines = append(append(p.lines, ""), indent(2, drawFacts([]fact{l.whyEmpty()}, width-4))...)
	}
	return p
}

func (l *list[T]) whyEmpty() fact {
	switch {
	case l.failure != nil:
		return fact{text: explain(l.failure) + " F5 tries again.", tone: bad}
	case !l.loaded:
		return aside("Reading…")
	case l.wanted() != "":
		return aside("Nothing matches. Esc clears the search.")
	}
	return paragraph(l.empty)
}

// drawSearch draws the line above the rows: the search or what the list is about, and the count.
func (l *list[T]) drawSearch(width, height int) picture {
	more := only(l.next != "" && l.found == l.total && !l.seeks, "over ")
	tally := only(l.loaded && l.noun != "", more+count(l.found, l.noun))
	if l.wanted() != "" {
		tally = more + number(l.found) + " found"
	}
	if l.recorded && l.wanted() != l.answered {
		tally = ""
	}
	if l.total > l.layout.height && l.layout.height > 0 && l.found == l.total && tally != "" {
		tally = fmt.Sprintf("%s of %s", number(l.at+1), tally)
	}
	tally = " " + accent.paint(only(len(l.marks) > 0, number(len(l.marks))+" marked  ")) + dim.paint(tally) + " "
	room := width - ansi.StringWidth(tally)
	if l.search == nil {
		about := dim.wrap(l.about, room-1)
		if len(about) < 2 || len(about) > height/3 {
			about = []string{dim.paint(cell(l.about, room-1))}
		}
		about = indent(1, about)
		about[0] = spread(about[0], tally, width)
		return picture{lines: about}
	}
	input := l.search.draw(room-3, l.searching)
	p := picture{lines: []string{spread(accent.paint(" / ")+input.lines[0], tally, width)}}
	if input.cursor != nil {
		p.cursor = tea.NewCursor(3+input.cursor.X, 0)
	}
	return p
}

func (l *list[T]) boxWidth() int {
	if l.ticked != nil || len(l.marks) > 0 {
		return len("[x] ")
	}
	return 0
}

// columnWidths shares the room out in proportion, among the columns that it can hold.
func (l *list[T]) columnWidths(room int) []int {
	var widths []int
	sum := 0
	for _, c := range l.columns {
		if sum > 0 && (sum+c.width)*3/4 > room {
			break
		}
		widths, sum = append(widths, c.width), sum+c.width
	}
	left := room
	for i := range widths {
		widths[i] = min(widths[i]*room/sum, widths[i]*2)
		left -= widths[i]
	}
	widths[len(widths)-1] += left
	return widths
}

func drawCells(cells []string, widths []int) string {
	var b strings.Builder
	for i, width := range widths {
		b.WriteString(cell(cells[i], width-1) + " ")
	}
	return b.String()
}

func (l *list[T]) drawRow(i int, widths []int, width int) string {
	row, ok := l.row(i)
	if !ok {
		return dim.paint("  …")
	}
	cells, box := l.cells(row), ""
	if l.depth != nil {
		twist := "  "
		if id := l.id(row); l.folded[id] && l.parents[id] && l.wanted() == "" {
			twist = "▸ "
		} else if l.parents[id] {
			twist = "▾ "
		}
		cells[0] = spaces(min(2*l.depth(row), widths[0]/2)) + twist + cells[0]
	}
	if _, marked := l.marks[l.id(row)]; l.ticked != nil {
		box = l.ticked(row) + " "
	} else if len(l.marks) > 0 {
		box = checkbox(marked) + " "
	}
	text := fit(box+drawCells(cells, widths), width-2)
	switch {
	case i == l.at:
		return selected.paint("› " + text)
	case l.tone != nil:
		return "  " + l.tone(row).paint(text)
	}
	return "  " + text
}

func checkbox(on bool) string {
	if on {
		return "[x]"
	}
	return "[ ]"
}
