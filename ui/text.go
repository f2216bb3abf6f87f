package ui

import (
	"fmt"
	"strings"
	"time"

	"charm.land/lipgloss/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// A tone is what a piece of text means to the eye. The colours are mid-tones
// that read on dark and light backgrounds alike, so the terminal is never
// asked which it has. No meaning rests on colour alone.
type tone int

const (
	normal tone = iota
	dim
	strong
	accent
	good
	warning
	bad
	selected
	alarm
)

func (t tone) style() lipgloss.Style {
	if onLinuxConsole() {
		return t.consoleStyle()
	}
	const blue, green, amber, red, grey lipgloss.ANSIColor = 32, 29, 166, 167, 244
	s := lipgloss.NewStyle()
	switch t {
	case dim:
		return s.Foreground(grey)
	case strong:
		return s.Bold(true)
	case accent:
		return s.Foreground(blue).Bold(true)
	case good:
		return s.Foreground(green)
	case warning:
		return s.Foreground(amber)
	case bad:
		return s.Foreground(red).Bold(true)
	case selected:
		return s.Foreground(blue).Reverse(true).Bold(true)
	case alarm:
		return s.Foreground(amber).Reverse(true).Bold(true)
	}
	return s
}

// consoleStyle is for sixteen colours on black. Bold is only brighter there,
// which turns the black of reversed text to an unreadable grey.
func (t tone) consoleStyle() lipgloss.Style {
	s := lipgloss.NewStyle()
	switch t {
	case strong:
		return s.Bold(true)
	case accent:
		return s.Foreground(lipgloss.Cyan).Bold(true)
	case good:
		return s.Foreground(lipgloss.Green).Bold(true)
	case warning:
		return s.Foreground(lipgloss.Yellow).Bold(true)
	case bad:
		return s.Foreground(lipgloss.Red).Bold(true)
	case selected:
		return s.Foreground(lipgloss.Cyan).Reverse(true)
	case alarm:
		return s.Foreground(lipgloss.Red).Background(lipgloss.White).Reverse(true).Bold(true)
	}
	return s
}

// paint styles one line that has been through plain, cell or wrap.
func (t tone) paint(line string) string {
	if t == normal || line == "" {
		return line
	}
	return t.style().Render(line)
}

func spaces(n int) string { return strings.Repeat(" ", max(n, 0)) }

// fit cuts or pads a drawn line to exactly width columns.
func fit(line string, width int) string {
	if ansi.StringWidth(line) > width {
		line = ansi.Truncate(line, max(width, 0), "…")
	}
	return line + spaces(width-ansi.StringWidth(line))
}

// cell draws anybody's text as exactly width columns.
func cell(text string, width int) string { return fit(plain.Line(text), width) }

// spread puts two drawn texts at either end of a line. The left one gives way.
func spread(left, right string, width int) string {
	return fit(fit(left, width-ansi.StringWidth(right))+right, width)
}

// wrap draws anybody's text as lines of at most width columns.
func (t tone) wrap(text string, width int) []string {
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
		lines[i] = t.paint(strings.ReplaceAll(line, hyphen, "-"))
	}
	return lines
}

func indent(by int, lines []string) []string {
	for i, line := range lines {
		lines[i] = spaces(by) + line
	}
	return lines
}

// exactly cuts or pads lines to height.
func exactly(lines []string, height int) []string {
	for len(lines) < height {
		lines = append(lines, "")
	}
	return lines[:max(height, 0)]
}

// A fact is a paragraph of a detail pane or a viewer, with or without a label.
// One that has a label and no text is left out; the zero fact is a blank line.
type fact struct {
	label, text string
	tone        tone
}

func heading(text string) fact   { return fact{text: text, tone: accent} }
func paragraph(text string) fact { return fact{text: text} }
func aside(text string) fact     { return fact{text: text, tone: dim} }

func labelled(label string, items ...string) fact {
	return fact{label: label, text: strings.Join(items, ", ")}
}

// drawFacts lines the labels up in a column.
func drawFacts(facts []fact, width int) []string {
	column := 0
	for _, f := range facts {
		if f.label != "" && f.text != "" {
			column = max(column, min(ansi.StringWidth(f.label)+2, width*2/5))
		}
	}
	var lines []string
	for _, f := range facts {
		switch {
		case f.label != "":
			label := f.label
			for _, line := range f.tone.wrap(f.text, width-column) {
				lines = append(lines, dim.paint(cell(label, column-1))+" "+line)
				label = ""
			}
		case f.text != "":
			lines = append(lines, f.tone.wrap(f.text, width)...)
		case len(lines) > 0 && lines[len(lines)-1] != "":
			lines = append(lines, "")
		}
	}
	return lines
}

// explain words an error for the user: what failed, then what to do.
func explain(err error) string {
	e := api.AsError(err)
	return strings.TrimSpace(sentence(capitalised(e.Message)) + " " + sentence(e.Hint))
}

// capitalised starts a message with a capital, unless its first word may be a name.
func capitalised(message string) string {
	switch first, _, _ := strings.Cut(message, " "); first {
	case "the", "this", "that", "there", "you", "your", "no", "nobody", "nothing", "only":
		return strings.ToUpper(message[:1]) + message[1:]
	}
	return message
}

// sentence ends text with a full stop. It leaves the first letter alone, which may be a name's.
func sentence(text string) string {
	if text == "" || strings.ContainsAny(text[len(text)-1:], ".?!^") {
		return text
	}
	return text + "."
}

// count says "1 user" or "12,000 users".
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return number(n) + " " + noun
}

func number(n int) string {
	if n < 1000 {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%s,%03d", number(n/1000), n%1000)
}

// several names the targets of an action, or the first few of many.
func several(names []string) string {
	const most = 5
	if len(names) > most {
		return fmt.Sprintf("%s and %s more", strings.Join(names[:most-1], ", "), number(len(names)-most+1))
	}
	return strings.Join(names, ", ")
}

// clock writes a time in the plant's zone, as an api.When reads it back.
func (s *seat) clock(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(s.zone).Format("2006-01-02 15:04")
}

// only returns text if the condition holds.
func only(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func each[T, U any](items []T, f func(T) U) []U {
	out := make([]U, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}
