package widget

import (
	"fmt"
	"slices"
	"strings"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/ui/internal/phrase"
)

// listLayout is where the rows were last drawn, for paging and the mouse.
type listLayout struct{ top, width, height int }

// View puts the detail pane beside the rows if they leave room, and otherwise below them.
func (l *List[T]) View(width, height int) Picture {
	const paneWidth, paneHeight = 32, 6
	wanted := 2
	for _, c := range l.Columns {
		wanted += c.Width
	}
	var blocks []Block
	if row, ok := l.Current(); ok && l.Detail != nil {
		blocks = l.Detail(row)
	}
	switch {
	case l.Detail == nil || l.total == 0:
	case width >= wanted+paneWidth:
		left := min(wanted+(width-wanted-paneWidth)/2, wanted*3/2)
		p := l.drawRows(left, height)
		pane := drawPane(append([]string{""}, drawBlocks(blocks, min(width-left-4, 80))...), height)
		for i, line := range FitHeight(p.Lines, height) {
			pane[i] = Fit(line, left) + Dim.Paint(" │ ") + pane[i]
		}
		return Picture{Lines: pane, Cursor: p.Cursor}
	case height >= 2*paneHeight+4:
		size := max(paneHeight, height/3)
		p := l.drawRows(width, height-size-1)
		p.Lines = append(FitHeight(p.Lines, height-size-1), Dim.Paint(strings.Repeat("─", width)))
		tight := slices.DeleteFunc(drawBlocks(blocks, width-2), func(line string) bool { return line == "" })
		p.Lines = append(p.Lines, Indent(1, drawPane(tight, size))...)
		return p
	}
	return l.drawRows(width, height)
}

func drawPane(lines []string, height int) []string {
	if len(lines) > height && height > 0 {
		lines[height-1] = Dim.Paint("… press i for all details")
	}
	return FitHeight(lines, height)
}

func (l *List[T]) drawRows(width, height int) Picture {
	p := l.drawSearch(width, height)
	widths := l.columnWidths(width - 2 - l.boxWidth())
	if l.total > 0 && l.Columns[0].Title != "" && height > 4 {
		titles := Map(l.Columns, func(c Column) string { return c.Title })
		p.Lines = append(p.Lines, Spaces(2+l.boxWidth())+Strong.Paint(DrawCells(titles, widths)))
	}
	l.layout = listLayout{top: len(p.Lines), width: width, height: max(height-len(p.Lines), 1)}
	l.first = max(min(l.first, l.Cursor, l.total-l.layout.height), l.Cursor-l.layout.height+1, 0)
	for i := l.first; i < min(l.first+l.layout.height, l.total); i++ {
		p.Lines = append(p.Lines, l.drawRow(i, widths, width))
	}
	if l.total == 0 {
		p.Lines = append(append(p.Lines, ""), Indent(2, drawBlocks([]Block{l.whyEmpty()}, width-4))...)
	}
	return p
}

func (l *List[T]) whyEmpty() Block {
	switch {
	case l.failure != nil:
		return Block{Text: phrase.Error(l.failure) + " F5 tries again.", Style: Bad}
	case !l.loaded:
		return Note("Reading…")
	case l.SearchText() != "":
		return Note("Nothing matches. Esc clears the search.")
	}
	return Paragraph(l.Empty)
}

// drawSearch draws the line above the rows: the search or what the list is about, and the count.
func (l *List[T]) drawSearch(width, height int) Picture {
	more := phrase.If(l.next != "" && l.found == l.total && !l.Seekable, "over ")
	tally := phrase.If(l.loaded && l.Noun != "", more+phrase.Count(l.found, l.Noun))
	if l.SearchText() != "" {
		tally = more + phrase.Number(l.found) + " found"
	}
	if l.Audited && l.SearchText() != l.loadedSearch {
		tally = ""
	}
	if l.total > l.layout.height && l.layout.height > 0 && l.found == l.total && tally != "" {
		tally = fmt.Sprintf("%s of %s", phrase.Number(l.Cursor+1), tally)
	}
	tally = " " + Accent.Paint(phrase.If(len(l.marks) > 0, phrase.Number(len(l.marks))+" marked  ")) + Dim.Paint(tally) + " "
	room := width - ansi.StringWidth(tally)
	if l.search == nil {
		about := Dim.Wrap(l.About, room-1)
		if len(about) < 2 || len(about) > height/3 {
			about = []string{Dim.Paint(Cell(l.About, room-1))}
		}
		about = Indent(1, about)
		about[0] = Spread(about[0], tally, width)
		return Picture{Lines: about}
	}
	input := l.search.draw(room-3, l.searching)
	p := Picture{Lines: []string{Spread(Accent.Paint(" / ")+input.Lines[0], tally, width)}}
	if input.Cursor != nil {
		p.Cursor = tea.NewCursor(3+input.Cursor.X, 0)
	}
	return p
}

func (l *List[T]) boxWidth() int {
	if l.Checkbox != nil || len(l.marks) > 0 {
		return len("[x] ")
	}
	return 0
}

// columnWidths shares the room out in proportion, among the columns that it can hold.
func (l *List[T]) columnWidths(room int) []int {
	var widths []int
	sum := 0
	for _, c := range l.Columns {
		if sum > 0 && (sum+c.Width)*3/4 > room {
			break
		}
		widths, sum = append(widths, c.Width), sum+c.Width
	}
	left := room
	for i := range widths {
		widths[i] = min(widths[i]*room/sum, widths[i]*2)
		left -= widths[i]
	}
	widths[len(widths)-1] += left
	return widths
}

// DrawCells draws one row of a table.
func DrawCells(cells []string, widths []int) string {
	var b strings.Builder
	for i, width := range widths {
		b.WriteString(Cell(cells[i], width-1) + " ")
	}
	return b.String()
}

func (l *List[T]) drawRow(i int, widths []int, width int) string {
	row, ok := l.row(i)
	if !ok {
		return Dim.Paint("  …")
	}
	cells, box := l.Cells(row), ""
	if l.Depth != nil {
		arrow := "  "
		if id := l.ID(row); l.folded[id] && l.parents[id] && l.SearchText() == "" {
			arrow = "▸ "
		} else if l.parents[id] {
			arrow = "▾ "
		}
		cells[0] = Spaces(min(2*l.Depth(row), widths[0]/2)) + arrow + cells[0]
	}
	if _, marked := l.marks[l.ID(row)]; l.Checkbox != nil {
		box = l.Checkbox(row) + " "
	} else if len(l.marks) > 0 {
		box = checkbox(marked) + " "
	}
	text := Fit(box+DrawCells(cells, widths), width-2)
	switch {
	case i == l.Cursor:
		return Selected.Paint("› " + text)
	case l.Style != nil:
		return "  " + l.Style(row).Paint(text)
	}
	return "  " + text
}

func checkbox(on bool) string {
	if on {
		return "[x]"
	}
	return "[ ]"
}
