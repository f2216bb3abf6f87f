package widget

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// splitWords reads a command line as people type one: words between spaces,
// and "…" or '…' around a word that holds any. A backslash is an ordinary
// character, as Windows paths need, except in a word written $"…", which has
// Go's escapes. It reports whether every quotation was closed.
func splitWords(text string) (words []string, ok bool) {
	for {
		text = strings.TrimLeftFunc(text, unicode.IsSpace)
		if text == "" {
			return words, true
		}
		var word strings.Builder
		for text != "" && strings.IndexFunc(text, unicode.IsSpace) != 0 {
			switch {
			case strings.HasPrefix(text, `$"`) && word.Len() == 0:
				literal, err := strconv.QuotedPrefix(text[1:])
				if err != nil {
					return nil, false
				}
				word.WriteString(Unquoted(literal))
				text = text[1+len(literal):]
			case text[0] == '"' || text[0] == '\'':
				inside, rest, closed := strings.Cut(text[1:], text[:1])
				if !closed {
					return nil, false
				}
				word.WriteString(inside)
				text = rest
			default:
				word.WriteByte(text[0])
				text = text[1:]
			}
		}
		words = append(words, word.String())
	}
}

// JoinWords writes what splitWords reads back as words.
func JoinWords(words []string) string {
	return strings.Join(Map(words, func(word string) string {
		double, single := strings.Contains(word, `"`), strings.Contains(word, "'")
		switch {
		case strings.ContainsFunc(word, untypeable) || double && single:
			return "$" + strconv.QuoteToASCII(word)
		case double:
			return "'" + word + "'"
		case single || word == "" || strings.ContainsFunc(word, unicode.IsSpace):
			return `"` + word + `"`
		}
		return word
	}), " ")
}

// quoted writes a value so that it survives as the rest of a line.
func quoted(value string) string {
	if strings.ContainsFunc(value, untypeable) || strings.TrimSpace(value) != value || Unquoted(value) != value {
		return strconv.QuoteToASCII(value)
	}
	return value
}

// untypeable reports whether an editor would drop r, or not show it as it is.
func untypeable(r rune) bool {
	return r == unicode.ReplacementChar || plain.Line(string(r)) != string(r)
}

// typeable is like quoted, for what api.ParseValue reads.
func typeable(v api.Value) string {
	if text := v.String(); quoted(text) == text {
		return text
	}
	var b strings.Builder
	for _, r := range v {
		if untypeable(r) {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Unquoted returns the value of a Go string literal in double quotes, and any other text as it is.
func Unquoted(text string) string {
	if value, err := strconv.Unquote(text); err == nil && text[0] == '"' {
		return value
	}
	return text
}
