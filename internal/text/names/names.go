// Package names says which names are allowed, and when two are the same.
// Of this project, it may import only ism/api.
package names

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/secure/precis"
	"golang.org/x/text/unicode/norm"

	"github.com/icp/icp/ism/api"
)

// MaxLength limits a name, in characters.
const MaxLength = 128

// Key returns the form in which names and paths are compared: two that differ
// only in case, width or Unicode composition have the same key.
func Key(name string) string {
	for _, r := range name {
		// The common Han characters have no case, and only one form.
		if r >= utf8.RuneSelf && (r < '\u4e00' || r > '\u9fff') {
			// Folding alone swaps the two cases of Cherokee, and so never joins them.
			return norm.NFKC.String(strings.ToLower(cases.Fold().String(norm.NFKC.String(name))))
		}
	}
	return strings.ToLower(name)
}

// Same reports whether a and b are one name.
func Same(a, b string) bool { return a == b || Key(a) == Key(b) }

// Index returns the position of name in list, or -1.
func Index(list []string, name string) int {
	key := Key(name)
	for i, n := range list {
		if Key(n) == key {
			return i
		}
	}
	return -1
}

// Has reports whether list holds name.
func Has(list []string, name string) bool { return Index(list, name) >= 0 }

// User returns a user name as it is stored (RFC 8265: words between single spaces), or says why it cannot be one.
func User(name string) (string, *api.Error) {
	var err error
	words := strings.FieldsFunc(strings.TrimSpace(name), func(r rune) bool { return r == ' ' })
	for i := 0; i < len(words) && err == nil; i++ {
		words[i], err = precis.UsernameCasePreserved.String(words[i])
	}
	clean := strings.Join(words, " ")
	if err != nil {
		clean = name
	}
	if fault := check("user", clean, "@.-_+'$# "); fault != nil {
		return "", fault
	}
	if err != nil {
		return "", api.NewError(api.Invalid, "names.user_name_characters_cannot_stand",
			"the user name %q has characters that cannot stand together in a name", name)
	}
	return clean, nil
}

// Plain returns the name of a role, application, function, separation or
// stored value as it is stored, or says why it cannot be one. Kind is that
// word, for the message.
func Plain(kind, name string) (string, *api.Error) {
	name = norm.NFC.String(strings.TrimSpace(name))
	if strings.Trim(name, ".") == "" && name != "" {
		return "", api.NewError(api.Invalid, "names.cannot_name", "%q cannot be a %s name", name, kind)
	}
	return name, check(kind, name, ".-_ ")
}

func check(kind, name, punctuation string) *api.Error {
	switch {
	case name == "":
		return api.NewError(api.Invalid, "names.name_empty", "the %s name is empty", kind)
	case utf8.RuneCountInString(name) > MaxLength:
		return api.NewError(api.Invalid, "names.name_longer_than_characters",
			"the %s name %.20q… is longer than %d characters", kind, name, MaxLength)
	case name[0] == '-':
		return api.NewError(api.Invalid, "names.name_starts_dash", "the %s name %q starts with a dash, which programs take for an option", kind, name)
	}
	for _, r := range name {
		if !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) && !strings.ContainsRune(punctuation, r) {
			return api.NewError(api.Invalid, "names.name_holds", "the %s name %q holds %q", kind, name, r).
				WithHint("Use letters, digits and any of %q.", punctuation)
		}
	}
	return nil
}
