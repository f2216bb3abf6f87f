package widget

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ui/internal/phrase"
)

// PageSize is how many rows a list usually asks the ISM for at once.
const PageSize = 200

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
	loadedSearch   string // the search that items answers
	addedName      string // the name of a new row, to put the cursor on
	reads          int    // how many requests the user has caused
	timerSet       bool   // a live list's timer is set
}

func (l *List[T]) row(i int) (row T, ok bool) {
	i -= l.base
	if i < 0 || i >= len(l.items) {
		return row, false
	}
	return l.items[i], true
}

// Loading reports whether the cursor's row is about to be replaced, so that no key may act on it.
func (l *List[T]) Loading() bool {
	_, ok := l.Current()
	return l.loading && !l.searching && (!ok || l.Page == nil || l.addedName != "" || l.loadedSearch != l.SearchText())
}

// SetRows gives the list all its rows.
func (l *List[T]) SetRows(all []T) {
	l.all, l.loaded, l.texts, l.parents = all, true, nil, map[string]bool{}
	for i := 1; l.Depth != nil && i < len(all); i++ {
		if l.Depth(all[i]) > l.Depth(all[i-1]) {
			l.parents[l.ID(all[i-1])] = true
		}
	}
	l.keepingCursor(l.filter)
}

// Rows returns what SetRows was last given.
func (l *List[T]) Rows() []T { return l.all }

// keepingCursor changes the rows, and finds the cursor's row among the new ones.
func (l *List[T]) keepingCursor(change func()) {
	was, ok := l.Current()
	change()
	l.Cursor = max(min(l.Cursor, l.total-1), 0)
	if ok {
		l.goTo(l.ID(was))
	}
}

// goTo puts the cursor on a row, if that is in memory.
func (l *List[T]) goTo(id string) {
	if i := slices.IndexFunc(l.items, func(row T) bool { return l.ID(row) == id }); i >= 0 {
		l.Cursor = l.base + i
	}
}

// GoToFirst puts the cursor on the first row in memory that matches, or else on the first of them all.
func (l *List[T]) GoToFirst(matches func(T) bool) {
	l.Cursor = l.base + max(slices.IndexFunc(l.items, matches), 0)
}

// filter picks the rows that hold every word of the search, with their
// ancestors, and puts the cursor on the first. With no search it picks those
// that are not folded away.
func (l *List[T]) filter() {
	words := strings.Fields(names.Key(l.SearchText()))
	if len(words) == 0 {
		l.items = l.unfolded()
		l.total, l.found = len(l.items), len(l.all)
		return
	}
	l.indexTexts()
	l.items, l.found = make([]T, 0, len(l.all)), 0
	var ancestors []T // of the present row, and not yet picked
	onlyGroups := true
	for i, row := range l.all {
		for len(ancestors) > 0 && l.Depth(ancestors[len(ancestors)-1]) >= l.Depth(row) {
			ancestors = ancestors[:len(ancestors)-1]
		}
		if slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(l.texts[i], word) }) {
			if l.Depth != nil {
				ancestors = append(ancestors, row)
			}
			continue
		}
		l.items, ancestors = append(append(l.items, ancestors...), row), ancestors[:0]
		// If Enter acts at once, prefer a row that is not a group.
		l.found++
		if l.found == 1 || l.SearchActs && onlyGroups {
			l.Cursor, onlyGroups = len(l.items)-1, l.parents[l.ID(row)]
		}
	}
	l.total = len(l.items)
}

// indexTexts is the slow part of a first search. It can run before the first letter is typed.
func (l *List[T]) indexTexts() {
	if l.texts == nil {
		l.texts = Map(l.all, func(row T) string {
			return names.Key(strings.Join(l.Cells(row), " ") + " " + l.ID(row))
		})
	}
}

func (l *List[T]) unfolded() []T {
	if len(l.folded) == 0 {
		return l.all
	}
	var shown []T
	for i := 0; i < len(l.all); {
		row := l.all[i]
		shown = append(shown, row)
		for i++; i < len(l.all) && l.folded[l.ID(row)] && l.Depth(l.all[i]) > l.Depth(row); {
			i++
		}
	}
	return shown
}

// fold hides or shows what is below the cursor's row, and reports whether that changed anything.
func (l *List[T]) fold(shut bool) bool {
	row, ok := l.Current()
	if !ok || !l.parents[l.ID(row)] || l.folded[l.ID(row)] == shut || l.SearchText() != "" {
		return false
	}
	if l.folded == nil {
		l.folded = map[string]bool{}
	}
	l.folded[l.ID(row)] = shut
	l.keepingCursor(l.filter)
	return true
}

// ToggleFold folds the cursor's row if it is unfolded, and unfolds it otherwise.
func (l *List[T]) ToggleFold() {
	if row, ok := l.Current(); ok {
		l.fold(!l.folded[l.ID(row)])
	}
}

func (l *List[T]) foldOrGoToParent() {
	row, ok := l.Current()
	if !ok || l.fold(true) {
		return
	}
	for i := l.Cursor - 1; i >= 0; i-- {
		if l.Depth(l.items[i]) < l.Depth(row) {
			l.Cursor = i
			return
		}
	}
}

func (l *List[T]) searchAgain() {
	l.Cursor = 0
	if l.Page == nil {
		l.filter()
		return
	}
	l.Refresh()
}

// SayAdded says that a form has added a row to the list below it, and takes the cursor there.
func (s *Stack) SayAdded(name, next string) {
	s.Say(strings.TrimSpace("Added " + name + ". " + next))
	if l, ok := s.Top().(interface{ selectAdded(string) }); ok {
		l.selectAdded(name)
	}
}

func (l *List[T]) selectAdded(name string) { l.addedName = name }

// goToAdded finds the added row among those just read, or else searches for it.
func (l *List[T]) goToAdded() {
	name := l.addedName
	if name == "" || l.stale {
		return
	}
	l.addedName = ""
	if i := slices.IndexFunc(l.items, func(row T) bool { return names.Same(l.ID(row), name) || names.Same(l.Cells(row)[0], name) }); i >= 0 {
		l.Cursor = l.base + i
	} else if l.SearchText() != name {
		l.search, l.addedName = newLineEditor(false), phrase.If(l.Page != nil, name)
		l.search.set(name)
		l.searchAgain()
	}
}

// PathDepth is the Depth of a row that stands for a path such as "app/group/function".
func PathDepth(path string) int { return strings.Count(path, "/") }
