package ui

import (
	"cmp"
	"slices"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// may reports whether the user holds one of the rights. It only decides what
// is offered: the ISM decides what is done.
func (s *seat) may(rights ...api.Right) bool {
	return slices.ContainsFunc(rights, func(r api.Right) bool {
		return r == api.SignedIn || slices.Contains(s.session.Rights, r) || r == api.AppAdmin && len(s.session.Administers) > 0
	})
}

// mayFor is like may, but also holds for the admins of an application.
func (s *seat) mayFor(app string, right api.Right) bool {
	return s.may(right) || names.Has(s.session.Administers, app)
}

func (s *seat) worksOffline() bool { return s.session.Offline != nil }

// clock writes a time in the plant's zone, as an api.When reads it back.
func (s *seat) clock(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(s.zone).Format("2006-01-02 15:04")
}

// second is clock, to the second.
func (s *seat) second(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(s.zone).Format(time.DateTime)
}

func (s *seat) whenAndWhere(a api.Attempt) string {
	return s.clock(a.Time) + " from " + cmp.Or(a.Station, a.IP)
}
