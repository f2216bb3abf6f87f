package ism

import (
	"maps"
	"strconv"
	"sync"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
)

const (
	// lookingLasts is how long the record of a look at the trail also stands
	// for its further pages and refreshes.
	lookingLasts = 30 * time.Minute
	pageBytes    = 4 << 20
)

// A look is one login session's reading of the trail through one filter.
type look struct {
	session, op string
	filter      api.AuditFilter
}

// looks remembers when each look was recorded. Nothing that a client sends,
// such as a cursor, can claim that; another process simply records it again.
type looks struct {
	mu       sync.Mutex
	recorded map[look]time.Time
}

func (l *looks) covers(one look, now time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return now.Sub(l.recorded[one]).Abs() < lookingLasts
}

func (l *looks) add(one look, now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.recorded, func(_ look, at time.Time) bool { return now.Sub(at) >= lookingLasts })
	l.recorded = with(l.recorded, one, now)
}

// lookAt returns the records that q selects, from its cursor on, once the
// looking is on record.
func (r *request) lookAt(q api.AuditQuery) (s selection, err error) {
	view := r.viewActively
	if q.Follow {
		view = r.view
	}
	err = view(func(c *call) (err error) {
		s, err = c.selectRecords(q.AuditFilter)
		return err
	})
	if err != nil {
		return s, err
	}
	if s.backwards = q.NewestFirst; q.Cursor != "" {
		seq, err := strconv.ParseUint(q.Cursor, 10, 64)
		if err != nil {
			return s, api.Errorf(api.Invalid, "%.32q is not a cursor of %s", q.Cursor, r.Op).At("cursor")
		}
		s.stretch = s.past(seq, s.backwards)
	}
	if one := (look{r.entry.Session, r.Op, q.AuditFilter}); !r.ism.looks.covers(one, r.ism.now()) {
		if err := r.update(func(*call) error { return nil }); err != nil {
			return s, err
		}
		r.ism.looks.add(one, r.ism.now())
	}
	return s, nil
}

func cursorAt(seq uint64) string { return strconv.FormatUint(seq, 10) }

func (r *request) listRecords(q api.AuditQuery) (api.List[api.Record], error) {
	list := api.List[api.Record]{Items: []api.Record{}}
	s, err := r.lookAt(q)
	if err != nil {
		return list, err
	}
	size := 0
	err = r.walk(s, nil, func(e *entry) error {
		if len(list.Items) == pageSize(q.Page) || size > pageBytes {
			list.Next = cursorAt(list.Items[len(list.Items)-1].Seq)
			return errEnough
		}
		list.Items, size = append(list.Items, e.Record), size+len(e.line)
		return nil
	})
	if q.Follow && (q.NewestFirst || list.Next == "") {
		list.Next = cursorAt(s.last)
	}
	return list, err
}

func (r *request) overview(f api.AuditFilter) (api.Overview, error) {
	s, err := r.lookAt(api.AuditQuery{AuditFilter: f})
	if err != nil {
		return api.Overview{}, err
	}
	tally := audit.NewTally(s.zone)
	err = r.walk(s, nil, func(e *entry) error {
		tally.Add(&e.Record)
		return nil
	})
	o := tally.Overview()
	if err == nil {
		err = r.view(func(c *call) error {
			o.Unreviewed = c.emergencies(emergencyTable)
			return nil
		})
	}
	return o, err
}
