package ui

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// An option is something that can be picked.
type option struct {
	value string
	label string // shown instead of the value, if there is one
	note  string
	depth int
}

// A source offers options in one of the ways that a list takes rows.
type source struct {
	noun, empty string
	load        task[[]option]
	page        func(query) task[api.List[option]]
	seeks, tree bool
}

func (from source) list(s *seat, title string) *list[option] {
	l := &list[option]{
		seat: s, name: title, noun: from.noun, empty: from.empty, eager: true,
		load: from.load, page: from.page, seeks: from.seeks,
		columns: []column{{"", 34}, {"", 40}},
		id:      func(o option) string { return o.value },
		cells: func(o option) []string {
			if o.label != "" {
				return []string{o.label, o.note}
			}
			return []string{o.value, o.note}
		},
	}
	if from.tree {
		l.depth = func(o option) int { return o.depth }
	}
	return l
}

// pick asks for one option.
func (s *seat) pick(title string, from source, then func(value string)) {
	l := from.list(s, title)
	l.actions = []action[option]{{keys: "enter", help: "choose", one: func(o option) {
		s.close(l)
		then(o.value)
	}}}
	s.open(l)
}

// paged makes a source's page from a list operation.
func paged[T any](page func(query) task[api.List[T]], as func(T) option) func(query) task[api.List[option]] {
	return func(q query) task[api.List[option]] {
		return convert(page(q), func(part api.List[T]) api.List[option] {
			return api.List[option]{Items: each(part.Items, as), Next: part.Next, Total: part.Total}
		})
	}
}

// picks is the editor of values that are picked from a source.
type picks struct {
	title  string
	from   source
	single bool
	values []string
}

func (e *picks) text() string { return strings.Join(e.values, "\n") }

func (e *picks) set(text string) {
	e.values = strings.FieldsFunc(text, func(r rune) bool { return r == '\n' })
}

func (e *picks) bindings(s *seat) []binding {
	table := []binding{bind("enter space right", "choose…", func() { e.open(s) })}
	if len(e.values) > 0 {
		table = append(table, bind("delete backspace", "clear", func() { e.values = nil }))
	}
	return table
}

func (e *picks) open(s *seat) {
	if e.single {
		s.pick(e.title, e.from, func(value string) {
			e.set(value)
			s.refresh() // the form was uncovered before it had the value
		})
		return
	}
	l := e.from.list(s, e.title)
	l.about = "Tick what you want, then go back with Esc."
	l.ticked = func(o option) string { return checkbox(names.Has(e.values, o.value)) }
	l.actions = []action[option]{
		{keys: "enter space", help: "tick", one: func(o option) { e.values = toggled(e.values, o.value) }},
		{keys: "esc", help: "done", run: func() { s.close(l) }},
	}
	s.open(l)
}

// toggled returns the list without the name if it had it, and with it otherwise.
func toggled(list []string, name string) []string {
	if i := names.Index(list, name); i >= 0 {
		return slices.Delete(slices.Clone(list), i, i+1)
	}
	return append(slices.Clone(list), name)
}

func (e *picks) draw(width int, _ bool) picture {
	if len(e.values) == 0 {
		return picture{lines: []string{dim.paint("none")}}
	}
	lines := normal.wrap(strings.Join(e.values, ", "), width)
	if len(lines) > 4 {
		lines = append(lines[:3], dim.paint("… "+number(len(e.values))+" in all"))
	}
	return picture{lines: lines}
}
