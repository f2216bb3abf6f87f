package widget

import (
	"time"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/task"
)

const liveEvery = 3 * time.Second

// autoRefresh reads a live list again for as long as it is on top. No key waits
// for it, and its rows are dropped if the user has started a read meanwhile.
// It ignores a failure: the user's next action, or the banner, reports that.
func (l *List[T]) autoRefresh() {
	s := l.Stack
	switch {
	case s.Top() != Screen(l) || !s.user.Live():
		l.timerSet = false // until it is uncovered
		return
	case !s.InFront() || !s.user.Online() || l.loading || l.Page != nil && len(l.items) > task.MaxPage:
		s.Loop.After(liveEvery, l.autoRefresh)
		return
	}
	reads, began := l.reads, time.Now()
	Poll(s, l.reloadTask(), func(show func(), err error) {
		if err == nil && reads == l.reads {
			l.failure = nil
			show()
		}
		// A list that is slow to read takes a fiftieth of the ISM's time at most.
		s.Loop.After(min(max(liveEvery, 50*time.Since(began)), 5*time.Minute), l.autoRefresh)
	})
}

// reloadTask is the task of reading the rows that are in memory, and returns the way to show them.
func (l *List[T]) reloadTask() task.Task[func()] {
	if l.Page == nil {
		return task.Convert(l.Load, func(all []T) func() { return func() { l.SetRows(all) } })
	}
	q := Query{Search: l.SearchText(), Skip: l.base, Page: api.Page{Limit: max(len(l.items), PageSize)}}
	return task.Convert(l.Page(q), func(part api.List[T]) func() { return func() { l.showPage(q, part) } })
}
