package widget

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/ui/internal/phrase"
)

// WheelRows is how far a step of the wheel moves a Transcript.
const WheelRows = 3

// A Transcript shows what a program wrote, from its end. It can be searched, and its lines copied.
type Transcript struct {
	Stack *Stack
	Name  string
	Lines []string  // text and colour sequences
	Keys  []Binding // optional; they come before its own
	// Back is how many rows lie below the last one drawn.
	Back int
	// Running says that the program's own screen lies below. Scrolling past the end returns to it.
	Running bool

	rows          []transcriptRow // Lines, wrapped at width
	width, height int
	search        *lineEditor
	searching     bool
	found         int        // the row, if search has a text and it was found; otherwise -1
	marked        *selection // nil unless lines are being marked
}

type transcriptRow struct {
	text string
	line int
}

// A selection is the rows between two, both included.
type selection struct{ anchor, moving int }

func (s selection) span() (first, last int) { return min(s.anchor, s.moving), max(s.anchor, s.moving) }

// Title returns Name.
func (t *Transcript) Title() string { return t.Name }

// Text returns all lines without their colours.
func (t *Transcript) Text() string { return ansi.Strip(strings.Join(t.Lines, "\n")) + "\n" }

// Bindings returns Keys, and the keys that scroll, search and copy.
func (t *Transcript) Bindings() []Binding {
	by := func(n int) func() { return func() { t.Scroll(n) } }
	letters := func(keys string) string { return phrase.If(!t.searching, " "+keys) }
	table := []Binding{
		{Keys: "up" + letters("k"), Help: "scroll", Run: by(-1), Quiet: len(t.rows) <= t.height},
		BindQuiet("down"+letters("j"), "scroll down", by(1)),
		BindQuiet("pgup shift+pgup", "a page up", by(1-t.height)),
		BindQuiet("pgdown shift+pgdown"+letters("space"), "a page down", by(t.height-1)),
	}
	switch {
	case t.searching:
		return append(table, Bind("enter", "done", func() { t.searching = false }), Bind("esc", "clear the search", t.clearSearch))
	case t.marked != nil:
		table[0] = Bind("up k", "mark more", by(-1))
		table = append(table, Bind("c enter", "copy", t.copy), Bind("esc m", "unmark", func() { t.marked = nil }))
	default:
		table = slices.Concat(t.Keys, table)
	}
	if t.wanted() != "" {
		table = append(table, Bind("n", "earlier", func() { t.findAgain(-1) }), Bind("N", "later", func() { t.findAgain(1) }))
	}
	return append(table,
		Bind("/", "search", func() { t.search, t.searching, t.found, t.marked = newLineEditor(false), true, -1, nil }),
		Bind("m", "mark", t.mark), Bind("c", "copy", t.copy),
		BindQuiet("home g", "to the top", by(-len(t.rows))),
		BindQuiet("end G", "to the bottom", func() { t.move(len(t.rows)) }),
		BindQuiet("enter", "close", func() { t.Stack.Close(t) }))
}

// Scroll moves by some rows, down if n is positive.
func (t *Transcript) Scroll(n int) {
	if t.Running && n > 0 && t.Back == 0 && t.marked == nil && t.search == nil {
		t.Stack.Close(t)
		return
	}
	t.move(n)
}

func (t *Transcript) move(n int) {
	if t.marked != nil {
		t.marked.moving = min(max(t.marked.moving+n, 0), len(t.rows)-1)
		t.reveal(t.marked.moving)
	} else {
		t.Back = max(t.Back-n, 0)
	}
}

// shown returns the rows in view: from the first up to the end.
func (t *Transcript) shown() (first, end int) {
	end = len(t.rows) - min(t.Back, max(len(t.rows)-t.height, 0))
	return max(end-t.height, 0), end
}

func (t *Transcript) reveal(row int) {
	if first, end := t.shown(); row < first {
		t.Back = len(t.rows) - row - t.height
	} else if row >= end {
		t.Back = len(t.rows) - row - 1
	}
}

// mark starts at the row that was found, or else at the last one in view.
func (t *Transcript) mark() {
	first, end := t.shown()
	if t.wanted() != "" && first <= t.found && t.found < end {
		end = t.found + 1
	}
	if end > 0 {
		t.marked = &selection{end - 1, end - 1}
	}
}

// copy asks the terminal to copy the marked lines, or else those in view. The panel runs no clipboard program.
func (t *Transcript) copy() {
	first, end := t.shown()
	last := end - 1
	if t.marked != nil {
		first, last = t.marked.span()
	}
	if last < first {
		return
	}
	lines := t.Lines[t.rows[first].line : t.rows[last].line+1]
	t.Stack.Loop.Send(tea.SetClipboard(ansi.Strip(strings.Join(lines, "\n"))))
	t.Stack.Say("Copied " + phrase.Count(len(lines), "line") + ", if your terminal lets programs copy.")
	t.marked = nil
}

// Typing reports whether the search field has the focus.
func (t *Transcript) Typing() bool { return t.searching }

// HandleText passes a key or a paste to the search field, and goes to the last row that has its text.
func (t *Transcript) HandleText(msg tea.Msg) {
	t.search.edit(msg)
	t.found = -1
	if t.wanted() != "" {
		t.find(len(t.rows)-1, -1)
	}
}

func (t *Transcript) clearSearch() { t.search, t.searching = nil, false }

func (t *Transcript) wanted() string {
	if t.search == nil {
		return ""
	}
	return lower(t.search.text())
}

// lower keeps each character's width.
func lower(text string) string { return strings.Map(unicode.ToLower, text) }

func (t *Transcript) find(from, step int) bool {
	for row, wanted := from, t.wanted(); row >= 0 && row < len(t.rows); row += step {
		if strings.Contains(lower(ansi.Strip(t.rows[row].text)), wanted) {
			t.found, t.Back = row, max(len(t.rows)-row-1-t.height/2, 0)
			return true
		}
	}
	return false
}

func (t *Transcript) findAgain(step int) {
	if t.found < 0 || !t.find(t.found+step, step) {
		t.Stack.Warn("There is no more of that.")
	}
}

// View draws a line that says where this is, and the rows in view.
func (t *Transcript) View(width, height int) Picture {
	if width != t.width {
		t.rows, t.found, t.marked = nil, -1, nil
		for i, line := range t.Lines {
			for text := range strings.SplitSeq(ansi.Hardwrap(line, max(width, 2), true), "\n") {
				t.rows = append(t.rows, transcriptRow{text, i})
			}
		}
	}
	t.width, t.height = width, max(height-1, 1)
	first, end := t.shown()
	t.Back = len(t.rows) - end
	p := t.drawTop(phrase.If(len(t.rows) > t.height, fmt.Sprintf("lines %s–%s of %s ", phrase.Number(first+1), phrase.Number(end), phrase.Number(len(t.rows)))))
	for row := first; row < end; row++ {
		p.Lines = append(p.Lines, t.drawRow(row))
	}
	p.KeepMouse = !t.Running // where the wheel led here, it must also lead back
	return p
}

func (t *Transcript) drawTop(place string) Picture {
	if t.search == nil {
		return Picture{Lines: []string{Spread(Dim.Paint(phrase.If(t.Running, " The program runs on.")), Dim.Paint(place), t.width)}}
	}
	if t.wanted() != "" && t.found < 0 {
		place = "not found "
	}
	input := t.search.draw(max(t.width-ansi.StringWidth(place)-4, 3), t.searching)
	p := Picture{Lines: []string{Spread(Accent.Paint(" / ")+input.Lines[0], Dim.Paint(place), t.width)}}
	if input.Cursor != nil {
		p.Cursor = tea.NewCursor(3+input.Cursor.X, 0)
	}
	return p
}

func (t *Transcript) drawRow(row int) string {
	text := t.rows[row].text
	if t.marked != nil {
		if first, last := t.marked.span(); first <= row && row <= last {
			return Selected.Paint(Fit(ansi.Strip(text), t.width))
		}
	}
	before, _, has := strings.Cut(lower(ansi.Strip(text)), t.wanted())
	if t.wanted() == "" || !has {
		return text + ansi.ResetStyle
	}
	from, style := ansi.StringWidth(before), Warning
	to := from + ansi.StringWidth(t.wanted())
	if row == t.found {
		style = Selected
	}
	return ansi.Truncate(text, from, "") + ansi.ResetStyle + style.Paint(ansi.Strip(ansi.Cut(text, from, to))) + ansi.TruncateLeft(text, to, "") + ansi.ResetStyle
}
