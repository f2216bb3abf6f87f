package ui

import (
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"
)

// table lists every key that works now. Of two bindings with one key, the first counts.
func (m *model) table() []binding {
	s := m.front
	table := s.top().bindings()
	if len(s.stack) > 1 {
		table = append(table, bind("esc", "back", s.back))
	}
	if _, ok := s.top().(*list[binding]); !ok {
		table = append(table, bind(only(!s.typing(), "? ")+"f1", "help", m.openHelp))
	}
	table = append(table, m.urgent()...)

	var shown []binding
	taken := map[string]bool{}
	for _, b := range table {
		keys := slices.DeleteFunc(strings.Fields(b.keys), func(k string) bool { return taken[k] })
		for _, k := range keys {
			taken[k] = true
		}
		b.keys = strings.Join(keys, " ")
		if b.keys != "" {
			shown = append(shown, b)
		}
	}
	return shown
}

// urgent lists the keys that work even while the panel waits for an answer.
func (m *model) urgent() []binding {
	quit := m.wayOut()
	if m.front == m.lobby {
		return []binding{quit}
	}
	lock := binding{keys: "ctrl+l " + lockKeys, help: "lock", run: m.lock, quiet: len(m.front.stack) > 1}
	return []binding{lock, quit}
}

// openHelp lists the keys of the screen below. Enter runs one, so that
// everything can be done with the arrows alone.
func (m *model) openHelp() {
	s, table := m.front, m.table()
	table = slices.DeleteFunc(table, func(b binding) bool { return b.help == "help" })
	l := &list[binding]{
		seat: s, name: "Help", noun: "key",
		columns: []column{{"Key", 24}, {"What it does", 40}},
		id:      func(b binding) string { return b.keys },
		cells: func(b binding) []string {
			return []string{strings.Join(each(strings.Fields(strings.TrimSuffix(b.keys, " f24")), keyCap), "  "), b.help}
		},
	}
	l.actions = []action[binding]{{keys: "enter", help: "do it", one: func(listed binding) {
		s.close(l)
		// The screen below may have changed, as when a program has ended.
		now := m.table()
		if i := slices.IndexFunc(now, func(b binding) bool { return b.keys == listed.keys && b.help == listed.help }); i >= 0 {
			now[i].run()
		} else {
			s.warn("That is no longer possible.")
		}
	}}}
	l.show(table)
	s.open(l)
}

// A button is a binding's place in the footer.
type button struct {
	line, from, to int
	run            func()
}

// drawFooter fits the bindings on a few lines. What does not fit is left to
// the help. The keys for that, for searching and for going back are the last to go.
func drawFooter(table []binding, width, height int) ([]string, []button) {
	table = slices.DeleteFunc(slices.Clone(table), func(b binding) bool { return b.quiet })
	for {
		lines, buttons := []string{""}, []button(nil)
		for _, b := range table {
			text := " " + accent.paint(keyCap(strings.Fields(b.keys)[0])) + " " + dim.paint(b.help) + " "
			from, size := ansi.StringWidth(lines[len(lines)-1]), ansi.StringWidth(text)
			if from > 0 && from+size-1 > width {
				lines, from = append(lines, ""), 0
			}
			lines[len(lines)-1] += text
			buttons = append(buttons, button{len(lines) - 1, from, from + size, b.run})
		}
		if len(lines) <= height || len(table) < 2 {
			return each(lines, func(line string) string { return strings.TrimSuffix(line, " ") }), buttons
		}
		drop := len(table) - 1
		for drop > 0 && slices.Contains([]string{"?", "f1", "esc", "/"}, strings.Fields(table[drop].keys)[0]) {
			drop--
		}
		table = slices.Delete(table, drop, drop+1)
	}
}
