package console

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/icp/icp/ism/api"
)

// Time formats a time in this machine's zone, or returns "" for none.
func Time(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format("2006-01-02 15:04 MST")
}

// WhenAndWhere returns the time and the place of an attempt, or "" for none.
func WhenAndWhere(a api.Attempt) string {
	if a.Time.IsZero() {
		return ""
	}
	return Time(a.Time) + " from " + cmp.Or(a.Station, a.IP)
}

// Count returns "1 change" or "2 changes".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Verdict returns "allow" or "deny".
func Verdict(allow bool) string {
	if allow {
		return "allow"
	}
	return "deny"
}

// KeyValueLines formats values as sorted "key = value" lines.
func KeyValueLines(values map[string]api.Value) []string {
	var lines []string
	for _, key := range slices.Sorted(maps.Keys(values)) {
		lines = append(lines, key+" = "+values[key].String())
	}
	return lines
}
