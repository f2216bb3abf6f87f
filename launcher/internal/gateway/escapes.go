package gateway

import (
	"bytes"
	"html"
	"slices"
	"strconv"
	"unicode"
	"unicode/utf8"
)

const (
	// escapeLeads are the characters that start an escape in HTML, in a URL, and in a quoted string.
	escapeLeads = `&%\`
	// escapeDepth is how often a text may have been escaped. JSON in a page has been so twice.
	escapeDepth   = 2
	longestEscape = 32
)

// A matcher finds a secret in which any character may be escaped in any usual
// way. Libraries differ in which characters they escape, and how, so no list of
// a secret's escaped forms would be complete.
type matcher struct {
	text      []byte
	needsMore bool // a match reached the end of text, so what follows may change the result
}

// mayStart reports whether some spelling of want may start with b.
func mayStart(b byte, want rune) bool {
	return rune(b) == want || isLead(b) || b == '+' && want == ' ' || b >= utf8.RuneSelf && want >= utf8.RuneSelf
}

func isLead(b byte) bool { return b == '&' || b == '%' || b == '\\' }

// length returns the length of the longest spelling of secret that starts at start, or zero.
func (m *matcher) length(start int, secret []rune) int {
	places := []int{start}
	for _, want := range secret {
		var next []int
		for _, at := range places {
			for _, end := range m.ends(nil, at, want, escapeDepth) {
				next = append(next, end)
				if want == '\'' || want == '"' { // SQL and CSV double them
					next = m.ends(next, end, want, escapeDepth)
				}
			}
		}
		if len(next) == 0 {
			return 0
		}
		slices.Sort(next)
		places = slices.Compact(next)
	}
	return slices.Max(places) - start
}

// ends appends to ends where each spelling of want that starts at a place ends.
func (m *matcher) ends(ends []int, at int, want rune, depth int) []int {
	rest := m.text[at:]
	m.needsMore = m.needsMore || !utf8.FullRune(rest)
	if len(rest) == 0 {
		return ends
	}
	// A single byte stands for itself, which also covers a page in Latin-1.
	if rune(rest[0]) == want || rest[0] == '+' && want == ' ' {
		ends = append(ends, at+1)
	}
	if r, size := utf8.DecodeRune(rest); r == want && size > 1 {
		ends = append(ends, at+size)
	}
	if depth == 0 || !isLead(rest[0]) {
		return ends
	}
	for _, lead := range escapeLeads {
		for _, after := range m.ends(nil, at, lead, depth-1) {
			if r, size := unescape(lead, m.word(after)); r == want && size > 0 {
				ends = append(ends, after+size)
			}
			if lead == '\\' && !unicode.IsLetter(want) && !unicode.IsDigit(want) {
				ends = m.ends(ends, after, want, depth-1)
			}
		}
	}
	return ends
}

// word returns the text at a place for as long as it may be the rest of an escape.
func (m *matcher) word(at int) []byte {
	for i, b := range m.text[at:] {
		inside := b == '#' || b == '{' || b < utf8.RuneSelf && (unicode.IsLetter(rune(b)) || unicode.IsDigit(rune(b)))
		if !inside || i == longestEscape {
			return m.text[at : at+i+1]
		}
	}
	m.needsMore = true
	return m.text[at:]
}

// unescape reads the escape that text completes after lead. The size is zero if there is none.
func unescape(lead rune, text []byte) (r rune, size int) {
	switch {
	case len(text) == 0:
	case lead == '&':
		if text[len(text)-1] != ';' {
			break
		}
		if runes := []rune(html.UnescapeString("&" + string(text))); len(runes) == 1 {
			return runes[0], len(text)
		}
	case bytes.HasPrefix(text, []byte("u{")) && text[len(text)-1] == '}':
		if r, size = number(text, 2, len(text)-1, 16); size > 0 {
			return r, len(text)
		}
	case text[0] == 'u':
		return number(text, 1, 5, 16)
	case lead == '%':
		return number(text, 0, 2, 16)
	case text[0] == 'U':
		return number(text, 1, 9, 16)
	case text[0] == 'x':
		return number(text, 1, 3, 16)
	case text[0] == 't':
		return '\t', 1
	default:
		return number(text, 0, 3, 8)
	}
	return 0, 0
}

// number reads text[start:end] as a character's number, and returns end, or else zero.
func number(text []byte, start, end, base int) (r rune, size int) {
	// Most leads start no escape, and an error from strconv would cost more than this check.
	if end > len(text) || len(bytes.TrimLeft(text[start:end], "0123456789abcdefABCDEF")) > 0 {
		return 0, 0
	}
	n, err := strconv.ParseInt(string(text[start:end]), base, 32)
	if err != nil {
		return 0, 0
	}
	return rune(n), end
}
