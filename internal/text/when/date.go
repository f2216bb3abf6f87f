package when

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/icp/icp/ism/api"
)

// An Order says how to read a date such as 01/02/2026.
type Order string

// The orders.
const (
	NoOrder    Order = ""
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
)

// OrderOf returns the order that a date proves its writer to use: 25/12/2026
// proves DayFirst, while 01/02/2026 and 2026-12-25 prove nothing.
func OrderOf(text api.When) Order {
	date, _, _ := cutClock(fold(text))
	_, dayFirst := readDate(text, date, DayFirst)
	_, monthFirst := readDate(text, date, MonthFirst)
	switch {
	case dayFirst == nil && monthFirst != nil:
		return DayFirst
	case dayFirst != nil && monthFirst == nil:
		return MonthFirst
	}
	return NoOrder
}

// ISO respells a date from a file, with or without a time of day, so that it
// reads one way only. Words and spans that depend on today are refused.
func ISO(text api.When, order Order) (api.When, error) {
	date, at, ok := cutClock(fold(text))
	if !ok || len(text) > maxLength {
		return "", unreadable(text)
	}
	day, err := readDate(text, date, order)
	switch {
	case err != nil:
		return "", err
	case at == nil:
		return api.When(day.Format(time.DateOnly)), nil
	case at.zone == nil:
		return api.When(storable(day.Add(at.sinceMidnight)).Format(time.DateTime)), nil
	}
	t, _ := firstInstantAt(day.Add(at.sinceMidnight), at.zone)
	return api.When(storable(t).Format(time.RFC3339)), nil
}

// readDate returns midnight in UTC of the day that s, a part of text, names.
func readDate(text api.When, s string, order Order) (time.Time, error) {
	numbers, month, ok := dateParts(s)
	if len(numbers) == 1 && len(numbers[0]) == len("20261201") && month == "" {
		numbers = []string{numbers[0][:4], numbers[0][4:6], numbers[0][6:]}
	}
	switch {
	case !ok:
	case month != "" && len(numbers) == 2 && len(numbers[0]) == 4:
		return calendarDay(text, numbers[0], month, numbers[1])
	case month != "" && len(numbers) == 2:
		return calendarDay(text, numbers[1], month, numbers[0])
	case month != "" || len(numbers) != 3:
	case len(numbers[0]) == 4:
		return calendarDay(text, numbers[0], numbers[1], numbers[2])
	case order == DayFirst:
		return calendarDay(text, numbers[2], numbers[1], numbers[0])
	case order == MonthFirst:
		return calendarDay(text, numbers[2], numbers[0], numbers[1])
	case len(numbers[2]) == 2:
		return time.Time{}, api.NewError(api.Invalid, "when.does_not_show_number_year", "%q does not show which number is the year", text).
			WithHint("Write it like 2026-12-01.")
	case strings.Contains(s, "."): // nobody who puts the month first writes dots
		return calendarDay(text, numbers[2], numbers[1], numbers[0])
	default:
		return onlyReading(text, s)
	}
	return time.Time{}, unreadable(text)
}

func onlyReading(text api.When, s string) (time.Time, error) {
	dayFirst, err := readDate(text, s, DayFirst)
	monthFirst, otherErr := readDate(text, s, MonthFirst)
	switch {
	case err != nil:
		return monthFirst, otherErr
	case otherErr == nil && !dayFirst.Equal(monthFirst):
		const long = "2 January 2006"
		return time.Time{}, api.NewError(api.Invalid, "when.ambiguous_date",
			"%q could be %s or %s", text, dayFirst.Format(long), monthFirst.Format(long)).
			WithHint("Write %s or %s.", dayFirst.Format(time.DateOnly), monthFirst.Format(time.DateOnly))
	}
	return dayFirst, nil
}

// dateParts returns the numbers in s, and the number of the month that it names.
func dateParts(s string) (numbers []string, month string, ok bool) {
	parts, ok := runs(s, " -/.,年月日")
	for _, part := range parts {
		abbreviates := func(name string) bool { return len(part) >= 3 && strings.HasPrefix(name, part) }
		switch m := slices.IndexFunc(months, abbreviates); {
		case part[0] <= '9':
			numbers = append(numbers, part)
		case m >= 0 && month == "":
			month = strconv.Itoa(m + 1)
		case !slices.ContainsFunc(weekdays, abbreviates) && !slices.Contains(fillers, part):
			ok = false
		}
	}
	return numbers, month, ok
}

var (
	months = []string{
		"january", "february", "march", "april", "may", "june",
		"july", "august", "september", "october", "november", "december",
	}
	weekdays = []string{"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}
	fillers  = []string{"st", "nd", "rd", "th", "of"}
)

func calendarDay(text api.When, year, month, day string) (time.Time, error) {
	layout := "2006-1-2"
	if len(year) == 2 {
		layout = "06-1-2"
	}
	t, err := time.Parse(layout, year+"-"+month+"-"+day)
	if err != nil || t.Year() < 1600 {
		return time.Time{}, api.NewError(api.Invalid, "when.not_day_calendar", "%q is not a day in the calendar", text).
			WithHint("Write it like 2026-12-01: year, month, day.")
	}
	return t, nil
}
