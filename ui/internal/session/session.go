// Package session owns what all screens share: who is signed in, their rights, the
// plant's time zone, and whether they may use this machine's files.
//
// Of the panel it imports only widget and task.
package session

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/widget"
)

// A Session is one person's login session at the panel, with their screens.
// It lasts through a lock. It also outlives the login session while their programs still run.
type Session struct {
	*widget.Stack
	Info   api.Session    // as the ISM last reported it
	Zone   *time.Location // the plant's
	Locale string         // chooses the menu's titles

	Ended        string // why the ISM has ended the login session, if it has
	SigningOut   bool   // the user has signed out, and their programs are stopping
	Disconnected bool   // the last attempt to reach the ISM failed
}

// New returns a session in which nobody has signed in yet.
func New(loop *widget.Loop, conn api.Conn, locale string) *Session {
	s := &Session{Zone: time.Local, Locale: locale}
	s.Stack = widget.NewStack(loop, conn, s)
	return s
}

// Live reports whether neither the user nor the ISM has ended the login session.
func (s *Session) Live() bool { return s.Ended == "" && !s.SigningOut }

// Online reports whether the ISM itself answers calls.
func (s *Session) Online() bool { return !s.Disconnected && !s.WorksOffline() }

// May reports whether the user holds one of the rights. It only decides what
// is offered: the ISM decides what is done.
func (s *Session) May(rights ...api.Right) bool {
	return slices.ContainsFunc(rights, func(r api.Right) bool {
		return r == api.SignedIn || slices.Contains(s.Info.Rights, r) || r == api.AppAdmin && len(s.Info.Administers) > 0
	})
}

// MayFor is like May, but also holds for the admins of an application.
func (s *Session) MayFor(app string, right api.Right) bool {
	return s.May(right) || names.Has(s.Info.Administers, app)
}

// WorksOffline reports whether the station has signed the user in, in the ISM's place.
func (s *Session) WorksOffline() bool { return s.Info.Offline != nil }

// FormatTime writes a time in the plant's zone, as an api.When reads it back.
func (s *Session) FormatTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(s.Zone).Format("2006-01-02 15:04")
}

// FormatSeconds is FormatTime with the seconds.
func (s *Session) FormatSeconds(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(s.Zone).Format(time.DateTime)
}

// WhenAndWhere writes the time of an attempt, and its station or address.
func (s *Session) WhenAndWhere(a api.Attempt) string {
	return s.FormatTime(a.Time) + " from " + cmp.Or(a.Station, a.IP)
}

// AppOf returns the application that a path lies in.
func AppOf(path string) string {
	app, _, _ := strings.Cut(path, "/")
	return app
}
