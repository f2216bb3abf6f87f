package ui

import (
	"strconv"
	"strings"
	"unicode"

	"github.com/icp/icp/internal/plain"
)

// splitWords reads a command line as people type one: words between spaces,
// and "…" or '…' around a word that holds any. A backslash is an ordinary
// character, as Windows paths need, except in a word written $"…", which has
// Go's escapes. It reports whether every quotation was closed.
func splitWords(text string) (words []string, ok bool) {
	for {
		if text = strings.TrimLeftFunc(text, unicode.IsSpace); text == "" {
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
				word.WriteString(unquoted(literal))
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

// joinWords writes what splitWords reads back as words.
func joinWords(words []string) string {
	return strings.Join(each(words, func(word string) string {
		double, single := strings.Contains(word, `"`), strings.Contains(word, "'")
		switch {
		case plain.Line(word) != word || double && single || strings.ContainsRune(word, unicode.ReplacementChar):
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
	if plain.Line(value) != value || strings.TrimSpace(value) != value || unquoted(value) != value {
		return strconv.Quote(value)
	}
	return value
}

func unquoted(text string) string {
	if value, err := strconv.Unquote(text); err == nil && text[0] == '"' {
		return value
	}
	return text
}
