package ui

import "github.com/icp/icp/ism/api"

// refresh reads the rows again.
func (l *list[T]) refresh() {
	if l.live && !l.following {
		l.following = true
		l.seat.panel.after(liveEvery, l.keepUp)
	}
	switch {
	case l.loading:
		l.stale = true
	case l.load != nil:
		read(l, l.load, l.show)
	case l.page != nil:
		q := query{search: l.wanted(), Page: api.Page{Limit: pageSize}}
		if l.seeks {
			q.skip = max(l.at-pageSize/2, 0)
		} else {
			q.Limit = min(l.at+pageSize, maxPage)
		}
		l.readPage(q)
	}
}

// readOn asks for more rows when the cursor nears the end of those in memory.
func (l *list[T]) readOn() {
	const margin = pageSize / 4
	nearStart, nearEnd := l.at < l.base+margin, l.at >= l.base+len(l.items)-margin
	switch {
	case l.page == nil || l.loading:
	case l.seeks && (nearStart && l.base > 0 || nearEnd && l.base+len(l.items) < l.total):
		l.refresh()
	case !l.seeks && nearEnd && l.next != "":
		l.readPage(query{search: l.answered, Page: api.Page{Cursor: l.next, Limit: pageSize}})
	}
}

func (l *list[T]) readPage(q query) {
	read(l, l.page(q), func(part api.List[T]) { l.showPage(q, part) })
}

func (l *list[T]) showPage(q query, part api.List[T]) {
	take := func() {
		if q.Cursor != "" {
			part.Items = append(l.items, part.Items...)
		}
		l.items, l.base, l.next, l.loaded = part.Items, q.skip, part.Next, true
		l.total = l.base + len(l.items)
		if l.seeks {
			l.total = part.Total
		}
		l.found = max(l.total, part.Total)
	}
	if q.search == l.answered && q.search == l.wanted() {
		l.keepingCursor(take)
	} else {
		take()
	}
	l.answered = q.search
	if !l.stale {
		l.moveTo(l.at)
	}
}

func read[T, R any](l *list[T], t task[R], then func(R)) {
	l.loading = true
	l.reads++
	start(l.seat, t, func(r R, err error) {
		l.loading, l.failure = false, err
		if err == nil {
			then(r)
			l.arrive()
		} else {
			l.seat.dropTypeahead()
			if l.loaded {
				l.seat.fail(err)
			}
		}
		if l.stale {
			l.stale = false
			l.refresh()
		}
	})
}
