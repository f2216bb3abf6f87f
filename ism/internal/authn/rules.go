package authn

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/icp/icp/ism/api"
)

// MaxPasswordBytes limits a password. A longer one is refused, never cut short.
const MaxPasswordBytes = 1024

// Rules say what a new password must be like.
type Rules struct {
	MinLength int // in characters
	Classes   int // how many kinds of character it must mix
	// RefuseCommon refuses a password with little in it besides common words,
	// patterns, Own and Blocked. Without it, only one of the last two as it stands.
	RefuseCommon bool
	Own          []string // the names of the user
	Blocked      []string // the plant's words
}

// Check says why a password will not do. The error holds no part of it.
func (r Rules) Check(password string) *api.Error {
	advice := api.Say("hint.good_password", "A few unrelated words make a good one.")
	if len(password) > MaxPasswordBytes {
		return api.NewError(api.Invalid, "passwords.password_longer_than_bytes", "the password is longer than %d bytes", MaxPasswordBytes)
	}
	password = norm.NFKC.String(password)
	switch {
	case strings.ContainsFunc(password, func(c rune) bool { return c == utf8.RuneError || unicode.IsControl(c) }):
		return api.NewError(api.Invalid, "passwords.password_holds_control_character", "the password holds a control character, or is not UTF-8").
			WithHint("It could not be typed at the sign-in screen.")
	case utf8.RuneCountInString(password) < r.MinLength:
		return api.NewError(api.Invalid, "passwords.password_shorter_than_characters", "the password is shorter than %d characters", r.MinLength).
			Advise(advice)
	case classesIn(password) < r.Classes:
		return api.NewError(api.Invalid, "passwords.password_mixes_fewer_than_kinds",
			"the password mixes fewer than %d kinds of character", r.Classes).
			WithHint("The kinds are capitals, small letters, digits and symbols.")
	}
	if why := r.guessable(password); why != "" {
		return api.NewError(api.Invalid, "passwords.password_too_easy_guess", "the password is too easy to guess: it is mostly %s", why).
			Advise(advice)
	}
	return nil
}

// classesIn counts the letters of a script without case as a class of their own.
func classesIn(password string) int {
	tests := []func(rune) bool{unicode.IsUpper, unicode.IsLower, unicode.IsDigit, unicode.IsLetter}
	seen := map[int]bool{}
	for _, c := range password {
		seen[slices.IndexFunc(tests, func(is func(rune) bool) bool { return is(c) })] = true
	}
	return len(seen)
}
