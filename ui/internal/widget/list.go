package ui

import (
	"maps"
	"slices"

	tea "charm.land/bubbletea/v2"

	"github.com/icp/icp/ism/api"
)

// A list is the screen for any number of anything: searchable, with a detail
// pane, and with several rows marked at once if an action takes several.
// Fill in the first part and open it.
type list[T any] struct {
	seat    *seat
	name    string
	noun    string // one row, for "12 users"
	about   string // a line above the rows, if they need one
	empty   string // how to fill the list
	columns []column
	id      func(T) string // keeps the cursor and the marks in place when rows change
	cells   func(T) []string
	tone    func(T) tone   // optional
	detail  func(T) []fact // optional
	depth   func(T) int    // makes it a tree, of which parents come before their children
	ticked  func(T) string // optional: a box before the row, such as "[x]"
	actions []action[T]
	// eager has Enter in the search field also act on the row found.
	eager bool

	// The rows come from load, all at once, and are searched here; or from
	// page, a part at a time, and are searched by the ISM; or from calls of show.
	load task[[]T]
	page func(query) task[api.List[T]]
	// seeks says that page obeys query.skip and reports a total. Otherwise it
	// is followed from cursor to cursor.
	seeks bool
	// recorded says that the ISM records each search, which therefore waits for Enter.
	recorded bool
	// live has the rows read again every few seconds. It is for a source that is cheap and not recorded.
	live bool

	rows[T]
	at, first int // the cursor's row, and the first one drawn
	search    *line
	searching bool
	marks     map[string]T
	layout    listLayout
}

// A column's width is its share of 80 columns. The last ones go when room is short.
type column struct {
	title string
	width int
}

// A query asks a list's source for some rows.
type query struct {
	api.Page
	search string
	skip   int
}

// An action is a binding of a list. It has one of run, one and many.
type action[T any] struct {
	keys, help string
	run        func()       // needs no row
	one        func(T)      // gets the row under the cursor
	many       func([]T)    // gets the marked rows, or else the one under the cursor
	when       func(T) bool // optional: whether it applies to the row under the cursor
	needs      api.Right    // optional
	quiet      bool         // left out of the footer
}

func (l *list[T]) title() string { return l.name }

// current returns the row under the cursor.
func (l *list[T]) current() (T, bool) { return l.row(l.at) }

func (l *list[T]) bindings() []binding {
	screenful := max(l.layout.height-1, 1)
	by := func(n int) func() { return func() { l.moveTo(l.at + n) } }
	letters := func(keys string) string { return only(!l.searching, " "+keys) }
	moves := []binding{
		quietly("up"+letters("k"), "up", by(-1)),
		quietly("down"+letters("j"), "down", by(1)),
		quietly("pgup", "a page up", by(-screenful)),
		quietly("pgdown", "a page down", by(screenful)),
	}
	if l.searching {
		return append(moves,
			bind("enter", "choose", l.chooseFound),
			quietly("tab", "go to the rows found", l.endSearch),
			bind("esc", "clear the search", l.clearSearch))
	}
	table := l.actionBindings()
	if l.total > 0 && slices.ContainsFunc(l.actions, func(a action[T]) bool { return a.many != nil }) {
		table = append(table, bind("space", "mark", l.mark), quietly("ctrl+a", "mark all that are listed", l.markAll))
	}
	table = append(table, bind("/", "search", l.beginSearch))
	switch {
	case l.wanted() != "":
		table = append(table, bind("esc", "clear the search", l.clearSearch))
	case len(l.marks) > 0:
		table = append(table, bind("esc", "unmark", func() { l.marks = nil }))
	}
	table = append(append(table, moves...),
		quietly("home g", "to the first row", by(-l.total)),
		quietly("end G", "to the last row", by(l.total)))
	if l.depth != nil {
		table = append(table,
			quietly("left", "fold, or go to the group above", l.foldOrRise),
			quietly("right", "unfold", func() { l.fold(false) }))
	}
	if row, ok := l.current(); ok && l.detail != nil {
		table = append(table, quietly("i", "all details", func() { l.seat.view("Details", l.detail(row)...) }))
	}
	if l.load != nil || l.page != nil {
		table = append(table, bind("f5 ctrl+r", "refresh", l.refresh))
	}
	return table
}

func (l *list[T]) actionBindings() []binding {
	var table []binding
	row, ok := l.current()
	for _, a := range l.actions {
		b := binding{keys: a.keys, help: a.help, quiet: a.quiet, run: a.run}
		switch {
		case a.needs != "" && !l.seat.may(a.needs):
			continue
		case a.run != nil:
		case a.many != nil && len(l.marks) > 0:
			b.run = func() { a.many(l.marked()) }
		case !ok || a.when != nil && !a.when(row):
			continue
		case a.many != nil:
			b.run = func() { a.many([]T{row}) }
		default:
			b.run = func() { a.one(row) }
		}
		table = append(table, b)
	}
	return table
}

func (l *list[T]) moveTo(row int) {
	l.at = max(min(row, l.total-1), 0)
	l.readOn()
}

func (l *list[T]) mark() {
	row, ok := l.current()
	if !ok {
		return
	}
	if _, marked := l.marks[l.id(row)]; marked {
		delete(l.marks, l.id(row))
	} else {
		l.addMarks([]T{row})
	}
	l.moveTo(l.at + 1)
}

func (l *list[T]) markAll() {
	if l.page == nil {
		l.addMarks(l.items)
		return
	}
	search := l.wanted()
	fetch(l.seat, everything(func(p api.Page) task[api.List[T]] { return l.page(query{Page: p, search: search}) }), l.addMarks)
}

func (l *list[T]) addMarks(rows []T) {
	if l.marks == nil {
		l.marks = map[string]T{}
	}
	for _, row := range rows {
		l.marks[l.id(row)] = row
	}
}

func (l *list[T]) marked() []T {
	return each(slices.Sorted(maps.Keys(l.marks)), func(id string) T { return l.marks[id] })
}

// change does a job on the marked rows, which are unmarked if it works.
func (l *list[T]) change(j job, done string) {
	fetch(l.seat, j, func(api.None) {
		l.marks = nil
		l.seat.say(done)
		l.refresh()
	})
}

// wanted returns the text searched for.
func (l *list[T]) wanted() string {
	if l.search == nil {
		return ""
	}
	return l.search.text()
}

func (l *list[T]) beginSearch() {
	if l.search == nil {
		l.search = newLine(false)
	}
	l.searching = true
	l.readyTexts()
}

func (l *list[T]) endSearch() {
	l.searching = false
	if l.recorded && l.wanted() != l.answered {
		l.searchAgain()
	}
}

// chooseFound presses Enter again, which waits until the rows answer the search.
func (l *list[T]) chooseFound() {
	l.endSearch()
	if m := l.seat.panel; l.eager {
		m.typeahead = slices.Insert(m.typeahead, 0, tea.Msg(tea.KeyPressMsg{Code: tea.KeyEnter}))
	}
}

func (l *list[T]) clearSearch() {
	l.search, l.searching = nil, false
	if l.page != nil {
		l.searchAgain()
		return
	}
	l.keepingCursor(l.filter)
}

func (l *list[T]) typing() bool { return l.searching }

func (l *list[T]) typed(msg tea.Msg) {
	before := l.wanted()
	l.search.edit(msg)
	if l.wanted() != before && !l.recorded {
		l.searchAgain()
	}
}

// click moves the cursor to a row, or acts on the row that has it.
func (l *list[T]) click(x, y int) {
	row := l.first + y - l.layout.top
	switch {
	case y < l.layout.top || y >= l.layout.top+l.layout.height || x >= l.layout.width || row >= l.total:
	case row == l.at:
		dispatch(l.bindings(), "enter")
	default:
		l.moveTo(row)
	}
}
