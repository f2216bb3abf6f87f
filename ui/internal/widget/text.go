package widget

import (
	"os"
	"strings"

	"charm.land/lipgloss/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ui/internal/phrase"
)

// A Style is the look of a kind of text. The colours are mid-tones that can be read
// on dark and light backgrounds alike, so the terminal is never asked which it has.
// No meaning depends on colour alone.
type Style int

// The styles.
const (
	Normal Style = iota
	Dim
	Strong
	Accent
	Good
	Warning
	Bad
	Selected
	Alarm
)

func (st Style) colors() lipgloss.Style {
	if OnLinuxConsole() {
		return st.consoleColors()
	}
	const blue, green, amber, red, grey lipgloss.ANSIColor = 32, 29, 166, 167, 244
	s := lipgloss.NewStyle()
	switch st {
	case Dim:
		return s.Foreground(grey)
	case Strong:
		return s.Bold(true)
	case Accent:
		return s.Foreground(blue).Bold(true)
	case Good:
		return s.Foreground(green)
	case Warning:
		return s.Foreground(amber)
	case Bad:
		return s.Foreground(red).Bold(true)
	case Selected:
		return s.Foreground(blue).Reverse(true).Bold(true)
	case Alarm:
		return s.Foreground(amber).Reverse(true).Bold(true)
	}
	return s
}

// consoleColors is for sixteen colours on black. Bold is only brighter there,
// which turns the black of reversed text to an unreadable grey.
func (st Style) consoleColors() lipgloss.Style {
	s := lipgloss.NewStyle()
	switch st {
	case Strong:
		return s.Bold(true)
	case Accent:
		return s.Foreground(lipgloss.Cyan).Bold(true)
	case Good:
		return s.Foreground(lipgloss.Green).Bold(true)
	case Warning:
		return s.Foreground(lipgloss.Yellow).Bold(true)
	case Bad:
		return s.Foreground(lipgloss.Red).Bold(true)
	case Selected:
		return s.Foreground(lipgloss.Cyan).Reverse(true)
	case Alarm:
		return s.Foreground(lipgloss.Red).Background(lipgloss.White).Reverse(true).Bold(true)
	}
	return s
}

// Paint styles one line that has been through plain.Line, Cell or Wrap.
func (st Style) Paint(line string) string {
	if st == Normal || line == "" {
		return line
	}
	return st.colors().Render(line)
}

// Spaces returns n spaces, or none if n is negative.
func Spaces(n int) string { return strings.Repeat(" ", max(n, 0)) }

// Fit cuts or pads a drawn line to exactly width columns.
func Fit(line string, width int) string {
	if ansi.StringWidth(line) > width {
		line = ansi.Truncate(line, max(width, 0), "…")
	}
	return line + Spaces(width-ansi.StringWidth(line))
}

// Cell draws untrusted text as exactly width columns.
func Cell(text string, width int) string { return Fit(plain.Line(text), width) }

// Spread puts two drawn texts at either end of a line. If room is short, the left one is cut.
func Spread(left, right string, width int) string {
	return Fit(Fit(left, width-ansi.StringWidth(right))+right, width)
}

// Wrap draws untrusted text as lines of at most width columns.
func (st Style) Wrap(text string, width int) []string {
	if text == "" {
		return nil
	}
	// Wrap breaks at hyphens too, which would split flags, codes and names such as control-1.
	hyphen := "\u2011"
	if strings.Contains(text, hyphen) {
		hyphen = "-"
	}
	lines := strings.Split(ansi.Wrap(strings.ReplaceAll(plain.Lines(text), "-", hyphen), max(width, 2), ""), "\n")
	for i, line := range lines {
		lines[i] = st.Paint(strings.ReplaceAll(line, hyphen, "-"))
	}
	return lines
}

// Indent puts spaces before each line, in place.
func Indent(by int, lines []string) []string {
	for i, line := range lines {
		lines[i] = Spaces(by) + line
	}
	return lines
}

// FitHeight cuts or pads lines to height.
func FitHeight(lines []string, height int) []string {
	for len(lines) < height {
		lines = append(lines, "")
	}
	return lines[:max(height, 0)]
}

// A Block is a paragraph of a detail pane or a viewer, with or without a label.
// One that has a label and no text is left out; the zero Block is a blank line.
type Block struct {
	Label, Text string
	Style       Style
}

// Heading returns a block that stands out.
func Heading(text string) Block { return Block{Text: text, Style: Accent} }

// Paragraph returns a block of plain text.
func Paragraph(text string) Block { return Block{Text: text} }

// Note returns a block of dim text.
func Note(text string) Block { return Block{Text: text, Style: Dim} }

// Labelled returns a block that lists items after a label.
func Labelled(label string, items ...string) Block {
	return Block{Label: label, Text: strings.Join(items, ", ")}
}

// drawBlocks lines the labels up in a column.
func drawBlocks(blocks []Block, width int) []string {
	column := 0
	for _, f := range blocks {
		if f.Label != "" && f.Text != "" {
			column = max(column, min(ansi.StringWidth(f.Label)+2, width*2/5))
		}
	}
	var lines []string
	for _, f := range blocks {
		switch {
		case f.Label != "":
			label := f.Label
			for _, line := range f.Style.Wrap(f.Text, width-column) {
				lines = append(lines, Dim.Paint(Cell(label, column-1))+" "+line)
				label = ""
			}
		case f.Text != "":
			lines = append(lines, f.Style.Wrap(f.Text, width)...)
		case len(lines) > 0 && lines[len(lines)-1] != "":
			lines = append(lines, "")
		}
	}
	return lines
}

// Map returns the result of f for each item.
func Map[T, U any](items []T, f func(T) U) []U {
	out := make([]U, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}

// DrawBanners draws warnings across the screen, on at most height lines.
func DrawBanners(texts []string, width, height int) []string {
	var lines []string
	for _, text := range texts {
		for i, line := range Normal.Wrap(phrase.Sentence(text), width-4) {
			lines = append(lines, Alarm.Paint(Fit(" "+Fit(phrase.If(i == 0, "!"), 2)+line, width)))
		}
	}
	return lines[:min(len(lines), max(height, 1))]
}

// OnLinuxConsole reports whether the terminal is one of the kernel's, such as tty1.
func OnLinuxConsole() bool { return strings.HasPrefix(os.Getenv("TERM"), "linux") }
