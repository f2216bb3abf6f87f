package widget

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/task"
)

// An Option is something that can be picked.
type Option struct {
	Value string
	Label string // shown instead of the value, if there is one
	Note  string
	Depth int // in a tree
}

// A Source offers options in one of the ways that a list takes rows.
type Source struct {
	Noun, empty    string
	Load           task.Task[[]Option]
	Page           func(Query) task.Task[api.List[Option]]
	Seekable, Tree bool
}

func (from Source) list(s *Stack, title string) *List[Option] {
	l := &List[Option]{
		Stack: s, Name: title, Noun: from.Noun, Empty: from.empty, SearchActs: true,
		Load: from.Load, Page: from.Page, Seekable: from.Seekable,
		Columns: []Column{{Width: 34}, {Width: 40}},
		ID:      func(o Option) string { return o.Value },
		Cells: func(o Option) []string {
			if o.Label != "" {
				return []string{o.Label, o.Note}
			}
			return []string{o.Value, o.Note}
		},
	}
	if from.Tree {
		l.Depth = func(o Option) int { return o.Depth }
	}
	return l
}

// Pick asks for one option.
func (s *Stack) Pick(title string, from Source, then func(value string)) {
	l := from.list(s, title)
	l.Actions = []Action[Option]{{Keys: "enter", Help: "choose", One: func(o Option) {
		s.Close(l)
		then(o.Value)
	}}}
	s.Open(l)
}

// Paged makes a source's page from a list operation.
func Paged[T any](page func(Query) task.Task[api.List[T]], as func(T) Option) func(Query) task.Task[api.List[Option]] {
	return func(q Query) task.Task[api.List[Option]] {
		return task.Convert(page(q), func(part api.List[T]) api.List[Option] {
			return api.List[Option]{Items: Map(part.Items, as), Next: part.Next, Total: part.Total}
		})
	}
}

// pickEditor is the editor of values that are picked from a source.
type pickEditor struct {
	title  string
	from   Source
	single bool
	values []string
}

func (e *pickEditor) text() string { return strings.Join(e.values, "\n") }

func (e *pickEditor) set(text string) {
	e.values = strings.FieldsFunc(text, func(r rune) bool { return r == '\n' })
}

func (e *pickEditor) bindings(s *Stack) []Binding {
	table := []Binding{Bind("enter space right", "choose…", func() { e.open(s) })}
	if len(e.values) > 0 {
		table = append(table, Bind("delete backspace", "clear", func() { e.values = nil }))
	}
	return table
}

func (e *pickEditor) open(s *Stack) {
	if e.single {
		s.Pick(e.title, e.from, func(value string) {
			e.set(value)
			s.Refresh() // the form was uncovered before it had the value
		})
		return
	}
	l := e.from.list(s, e.title)
	l.About = "Tick what you want, then go back with Esc."
	l.Checkbox = func(o Option) string { return checkbox(names.Has(e.values, o.Value)) }
	l.Actions = []Action[Option]{
		{Keys: "enter space", Help: "tick", One: func(o Option) { e.values = toggled(e.values, o.Value) }},
		{Keys: "esc", Help: "done", Run: func() { s.Close(l) }},
	}
	s.Open(l)
}

// toggled returns the list without the name if it had it, and with it otherwise.
func toggled(list []string, name string) []string {
	if i := names.Index(list, name); i >= 0 {
		return slices.Delete(slices.Clone(list), i, i+1)
	}
	return append(slices.Clone(list), name)
}

func (e *pickEditor) draw(width int, _ bool) Picture {
	if len(e.values) == 0 {
		return Picture{Lines: []string{Dim.Paint("none")}}
	}
	lines := Normal.Wrap(strings.Join(e.values, ", "), width)
	if len(lines) > 4 {
		lines = append(lines[:3], Dim.Paint("… "+phrase.Number(len(e.values))+" in all"))
	}
	return Picture{Lines: lines}
}
