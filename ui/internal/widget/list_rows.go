package ui

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
)

// How many rows are asked of the ISM at once: usually, and at most.
const (
	pageSize = 200
	maxPage  = 5000
)

// rows is the part of a list that is in memory.
type rows[T any] struct {
	items []T // the rows from base on
	base  int
	total int    // the rows that the cursor can reach
	found int    // the rows that match the search, less those shown only as ancestors
	next  string // the cursor that continues items

	all     []T      // of a list that is searched here
	texts   []string // what a search of all looks at
	parents map[string]bool
	folded  map[string]bool

	loaded  bool
	failure error
	// One request is out at a time. What is asked for meanwhile sets stale,
	// and is asked for once, after it.
	loading, stale bool
	answered       string // the search that items answers
	sought         string // the name of a new row, to put the cursor on
	reads          int    // how many requests the user has caused
	following      bool   // a live list's timer is set
}

func (l *list[T]) row(i int) (row T, ok bool) {
	i -= l.base
	if i < 0 || i >= len(l.items) {
		return row, false
	}
	return l.items[i], true
}

// waiting keeps a key from acting on a row that is about to be replaced.
func (l *list[T]) waiting() bool {
	_, ok := l.current()
	return l.loading && !l.searching && (!ok || l.page == nil || l.sought != "" || l.answered != l.wanted())
}

// show gives the list all its rows.
func (l *list[T]) show(all []T) {
	l.all, l.loaded, l.texts, l.parents = all, true, nil, map[string]bool{}
	for i := 1; l.depth != nil && i < len(all); i++ {
		if l.depth(all[i]) > l.depth(all[i-1]) {
			l.parents[l.id(all[i-1])] = true
		}
	}
	l.keepingCursor(l.filter)
}

// keepingCursor changes the rows, and finds the cursor's row among the new ones.
func (l *list[T]) keepingCursor(change func()) {
	was, ok := l.current()
	change()
	l.at = max(min(l.at, l.total-1), 0)
	if ok {
		l.goTo(l.id(was))
	}
}

// goTo puts the cursor on a row, if that is in memory.
func (l *list[T]) goTo(id string) {
	if i := slices.IndexFunc(l.items, func(row T) bool { return l.id(row) == id }); i >= 0 {
		l.at = l.base + i
	}
}

// filter picks the rows that hold every word of the search, with their
// ancestors, and puts the cursor on the first. With no search it picks those
// that are not folded away.
func (l *list[T]) filter() {
	words := strings.Fields(names.Key(l.wanted()))
	if len(words) == 0 {
		l.items = l.unfolded()
		l.total, l.found = len(l.items), len(l.all)
		return
	}
	l.readyTexts()
	l.items, l.found = make([]T, 0, len(l.all)), 0
	var ancestors []T // of the present row, and not yet picked
	onlyGroups := true
	for i, row := range l.all {
		for len(ancestors) > 0 && l.depth(ancestors[len(ancestors)-1]) >= l.depth(row) {
			ancestors = ancestors[:len(ancestors)-1]
		}
		if slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(l.texts[i], word) }) {
			if l.depth != nil {
				ancestors = append(ancestors, row)
			}
			continue
		}
		l.items, ancestors = append(append(l.items, ancestors...), row), ancestors[:0]
		// Where Enter acts at once, it should not land on a mere group.
		l.found++
		if l.found == 1 || l.eager && onlyGroups {
			l.at, onlyGroups = len(l.items)-1, l.parents[l.id(row)]
		}
	}
	l.total = len(l.items)
}

// readyTexts is the slow part of a first search, and need not wait for its first letter.
func (l *list[T]) readyTexts() {
	if l.texts == nil {
		l.texts = each(l.all, func(row T) string {
			return names.Key(strings.Join(l.cells(row), " ") + " " + l.id(row))
		})
	}
}

func (l *list[T]) unfolded() []T {
	if len(l.folded) == 0 {
		return l.all
	}
	var shown []T
	for i := 0; i < len(l.all); {
		row := l.all[i]
		shown = append(shown, row)
		for i++; i < len(l.all) && l.folded[l.id(row)] && l.depth(l.all[i]) > l.depth(row); {
			i++
		}
	}
	return shown
}

// fold hides or shows what is below the cursor's row, and reports whether that changed anything.
func (l *list[T]) fold(shut bool) bool {
	row, ok := l.current()
	if !ok || !l.parents[l.id(row)] || l.folded[l.id(row)] == shut || l.wanted() != "" {
		return false
	}
	if l.folded == nil {
		l.folded = map[string]bool{}
	}
	l.folded[l.id(row)] = shut
	l.keepingCursor(l.filter)
	return true
}

func (l *list[T]) foldOrRise() {
	row, ok := l.current()
	if !ok || l.fold(true) {
		return
	}
	for i := l.at - 1; i >= 0; i-- {
		if l.depth(l.items[i]) < l.depth(row) {
			l.at = i
			return
		}
	}
}

func (l *list[T]) searchAgain() {
	l.at = 0
	if l.page == nil {
		l.filter()
		return
	}
	l.refresh()
}

// added says that a form has added a row to the list below it, and takes the cursor there.
func (s *seat) added(name, next string) {
	s.say(strings.TrimSpace("Added " + name + ". " + next))
	if l, ok := s.top().(interface{ seek(string) }); ok {
		l.seek(name)
	}
}

func (l *list[T]) seek(name string) { l.sought = name }

// arrive finds the row sought among those just read, or else searches for it.
func (l *list[T]) arrive() {
	name := l.sought
	if name == "" || l.stale {
		return
	}
	l.sought = ""
	if i := slices.IndexFunc(l.items, func(row T) bool { return names.Same(l.id(row), name) || names.Same(l.cells(row)[0], name) }); i >= 0 {
		l.at = l.base + i
	} else if l.wanted() != name {
		l.search, l.sought = newLine(false), only(l.page != nil, name)
		l.search.set(name)
		l.searchAgain()
	}
}

func depthOf(path string) int { return strings.Count(path, "/") }
