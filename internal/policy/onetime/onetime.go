// Package onetime holds what the ISM and an offline station must agree on
// about one-time codes.
package onetime

import (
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

// Step returns the time step (RFC 6238) in which t falls.
func Step(t time.Time) int64 { return t.Unix() / int64(Period/time.Second) }

// Bare undoes how a code was grouped, and the width and case that it was typed in.
func Bare(typed string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.Is(unicode.Dash, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(typed))
}
