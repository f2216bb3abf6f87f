package xlsx

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A format is what matters here of the way in which a cell shows its number.
// A sheet may show a date as 01/02/2026, but it stores a count of days, which is
// not ambiguous. And the staff number E-007 may be the number 7 in a pattern.
type format struct {
	date    bool
	pattern []rune // literal characters and places for digits; nil for a plain number
}

// The places in a pattern.
const (
	zeroPlace  = -1 // shows 0 if there is no digit
	emptyPlace = -2 // shows nothing
)

func builtInFormat(id int) format {
	// Those from 27 on are East Asian and Thai.
	for _, dates := range [][2]int{{14, 22}, {27, 36}, {45, 47}, {50, 58}, {71, 81}} {
		if dates[0] <= id && id <= dates[1] {
			return format{date: true}
		}
	}
	return format{}
}

// parseFormat reads the first section of a format's code, which is for positive numbers.
func parseFormat(code string) format {
	var pattern []rune
	var plain bool
	rest := []rune(code)
	take := func(n int) []rune {
		taken := rest[:min(n, len(rest))]
		rest = rest[len(taken):]
		return taken
	}
	through := func(end rune) []rune {
		taken := take(slices.Index(append(slices.Clip(rest), end), end))
		take(1)
		return taken
	}
	if len(rest) > 255 { // Excel's own limit
		return format{}
	}
	for len(rest) > 0 && rest[0] != ';' {
		if strings.HasPrefix(strings.ToLower(string(rest)), "general") {
			return format{}
		}
		switch r := take(1)[0]; r {
		case '"':
			pattern = append(pattern, through('"')...)
		case '\\':
			pattern = append(pattern, take(1)...)
		case '[': // a colour, a condition or a language
			through(']')
		case '_', '*': // padding
			take(1)
		case '0':
			pattern = append(pattern, zeroPlace)
		case '#', '?':
			pattern = append(pattern, emptyPlace)
		case 'y', 'm', 'd', 'h', 's', 'Y', 'M', 'D', 'H', 'S':
			return format{date: true}
		case '.', ',', '%', '/', '@', 'e', 'E':
			plain = true
		default:
			pattern = append(pattern, r)
		}
	}
	if plain || !slices.ContainsFunc(pattern, isPlace) {
		return format{}
	}
	return format{pattern: pattern}
}

func isPlace(r rune) bool { return r < 0 }

// lastDay is 31 December 9999, where Excel's calendar ends.
const lastDay = 2958465

// show returns a date in ISO form, a whole number in its pattern, and any other
// number in full, to the 15 digits that a sheet keeps.
func (f format) show(stored string, from1904 bool) string {
	n, err := strconv.ParseFloat(strings.TrimSpace(stored), 64)
	if err != nil {
		return stored
	}
	if f.date && n >= 0 && n < lastDay+1 {
		return showDate(n, from1904)
	}
	n, _ = strconv.ParseFloat(strconv.FormatFloat(n, 'g', 15, 64), 64) // it was just written
	digits := strconv.FormatFloat(n, 'f', -1, 64)
	if whole := strings.Trim(stored, "0123456789") == ""; whole {
		digits = stored // another program may have kept more digits
	}
	if f.pattern == nil || n < 0 || n != math.Trunc(n) {
		return digits
	}
	return f.fill(strings.TrimLeft(digits, "0"))
}

// fill sets digits into the pattern from the right. The first place takes all that are left.
func (f format) fill(digits string) string {
	first, shown := slices.IndexFunc(f.pattern, isPlace), ""
	for i, r := range slices.Backward(f.pattern) {
		switch {
		case !isPlace(r):
			shown = string(r) + shown
		case digits != "" && i == first:
			shown = digits + shown
		case digits != "":
			digits, shown = digits[:len(digits)-1], digits[len(digits)-1:]+shown
		case r == zeroPlace:
			shown = "0" + shown
		}
	}
	return shown
}

func showDate(days float64, from1904 bool) string {
	start := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	switch {
	case from1904:
		start = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	case days < 61: // Excel counts a 29 February 1900
		start = start.AddDate(0, 0, 1)
	}
	t := time.Unix(start.Unix()+int64(math.Round(days*86400)), 0).UTC()
	if days < 1 {
		return t.Format(time.TimeOnly)
	}
	return strings.TrimSuffix(t.Format(time.DateTime), " 00:00:00")
}
