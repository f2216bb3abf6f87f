package widget

import (
	"maps"
	"slices"

	tea "charm.land/bubbletea/v2"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/task"
)

// A List is the screen for any number of anything: searchable, with a detail
// pane, and with several rows marked at once if an action takes several.
// Set its exported fields, and open it.
type List[T any] struct {
	Stack    *Stack
	Name     string
	Noun     string // one row, for "12 users"
	About    string // a line above the rows, if they need one
	Empty    string // how to fill the list
	Columns  []Column
	ID       func(T) string // keeps the cursor and the marks in place when rows change
	Cells    func(T) []string
	Style    func(T) Style   // optional
	Detail   func(T) []Block // optional
	Depth    func(T) int     // makes it a tree, of which parents come before their children
	Checkbox func(T) string  // optional: a box before the row, such as "[x]"
	Actions  []Action[T]
	// SearchActs makes Enter in the search field also act on the row found.
	SearchActs bool

	// The rows come from Load, all at once, and are searched here; or from
	// Page, a part at a time, and are searched by the ISM; or from calls of SetRows.
	Load task.Task[[]T]
	Page func(Query) task.Task[api.List[T]]
	// Seekable says that Page obeys Query.Skip and reports a total. Otherwise it
	// is followed from cursor to cursor.
	Seekable bool
	// Audited says that the ISM records each search, which therefore waits for Enter.
	Audited bool
	// Live reads the rows again every few seconds. It is for a source that is cheap and not recorded.
	Live bool

	rows[T]
	Cursor, first int // the cursor's row, and the first one drawn
	search        *lineEditor
	searching     bool
	marks         map[string]T
	layout        listLayout
}

// A Column of a list has a Width that is its share of 80 columns. The last ones are left out when room is short.
type Column struct {
	Title string
	Width int
}

// A Query asks a list's source for some rows.
type Query struct {
	api.Page
	Search string
	Skip   int
}

// An Action is a binding of a list. It has one of Run, One and Many.
type Action[T any] struct {
	Keys, Help string
	Run        func()       // needs no row
	One        func(T)      // gets the row under the cursor
	Many       func([]T)    // gets the marked rows, or else the one under the cursor
	When       func(T) bool // optional: whether it applies to the row under the cursor
	Needs      api.Right    // optional
	Quiet      bool         // left out of the footer
}

// Title returns Name.
func (l *List[T]) Title() string { return l.Name }

// Current returns the row under the cursor.
func (l *List[T]) Current() (T, bool) { return l.row(l.Cursor) }

// Bindings returns the actions that apply now, and the list's own keys.
func (l *List[T]) Bindings() []Binding {
	screenful := max(l.layout.height-1, 1)
	by := func(n int) func() { return func() { l.moveTo(l.Cursor + n) } }
	letters := func(keys string) string { return phrase.If(!l.searching, " "+keys) }
	moves := []Binding{
		BindQuiet("up"+letters("k"), "up", by(-1)),
		BindQuiet("down"+letters("j"), "down", by(1)),
		BindQuiet("pgup", "a page up", by(-screenful)),
		BindQuiet("pgdown", "a page down", by(screenful)),
	}
	if l.searching {
		return append(moves,
			Bind("enter", "choose", l.chooseFound),
			BindQuiet("tab", "go to the rows found", l.endSearch),
			Bind("esc", "clear the search", l.ClearSearch))
	}
	table := l.actionBindings()
	if l.total > 0 && slices.ContainsFunc(l.Actions, func(a Action[T]) bool { return a.Many != nil }) {
		table = append(table, Bind("space", "mark", l.mark), BindQuiet("ctrl+a", "mark all that are listed", l.markAll))
	}
	table = append(table, Bind("/", "search", l.beginSearch))
	switch {
	case l.SearchText() != "":
		table = append(table, Bind("esc", "clear the search", l.ClearSearch))
	case len(l.marks) > 0:
		table = append(table, Bind("esc", "unmark", l.ClearMarks))
	}
	table = append(append(table, moves...),
		BindQuiet("home g", "to the first row", by(-l.total)),
		BindQuiet("end G", "to the last row", by(l.total)))
	if l.Depth != nil {
		table = append(table,
			BindQuiet("left", "fold, or go to the group above", l.foldOrGoToParent),
			BindQuiet("right", "unfold", func() { l.fold(false) }))
	}
	if row, ok := l.Current(); ok && l.Detail != nil {
		table = append(table, BindQuiet("i", "all details", func() { l.Stack.Show("Details", l.Detail(row)...) }))
	}
	if l.Load != nil || l.Page != nil {
		table = append(table, Bind("f5 ctrl+r", "refresh", l.Refresh))
	}
	return table
}

func (l *List[T]) actionBindings() []Binding {
	var table []Binding
	row, ok := l.Current()
	for _, a := range l.Actions {
		b := Binding{Keys: a.Keys, Help: a.Help, Quiet: a.Quiet, Run: a.Run}
		switch {
		case a.Needs != "" && !l.Stack.user.May(a.Needs):
			continue
		case a.Run != nil:
		case a.Many != nil && len(l.marks) > 0:
			b.Run = func() { a.Many(l.marked()) }
		case !ok || a.When != nil && !a.When(row):
			continue
		case a.Many != nil:
			b.Run = func() { a.Many([]T{row}) }
		default:
			b.Run = func() { a.One(row) }
		}
		table = append(table, b)
	}
	return table
}

func (l *List[T]) moveTo(row int) {
	l.Cursor = max(min(row, l.total-1), 0)
	l.readMore()
}

func (l *List[T]) mark() {
	row, ok := l.Current()
	if !ok {
		return
	}
	if _, marked := l.marks[l.ID(row)]; marked {
		delete(l.marks, l.ID(row))
	} else {
		l.addMarks([]T{row})
	}
	l.moveTo(l.Cursor + 1)
}

func (l *List[T]) markAll() {
	if l.Page == nil {
		l.addMarks(l.items)
		return
	}
	search := l.SearchText()
	Fetch(l.Stack, task.AllPages(func(p api.Page) task.Task[api.List[T]] { return l.Page(Query{Page: p, Search: search}) }), l.addMarks)
}

func (l *List[T]) addMarks(rows []T) {
	if l.marks == nil {
		l.marks = map[string]T{}
	}
	for _, row := range rows {
		l.marks[l.ID(row)] = row
	}
}

func (l *List[T]) marked() []T {
	return Map(slices.Sorted(maps.Keys(l.marks)), func(id string) T { return l.marks[id] })
}

// ClearMarks unmarks all rows.
func (l *List[T]) ClearMarks() { l.marks = nil }

// Change does a job on the marked rows, which are unmarked if it works.
func (l *List[T]) Change(j task.Job, done string) {
	Fetch(l.Stack, j, func(api.None) {
		l.ClearMarks()
		l.Stack.Say(done)
		l.Refresh()
	})
}

// SearchText returns the text searched for.
func (l *List[T]) SearchText() string {
	if l.search == nil {
		return ""
	}
	return l.search.text()
}

// beginSearch starts afresh, also where an earlier search still shows.
func (l *List[T]) beginSearch() {
	if !l.Audited {
		l.ClearSearch()
	}
	l.search, l.searching = newLineEditor(false), true
	l.indexTexts()
}

func (l *List[T]) endSearch() {
	l.searching = false
	if l.Audited && l.SearchText() != l.loadedSearch {
		l.searchAgain()
	}
}

// chooseFound ends the search. With SearchActs it queues another Enter, which waits for the rows found.
func (l *List[T]) chooseFound() {
	l.endSearch()
	if loop := l.Stack.Loop; l.SearchActs {
		loop.typeahead = slices.Insert(loop.typeahead, 0, tea.Msg(tea.KeyPressMsg{Code: tea.KeyEnter}))
	}
}

// ClearSearch ends the search, if there is one, and shows all rows again.
func (l *List[T]) ClearSearch() {
	if l.search == nil {
		return
	}
	l.search, l.searching = nil, false
	if l.Page != nil {
		l.searchAgain()
		return
	}
	l.keepingCursor(l.filter)
}

// Typing reports whether the search field has the focus.
func (l *List[T]) Typing() bool { return l.searching }

// HandleText passes a key or a paste to the search field.
func (l *List[T]) HandleText(msg tea.Msg) {
	before := l.SearchText()
	l.search.edit(msg)
	if l.SearchText() != before && !l.Audited {
		l.searchAgain()
	}
}

// Click moves the cursor to a row, or acts on the row that has it.
func (l *List[T]) Click(x, y int) {
	row := l.first + y - l.layout.top
	switch {
	case y < l.layout.top || y >= l.layout.top+l.layout.height || x >= l.layout.width || row >= l.total:
	case row == l.Cursor:
		Dispatch(l.Bindings(), "enter")
	default:
		l.moveTo(row)
	}
}
