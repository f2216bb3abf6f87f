package ui

import (
	"os"
	"strings"

	"charm.land/lipgloss/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/text/plain"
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

func each[T, U any](items []T, f func(T) U) []U {
	out := make([]U, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}

// drawBanners draws what the user must know for as long as it is so.
func drawBanners(texts []string, width, height int) []string {
	var lines []string
	for _, text := range texts {
		for i, line := range normal.wrap(sentence(text), width-4) {
			lines = append(lines, alarm.paint(fit(" "+fit(only(i == 0, "!"), 2)+line, width)))
		}
	}
	return lines[:min(len(lines), max(height, 1))]
}

// onLinuxConsole reports whether the terminal is one of the kernel's, such as tty1.
func onLinuxConsole() bool { return strings.HasPrefix(os.Getenv("TERM"), "linux") }
