package widget

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/task"
)

// Refresh reads the rows again.
func (l *List[T]) Refresh() {
	if l.Live && !l.timerSet {
		l.timerSet = true
		l.Stack.Loop.After(liveEvery, l.autoRefresh)
	}
	switch {
	case l.loading:
		l.stale = true
	case l.Load != nil:
		read(l, l.Load, l.SetRows)
	case l.Page != nil:
		q := Query{Search: l.SearchText(), Page: api.Page{Limit: PageSize}}
		if l.Seekable {
			q.Skip = max(l.Cursor-PageSize/2, 0)
		} else {
			q.Limit = min(l.Cursor+PageSize, task.MaxPage)
		}
		l.readPage(q)
	}
}

// readMore asks for more rows when the cursor nears the end of those in memory.
func (l *List[T]) readMore() {
	const margin = PageSize / 4
	nearStart, nearEnd := l.Cursor < l.base+margin, l.Cursor >= l.base+len(l.items)-margin
	switch {
	case l.Page == nil || l.loading:
	case l.Seekable && (nearStart && l.base > 0 || nearEnd && l.base+len(l.items) < l.total):
		l.Refresh()
	case !l.Seekable && nearEnd && l.next != "":
		l.readPage(Query{Search: l.loadedSearch, Page: api.Page{Cursor: l.next, Limit: PageSize}})
	}
}

func (l *List[T]) readPage(q Query) {
	read(l, l.Page(q), func(part api.List[T]) { l.showPage(q, part) })
}

func (l *List[T]) showPage(q Query, part api.List[T]) {
	take := func() {
		if q.Cursor != "" {
			part.Items = append(l.items, part.Items...)
		}
		l.items, l.base, l.next, l.loaded = part.Items, q.Skip, part.Next, true
		l.total = l.base + len(l.items)
		if l.Seekable {
			l.total = part.Total
		}
		l.found = max(l.total, part.Total)
	}
	if q.Search == l.loadedSearch && q.Search == l.SearchText() {
		l.keepingCursor(take)
	} else {
		take()
	}
	l.loadedSearch = q.Search
	if !l.stale {
		l.moveTo(l.Cursor)
	}
}

func read[T, R any](l *List[T], t task.Task[R], then func(R)) {
	l.loading = true
	l.reads++
	Start(l.Stack, t, func(r R, err error) {
		l.loading, l.failure = false, err
		if err == nil {
			then(r)
			l.goToAdded()
		} else {
			l.Stack.DropTypeahead()
			if l.loaded {
				l.Stack.Fail(err)
			}
		}
		if l.stale {
			l.stale = false
			l.Refresh()
		}
	})
}
