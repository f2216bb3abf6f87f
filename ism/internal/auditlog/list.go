package auditlog

import (
	"maps"
	"strconv"
	"sync"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/emergency"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/nilsafe"
)

const (
	// readingLasts is how long the record of a reading of the trail also covers its further pages and refreshes.
	readingLasts = 30 * time.Minute
	pageBytes    = 4 << 20
)

// A reading is one login session's reading of the trail through one filter.
type reading struct {
	session, op string
	filter      api.AuditFilter
}

// readings remembers when each reading was recorded. Nothing that a client sends, such as a cursor,
// can claim that. Another process records it again.
type readings struct {
	mu       sync.Mutex
	recorded map[reading]time.Time
}

func (l *readings) covers(one reading, now time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return now.Sub(l.recorded[one]).Abs() < readingLasts
}

func (l *readings) add(one reading, now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.recorded, func(_ reading, at time.Time) bool { return now.Sub(at) >= readingLasts })
	l.recorded = nilsafe.With(l.recorded, one, now)
}

// startReading returns the records that q selects, from its cursor on, once the reading is recorded.
func (sub *Subject) startReading(c *gate.Call, q api.AuditQuery) (s selection, err error) {
	view := c.ViewAsUse
	if q.Follow {
		view = c.View
	}
	err = view(func(r *gate.Read) (err error) {
		s, err = sub.selectRecords(r, q.AuditFilter)
		return err
	})
	if err != nil {
		return s, err
	}
	s.backwards = q.NewestFirst
	if q.Cursor != "" {
		seq, err := strconv.ParseUint(q.Cursor, 10, 64)
		if err != nil {
			return s, api.NewError(api.Invalid, "auditlog.not_cursor", "%.32q is not a cursor of %s", q.Cursor, c.Op().Name).At("cursor")
		}
		s.Span = s.Past(seq, s.backwards)
	}
	if one := (reading{c.Entry.Session, c.Op().Name, q.AuditFilter}); !sub.readings.covers(one, c.Clock()()) {
		if err := c.CommitRecord(); err != nil {
			return s, err
		}
		sub.readings.add(one, c.Clock()())
	}
	return s, nil
}

func cursorAt(seq uint64) string { return strconv.FormatUint(seq, 10) }

func (sub *Subject) listRecords(c *gate.Call, q api.AuditQuery) (api.List[api.Record], error) {
	list := api.List[api.Record]{Items: []api.Record{}}
	s, err := sub.startReading(c, q)
	if err != nil {
		return list, err
	}
	size := 0
	err = sub.walk(c, s, nil, func(e *entry) error {
		if len(list.Items) == listing.PageSize(q.Page) || size > pageBytes {
			list.Next = cursorAt(list.Items[len(list.Items)-1].Seq)
			return errEnough
		}
		list.Items, size = append(list.Items, e.Record), size+len(e.line)
		return nil
	})
	if q.Follow && (q.NewestFirst || list.Next == "") {
		list.Next = cursorAt(s.Last)
	}
	return list, err
}

func (sub *Subject) overview(c *gate.Call, f api.AuditFilter) (api.Overview, error) {
	s, err := sub.startReading(c, api.AuditQuery{AuditFilter: f})
	if err != nil {
		return api.Overview{}, err
	}
	tally := audit.NewTally(s.zone)
	err = sub.walk(c, s, nil, func(e *entry) error {
		tally.Add(&e.Record)
		return nil
	})
	o := tally.Overview()
	if err == nil {
		err = c.View(func(r *gate.Read) error {
			o.Unreviewed = emergency.Unreviewed(r)
			return nil
		})
	}
	return o, err
}
