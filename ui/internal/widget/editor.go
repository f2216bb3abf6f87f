package ui

import (
	"slices"
	"strings"

	"charm.land/bubbles/v2/textarea"
	"charm.land/bubbles/v2/textinput"
	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/text/plain"
)

// An editor is the part of a field that holds and shows its value.
type editor interface {
	text() string
	set(text string)
	// bindings come before the form's own while the field has the focus.
	bindings(s *seat) []binding
	// draw returns at least one line.
	draw(width int, focused bool) picture
}

// A textEditor takes letters as text.
type textEditor interface {
	editor
	edit(msg tea.Msg)
}

// A line edits one line of text. Like an area, it uses the terminal's own
// cursor, which blinks at no cost, and never runs a clipboard program.
type line struct{ input textinput.Model }

func newLine(secret bool) *line {
	input := textinput.New()
	input.Prompt = ""
	input.SetVirtualCursor(false)
	input.SetStyles(textinput.Styles{})
	input.KeyMap.Paste.SetEnabled(false)
	if secret {
		input.EchoMode, input.EchoCharacter = textinput.EchoPassword, '*'
	}
	input.Focus()
	return &line{input}
}

func (e *line) text() string             { return e.input.Value() }
func (e *line) bindings(*seat) []binding { return nil }

func (e *line) set(text string) {
	e.input.SetValue(text)
	e.input.CursorEnd()
}

func (e *line) edit(msg tea.Msg) {
	if paste, ok := msg.(tea.PasteMsg); ok {
		msg = tea.PasteMsg{Content: strings.TrimRight(paste.Content, "\r\n")}
	}
	e.input, _ = e.input.Update(msg)
}

// draw scrolls by what is drawn, which for a secret or a control character is not what was typed.
func (e *line) draw(width int, focused bool) picture {
	runes := []rune(e.text())
	if e.input.EchoMode == textinput.EchoPassword {
		runes = slices.Repeat([]rune{e.input.EchoCharacter}, len(runes))
	}
	if !focused {
		return picture{lines: []string{cell(string(runes), width)}}
	}
	before, after := plain.Line(string(runes[:e.input.Position()])), plain.Line(string(runes[e.input.Position():]))
	if over := ansi.StringWidth(before) - (width - 2); over > 0 {
		before = ansi.TruncateLeft(before, over+1, "…")
	}
	return picture{lines: []string{fit(before+after, width)}, cursor: tea.NewCursor(ansi.StringWidth(before), 0)}
}

// An area edits several lines, and grows with them.
type area struct{ input textarea.Model }

func newArea() *area {
	input := textarea.New()
	input.Prompt, input.ShowLineNumbers = "", false
	input.DynamicHeight, input.MinHeight, input.MaxHeight, input.MaxContentHeight = true, 1, 8, 1<<20
	input.SetVirtualCursor(false)
	input.SetStyles(textarea.Styles{})
	input.KeyMap.Paste.SetEnabled(false)
	input.Focus()
	return &area{input}
}

func (e *area) text() string    { return e.input.Value() }
func (e *area) set(text string) { e.input.SetValue(text) }

func (e *area) edit(msg tea.Msg) {
	if paste, ok := msg.(tea.PasteMsg); ok {
		msg = tea.PasteMsg{Content: strings.ReplaceAll(paste.Content, "\r\n", "\n")}
	}
	e.input, _ = e.input.Update(msg)
}

// bindings leaves the arrows to the form at the area's edges, and Enter on an empty last line.
func (e *area) bindings(*seat) []binding {
	press := func(code rune) func() { return func() { e.edit(tea.KeyPressMsg{Code: code}) } }
	row, lastLine := e.input.LineInfo(), e.input.Line() == e.input.LineCount()-1
	var table []binding
	if text := e.text(); !lastLine || text != "" && !strings.HasSuffix(text, "\n") {
		table = append(table, bind("enter", "new line", press(tea.KeyEnter)))
	}
	if e.input.Line() > 0 || row.RowOffset > 0 {
		table = append(table, quietly("up", "a line up", press(tea.KeyUp)))
	}
	if !lastLine || row.RowOffset < row.Height-1 {
		table = append(table, quietly("down", "a line down", press(tea.KeyDown)))
	}
	return table
}

func (e *area) draw(width int, focused bool) picture {
	if !focused {
		lines := normal.wrap(strings.TrimRight(e.text(), "\n"), width)
		if len(lines) > e.input.MaxHeight {
			lines[e.input.MaxHeight-1] = dim.paint("… " + count(len(lines)-e.input.MaxHeight+1, "more line"))
		}
		return picture{lines: exactly(lines, max(min(len(lines), e.input.MaxHeight), 1))}
	}
	if e.input.Width() != width {
		e.input.SetWidth(width)
		e.edit(nil) // scrolls to the cursor
	}
	lines := each(strings.Split(ansi.Strip(e.input.View()), "\n"), func(text string) string { return cell(strings.TrimRight(text, " "), width) })
	return picture{lines: lines, cursor: e.input.Cursor()}
}

// A choice is one of a few options, all in sight if there is room.
type choice struct {
	options []string
	at      int
}

func (e *choice) text() string    { return e.options[e.at] }
func (e *choice) set(text string) { e.at = max(slices.Index(e.options, text), 0) }

func (e *choice) bindings(*seat) []binding {
	by := func(n int) func() { return func() { e.at = (e.at + n + len(e.options)) % len(e.options) } }
	return []binding{bind("right space", "next option", by(1)), quietly("left", "previous option", by(-1))}
}

func (e *choice) draw(width int, _ bool) picture {
	var options []string
	for i, option := range e.options {
		if i == e.at {
			options = append(options, strong.paint("(•) "+plain.Line(option)))
		} else {
			options = append(options, dim.paint("( ) "+plain.Line(option)))
		}
	}
	if row := strings.Join(options, "  "); ansi.StringWidth(row) <= width {
		return picture{lines: []string{row}}
	}
	if len(options) <= 4 {
		return picture{lines: each(options, func(option string) string { return fit(option, width) })}
	}
	return picture{lines: []string{cell("‹ "+e.text()+" ›", width)}}
}

// A toggle is "yes" or empty.
type toggle struct{ on bool }

func (e *toggle) text() string    { return only(e.on, "yes") }
func (e *toggle) set(text string) { e.on = text != "" }

func (e *toggle) bindings(*seat) []binding {
	return []binding{bind("space right left", "switch", func() { e.on = !e.on })}
}

func (e *toggle) draw(int, bool) picture {
	if e.on {
		return picture{lines: []string{strong.paint("[x] yes")}}
	}
	return picture{lines: []string{"[ ] no"}}
}
