// Package onetime checks one-time codes, for both the ISM and an offline station.
// The caller supplies the right codes, and stores the last time step that was used.
//
// It is pure, and imports nothing of this project.
package onetime

import (
	"cmp"
	"crypto/subtle"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

const (
	// Period is how long an authenticator shows one code.
	Period = 30 * time.Second
	// Digits is the length of an authenticator's code.
	Digits = 6
)

// Window returns the first and the last time step (RFC 6238) whose code is accepted
// at now. It allows one step either way, for slow typing and inexact clocks.
func Window(now time.Time) (first, last int64) {
	present := now.Unix() / int64(Period/time.Second)
	return present - 1, present + 1
}

// A Source returns the right code of a time step, or "" if it has none.
type Source func(step int64) string

// A Match says which time steps of the window have the typed code.
type Match struct {
	// Earliest and Latest are unused steps, or zero if the code must be refused.
	// They differ only if two steps happen to have the same code.
	Earliest, Latest int64
	// Replayed is set if the code is that of a step that is used up.
	Replayed bool
}

// Check looks for a typed code in the window. The steps up to lastUsed are used
// up, so that each code works once.
func Check(codes Source, typed string, lastUsed int64, now time.Time) (m Match) {
	typed = Bare(typed)
	first, last := Window(now)
	for step := max(first, 1); step <= last; step++ {
		switch code := codes(step); {
		case code == "" || subtle.ConstantTimeCompare([]byte(code), []byte(typed)) != 1:
		case step <= lastUsed:
			m.Replayed = true
		default:
			m.Earliest, m.Latest = cmp.Or(m.Earliest, step), step
		}
	}
	return m
}

// Bare undoes how a code was grouped, and the width and case that it was typed in.
func Bare(typed string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.Is(unicode.Dash, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(typed))
}
