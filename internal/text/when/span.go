package when

import (
	"strconv"
	"strings"
	"time"
)

// A direction says on which side of now a span lies.
type direction int

const (
	past   direction = -1
	future direction = 1
)

// maxSpanYears keeps a span far from overflowing a Duration.
const maxSpanYears = 200

// readSpan reads 7d, 1h30m, "2 weeks ago", +7d and "in 7 days". Days go by the
// calendar, so 1d keeps the time of day across a change of the clocks.
func readSpan(s string, now time.Time, side direction) (time.Time, bool) {
	if rest, ok := cutAnyPrefix(s, "+", "in "); ok {
		s, side = rest, future
	} else if rest, ok := strings.CutPrefix(s, "-"); ok {
		s, side = rest, past
	} else if rest, ok := strings.CutSuffix(s, " ago"); ok {
		s, side = rest, past
	}
	parts, ok := runs(s, " ")
	if !ok || len(parts) == 0 || len(parts)%2 != 0 {
		return now, false
	}
	t := now
	for i := 0; i < len(parts); i += 2 {
		n, err := strconv.Atoi(parts[i])
		if err != nil || n > 1e6 {
			return now, false
		}
		n *= int(side)
		switch parts[i+1] {
		case "s", "sec", "secs", "second", "seconds":
			t = t.Add(time.Duration(n) * time.Second)
		case "m", "min", "mins", "minute", "minutes":
			t = t.Add(time.Duration(n) * time.Minute)
		case "h", "hr", "hrs", "hour", "hours":
			t = t.Add(time.Duration(n) * time.Hour)
		case "d", "day", "days":
			t = t.AddDate(0, 0, n)
		case "w", "week", "weeks":
			t = t.AddDate(0, 0, 7*n)
		case "mo", "month", "months":
			t = addMonths(t, n)
		case "y", "year", "years":
			t = addMonths(t, 12*n)
		default:
			return now, false
		}
	}
	return t, (t.Year()-now.Year())*int(side) <= maxSpanYears
}

// addMonths stops at the end of a short month, where AddDate runs into the next.
func addMonths(t time.Time, n int) time.Time {
	later := t.AddDate(0, n, 0)
	if later.Day() != t.Day() {
		return later.AddDate(0, 0, -later.Day())
	}
	return later
}

func cutAnyPrefix(s string, prefixes ...string) (string, bool) {
	for _, p := range prefixes {
		if rest, ok := strings.CutPrefix(s, p); ok {
			return rest, true
		}
	}
	return s, false
}

// runs splits s into runs of digits and runs of letters. It fails at any other
// character that is not one of the separators.
func runs(s, separators string) ([]string, bool) {
	var out []string
	for s = strings.TrimLeft(s, separators); s != ""; s = strings.TrimLeft(s, separators) {
		rest := strings.TrimLeft(s, digits)
		if rest == s {
			rest = strings.TrimLeft(s, letters)
		}
		if rest == s {
			return nil, false
		}
		out, s = append(out, s[:len(s)-len(rest)]), rest
	}
	return out, true
}

const (
	digits  = "0123456789"
	letters = "abcdefghijklmnopqrstuvwxyz"
)
