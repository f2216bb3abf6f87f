package ui

import (
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/ui/internal/operator"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/widget"
)

// bindings lists every key that works now. Of two bindings with one key, the first counts.
func (m *model) bindings() []widget.Binding {
	s := m.front
	table := s.Top().Bindings()
	if len(s.Screens()) > 1 {
		table = append(table, widget.Bind("esc", "back", s.Back))
	}
	if _, ok := s.Top().(*widget.List[widget.Binding]); !ok {
		table = append(table, widget.Bind(phrase.If(!s.Typing(), "? ")+"f1", "help", m.openHelp))
	}
	table = append(table, m.urgentBindings()...)

	var shown []widget.Binding
	taken := map[string]bool{}
	for _, b := range table {
		keys := slices.DeleteFunc(strings.Fields(b.Keys), func(k string) bool { return taken[k] })
		for _, k := range keys {
			taken[k] = true
		}
		b.Keys = strings.Join(keys, " ")
		if b.Keys != "" {
			shown = append(shown, b)
		}
	}
	return shown
}

// urgentBindings lists the keys that work even while the panel waits for an answer.
func (m *model) urgentBindings() []widget.Binding {
	quit := m.quitBinding()
	if m.front == m.anonymous {
		return []widget.Binding{quit}
	}
	lock := widget.Binding{Keys: "ctrl+l " + operator.LockKeys, Help: "lock", Run: m.lock, Quiet: len(m.front.Screens()) > 1}
	return []widget.Binding{lock, quit}
}

// openHelp lists the keys of the screen below. Enter runs one, so that
// everything can be done with the arrows alone.
func (m *model) openHelp() {
	s, table := m.front, m.bindings()
	table = slices.DeleteFunc(table, func(b widget.Binding) bool { return b.Help == "help" })
	l := &widget.List[widget.Binding]{
		Stack: s.Stack, Name: "Help", Noun: "key",
		Columns: []widget.Column{{Title: "Key", Width: 24}, {Title: "What it does", Width: 40}},
		ID:      func(b widget.Binding) string { return b.Keys },
		Cells: func(b widget.Binding) []string {
			return []string{strings.Join(widget.Map(strings.Fields(strings.TrimSuffix(b.Keys, " f24")), widget.KeyCap), "  "), b.Help}
		},
	}
	l.Actions = []widget.Action[widget.Binding]{{Keys: "enter", Help: "do it", One: func(listed widget.Binding) {
		s.Close(l)
		// The screen below may have changed, as when a program has ended.
		now := m.bindings()
		if i := slices.IndexFunc(now, func(b widget.Binding) bool { return b.Keys == listed.Keys && b.Help == listed.Help }); i >= 0 {
			now[i].Run()
		} else {
			s.Warn("That is no longer possible.")
		}
	}}}
	l.SetRows(table)
	s.Open(l)
}

// A button is a binding's place in the footer.
type button struct {
	line, from, to int
	run            func()
}

// drawFooter fits the bindings on a few lines. What does not fit is left to
// the help. The keys for that, for searching and for going back are the last to go.
func drawFooter(table []widget.Binding, width, height int) ([]string, []button) {
	table = slices.DeleteFunc(slices.Clone(table), func(b widget.Binding) bool { return b.Quiet })
	for {
		lines, buttons := []string{""}, []button(nil)
		for _, b := range table {
			text := " " + widget.Accent.Paint(widget.KeyCap(strings.Fields(b.Keys)[0])) + " " + widget.Dim.Paint(b.Help) + " "
			from, size := ansi.StringWidth(lines[len(lines)-1]), ansi.StringWidth(text)
			if from > 0 && from+size-1 > width {
				lines, from = append(lines, ""), 0
			}
			lines[len(lines)-1] += text
			buttons = append(buttons, button{len(lines) - 1, from, from + size, b.Run})
		}
		if len(lines) <= height || len(table) < 2 {
			return widget.Map(lines, func(line string) string { return strings.TrimSuffix(line, " ") }), buttons
		}
		drop := len(table) - 1
		for drop > 0 && slices.Contains([]string{"?", "f1", "esc", "/"}, strings.Fields(table[drop].Keys)[0]) {
			drop--
		}
		table = slices.Delete(table, drop, drop+1)
	}
}
