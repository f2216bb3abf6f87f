package when

import (
	"strings"
	"time"
)

// A clock is a time of day.
type clock struct {
	sinceMidnight time.Duration
	zone          *time.Location // nil unless an offset was written
}

// cutClock splits folded text into its date and its time of day, which is nil
// if there is none. It fails at a time of day that it cannot read.
func cutClock(s string) (date string, at *clock, ok bool) {
	end := strings.IndexByte(s, ':')
	if end < 0 {
		if !strings.HasSuffix(s, "am") && !strings.HasSuffix(s, "pm") {
			return s, nil, true
		}
		end = len(strings.TrimSuffix(s[:len(s)-2], " "))
	}
	date = strings.TrimRight(s[:end], digits)
	at, ok = readClock(s[len(date):])
	if !ok {
		return "", nil, false
	}
	if rest, found := strings.CutSuffix(date, "t"); found && strings.TrimRight(rest, digits) != rest {
		date = rest
	}
	return strings.TrimSuffix(strings.TrimRight(date, " ,"), " at"), at, true
}

func readClock(s string) (*clock, bool) {
	s = strings.ReplaceAll(s, " ", "")
	var at clock
	if i := strings.IndexAny(s, "+-zug"); i >= 0 {
		s, at.zone = s[:i], readOffset(s[i:])
		if at.zone == nil {
			return nil, false
		}
	}
	if rest, ok := strings.CutPrefix(s, "24:"); ok && (rest == "00" || rest == "00:00") {
		at.sinceMidnight = 24 * time.Hour
		return &at, true
	}
	for _, layout := range []string{"15:04:05", "15:04", "3:04:05pm", "3:04pm", "3pm"} {
		if t, err := time.Parse(layout, s); err == nil {
			at.sinceMidnight = t.Sub(time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC))
			return &at, true
		}
	}
	return nil, false
}

func readOffset(s string) *time.Location {
	s, _ = cutAnyPrefix(s, "utc", "gmt")
	if s == "" || s == "z" {
		return time.UTC
	}
	if len(s) == len("+8") {
		s = s[:1] + "0" + s[1:]
	}
	for _, layout := range []string{"-07:00", "-0700", "-07"} {
		if t, err := time.Parse(layout, s); err == nil {
			if _, offset := t.Zone(); max(offset, -offset) < 24*60*60 {
				return time.FixedZone("", offset)
			}
		}
	}
	return nil
}
