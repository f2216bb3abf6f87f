package widget

import (
	"slices"
	"strings"

	"charm.land/bubbles/v2/textarea"
	"charm.land/bubbles/v2/textinput"
	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ui/internal/phrase"
)

// An editor is the part of a field that holds and shows its value.
type editor interface {
	text() string
	set(text string)
	// bindings come before the form's own while the field has the focus.
	bindings(s *Stack) []Binding
	// draw returns at least one line.
	draw(width int, focused bool) Picture
}

// A textEditor takes letters as text.
type textEditor interface {
	editor
	edit(msg tea.Msg)
}

// A lineEditor edits one line of text. Like an area, it uses the terminal's own
// cursor, which blinks at no cost, and never runs a clipboard program.
type lineEditor struct{ input textinput.Model }

func newLineEditor(secret bool) *lineEditor {
	input := textinput.New()
	input.Prompt = ""
	input.SetVirtualCursor(false)
	input.SetStyles(textinput.Styles{})
	input.KeyMap.Paste.SetEnabled(false)
	if secret {
		input.EchoMode, input.EchoCharacter = textinput.EchoPassword, '*'
	}
	input.Focus()
	return &lineEditor{input}
}

func (e *lineEditor) text() string              { return e.input.Value() }
func (e *lineEditor) bindings(*Stack) []Binding { return nil }

func (e *lineEditor) set(text string) {
	e.input.SetValue(text)
	e.input.CursorEnd()
}

func (e *lineEditor) edit(msg tea.Msg) {
	if paste, ok := msg.(tea.PasteMsg); ok {
		msg = tea.PasteMsg{Content: strings.TrimRight(paste.Content, "\r\n")}
	}
	e.input, _ = e.input.Update(msg)
}

// draw scrolls by what is drawn, which for a secret or a control character is not what was typed.
func (e *lineEditor) draw(width int, focused bool) Picture {
	runes := []rune(e.text())
	if e.input.EchoMode == textinput.EchoPassword {
		runes = slices.Repeat([]rune{e.input.EchoCharacter}, len(runes))
	}
	if !focused {
		return Picture{Lines: []string{Cell(string(runes), width)}}
	}
	before, after := plain.Line(string(runes[:e.input.Position()])), plain.Line(string(runes[e.input.Position():]))
	if over := ansi.StringWidth(before) - (width - 2); over > 0 {
		before = ansi.TruncateLeft(before, over+1, "…")
	}
	return Picture{Lines: []string{Fit(before+after, width)}, Cursor: tea.NewCursor(ansi.StringWidth(before), 0)}
}

// An areaEditor edits several lines, and grows with them.
type areaEditor struct{ input textarea.Model }

func newAreaEditor() *areaEditor {
	input := textarea.New()
	input.Prompt, input.ShowLineNumbers = "", false
	input.DynamicHeight, input.MinHeight, input.MaxHeight, input.MaxContentHeight = true, 1, 8, 1<<20
	input.SetVirtualCursor(false)
	input.SetStyles(textarea.Styles{})
	input.KeyMap.Paste.SetEnabled(false)
	input.Focus()
	return &areaEditor{input}
}

func (e *areaEditor) text() string    { return e.input.Value() }
func (e *areaEditor) set(text string) { e.input.SetValue(text) }

func (e *areaEditor) edit(msg tea.Msg) {
	if paste, ok := msg.(tea.PasteMsg); ok {
		msg = tea.PasteMsg{Content: strings.ReplaceAll(paste.Content, "\r\n", "\n")}
	}
	e.input, _ = e.input.Update(msg)
}

// bindings leaves the arrows to the form at the area's edges, and Enter on an empty last line.
func (e *areaEditor) bindings(*Stack) []Binding {
	press := func(code rune) func() { return func() { e.edit(tea.KeyPressMsg{Code: code}) } }
	row, lastLine := e.input.LineInfo(), e.input.Line() == e.input.LineCount()-1
	var table []Binding
	if text := e.text(); !lastLine || text != "" && !strings.HasSuffix(text, "\n") {
		table = append(table, Bind("enter", "new line", press(tea.KeyEnter)))
	}
	if e.input.Line() > 0 || row.RowOffset > 0 {
		table = append(table, BindQuiet("up", "a line up", press(tea.KeyUp)))
	}
	if !lastLine || row.RowOffset < row.Height-1 {
		table = append(table, BindQuiet("down", "a line down", press(tea.KeyDown)))
	}
	return table
}

func (e *areaEditor) draw(width int, focused bool) Picture {
	if !focused {
		lines := Normal.Wrap(strings.TrimRight(e.text(), "\n"), width)
		if len(lines) > e.input.MaxHeight {
			lines[e.input.MaxHeight-1] = Dim.Paint("… " + phrase.Count(len(lines)-e.input.MaxHeight+1, "more line"))
		}
		return Picture{Lines: FitHeight(lines, max(min(len(lines), e.input.MaxHeight), 1))}
	}
	if e.input.Width() != width {
		e.input.SetWidth(width)
		e.edit(nil) // scrolls to the cursor
	}
	lines := Map(strings.Split(ansi.Strip(e.input.View()), "\n"), func(text string) string { return Cell(strings.TrimRight(text, " "), width) })
	return Picture{Lines: lines, Cursor: e.input.Cursor()}
}

// A choiceEditor is one of a few options, all in sight if there is room.
type choiceEditor struct {
	options []string
	at      int
}

func (e *choiceEditor) text() string    { return e.options[e.at] }
func (e *choiceEditor) set(text string) { e.at = max(slices.Index(e.options, text), 0) }

func (e *choiceEditor) bindings(*Stack) []Binding {
	by := func(n int) func() { return func() { e.at = (e.at + n + len(e.options)) % len(e.options) } }
	return []Binding{Bind("right space", "next option", by(1)), BindQuiet("left", "previous option", by(-1))}
}

func (e *choiceEditor) draw(width int, _ bool) Picture {
	var options []string
	for i, option := range e.options {
		if i == e.at {
			options = append(options, Strong.Paint("(•) "+plain.Line(option)))
		} else {
			options = append(options, Dim.Paint("( ) "+plain.Line(option)))
		}
	}
	if row := strings.Join(options, "  "); ansi.StringWidth(row) <= width {
		return Picture{Lines: []string{row}}
	}
	if len(options) <= 4 {
		return Picture{Lines: Map(options, func(option string) string { return Fit(option, width) })}
	}
	return Picture{Lines: []string{Cell("‹ "+e.text()+" ›", width)}}
}

// A toggleEditor is "yes" or empty.
type toggleEditor struct{ on bool }

func (e *toggleEditor) text() string    { return phrase.If(e.on, "yes") }
func (e *toggleEditor) set(text string) { e.on = text != "" }

func (e *toggleEditor) bindings(*Stack) []Binding {
	return []Binding{Bind("space right left", "switch", func() { e.on = !e.on })}
}

func (e *toggleEditor) draw(int, bool) Picture {
	if e.on {
		return Picture{Lines: []string{Strong.Paint("[x] yes")}}
	}
	return Picture{Lines: []string{"[ ] no"}}
}
