package ui

import (
	"time"

	"github.com/icp/icp/ism/api"
)

const liveEvery = 3 * time.Second

// keepUp reads a live list again for as long as it is on top. It holds back no
// key, and gives way to whatever the user has had read meanwhile. A failure is
// left for them to meet, or for the banner to report.
func (l *list[T]) keepUp() {
	s := l.seat
	switch {
	case s.top() != screen(l) || s.leaving:
		l.following = false // until it is uncovered
		return
	case !s.inFront() || s.offline || s.worksOffline() || l.loading || l.page != nil && len(l.items) > maxPage:
		s.panel.after(liveEvery, l.keepUp)
		return
	}
	reads, began := l.reads, time.Now()
	unnoticed(s, l.sameRows(), func(show func(), err error) {
		if err == nil && reads == l.reads {
			l.failure = nil
			show()
		}
		// A list that is slow to read takes a fiftieth of the ISM's time at most.
		s.panel.after(min(max(liveEvery, 50*time.Since(began)), 5*time.Minute), l.keepUp)
	})
}

// sameRows is the task of reading the rows that are in memory, and returns the way to show them.
func (l *list[T]) sameRows() task[func()] {
	if l.page == nil {
		return convert(l.load, func(all []T) func() { return func() { l.show(all) } })
	}
	q := query{search: l.wanted(), skip: l.base, Page: api.Page{Limit: max(len(l.items), pageSize)}}
	return convert(l.page(q), func(part api.List[T]) func() { return func() { l.showPage(q, part) } })
}
