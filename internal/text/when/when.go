// Package when reads times as people type them.
//
// A time is a date, a time of day, or both: 2026-12-01, 2026/12/01 14:30,
// RFC 3339, 1 Dec 2026, Dec 1, 2026 2:30 pm, 01.12.2026, yesterday 22:00. It
// can also be now, or a span from now: 7d, 1h30m, 2 weeks ago, +7d, in 7 days.
// What could mean two days, as 01/02/2026 does, is refused.
//
// Every error is an *api.Error, and empty text is the zero time.
//
// Of this project, the package may import only ism/api.
package when

import (
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/icp/icp/ism/api"
)

// Zone returns the plant's zone by the name that the ISM gives it, or this
// machine's if it knows no such zone. It reads the time zone database.
func Zone(name string) *time.Location {
	zone, err := time.LoadLocation(name)
	if err != nil {
		return time.Local
	}
	return zone
}

// Start reads the beginning of a period. A date means its first instant in
// zone, and a bare span lies in the past.
func Start(text api.When, now time.Time, zone *time.Location) (time.Time, error) {
	return read(text, now.In(zone), 0, past)
}

// End reads the instant before which a period ends. A date is included, so it
// means the first instant of the next day. A bare span lies in the past.
func End(text api.When, now time.Time, zone *time.Location) (time.Time, error) {
	return read(text, now.In(zone), 1, past)
}

// Deadline is like End, but a bare span lies ahead.
func Deadline(text api.When, now time.Time, zone *time.Location) (time.Time, error) {
	return read(text, now.In(zone), 1, future)
}

// maxLength is several times the longest spelling of a time.
const maxLength = 200

func read(text api.When, now time.Time, daysAfterDate int, bare direction) (time.Time, error) {
	if len(text) > maxLength {
		return time.Time{}, unreadable(text)
	}
	s := fold(text)
	switch s {
	case "":
		return time.Time{}, nil
	case "now":
		return now, nil
	}
	if t, ok := readSpan(s, now, bare); ok {
		return t, nil
	}
	dayText, at, ok := cutClock(s)
	if !ok {
		return time.Time{}, unreadable(text)
	}
	day, ok := nearDay(dayText, now)
	if !ok {
		var err error
		if day, err = readDate(text, dayText, NoOrder); err != nil {
			return time.Time{}, err
		}
	}
	zone := now.Location()
	if at == nil {
		t, _ := firstInstantAt(day.AddDate(0, 0, daysAfterDate), zone)
		return storable(t), nil
	}
	if at.zone != nil {
		zone = at.zone
	}
	t, shown := firstInstantAt(day.Add(at.sinceMidnight), zone)
	if !shown {
		return time.Time{}, api.NewError(api.Invalid, "when.no_clocks_go_forward", "there is no %q in %s: the clocks go forward over it", text, zone).
			WithHint("The next time that they show is %s.", t.Format("2006-01-02 15:04"))
	}
	return storable(t), nil
}

// fold undoes what keyboards and spreadsheets vary: case, width and kinds of space.
func fold(text api.When) string {
	return strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(string(text)))), " ")
}

func nearDay(word string, now time.Time) (time.Time, bool) {
	today := time.Date(now.Year(), now.Month(), now.Day(), 0, 0, 0, 0, time.UTC)
	switch word {
	case "", "today":
		return today, true
	case "yesterday":
		return today.AddDate(0, 0, -1), true
	case "tomorrow":
		return today.AddDate(0, 0, 1), true
	}
	return today, false
}

// firstInstantAt returns the first instant at which clocks in zone show what
// wall shows in UTC. If they jump over it, it returns the jump and false.
// time.Date promises neither.
func firstInstantAt(wall time.Time, zone *time.Location) (time.Time, bool) {
	var t time.Time
	for _, probe := range []time.Duration{-24 * time.Hour, 0, 24 * time.Hour} {
		_, offset := wall.Add(probe).In(zone).Zone()
		t = wall.Add(-time.Duration(offset) * time.Second).In(zone)
		if _, actual := t.Zone(); actual == offset {
			return t, true
		}
	}
	_, jump := t.ZoneBounds()
	return jump, false
}

// storable keeps the end of 9999-12-31, which many systems write for "never",
// within the years that RFC 3339 can spell in every zone.
func storable(t time.Time) time.Time {
	if last := time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC); t.After(last) {
		return last.In(t.Location())
	}
	return t
}

func unreadable(text api.When) error {
	return api.NewError(api.Invalid, "when.not_date_time", "%.60q is not a date or time", text).
		WithHint(`Write it like 2026-12-01, "2026-12-01 14:30", yesterday or 7d.`)
}
