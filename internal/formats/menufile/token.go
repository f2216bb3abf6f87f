package menufile

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

type tokenKind int

const (
	endToken tokenKind = iota
	wordToken
	stringToken
	numberToken
	signToken
)

type token struct {
	kind tokenKind
	text string // a string's is its value
	line int
}

func (t token) String() string {
	switch t.kind {
	case endToken:
		return "the end of the script"
	case stringToken:
		return "a string"
	}
	return strconv.Quote(t.text[:min(len(t.text), 60)])
}

// maxScript limits a rule or a GlobalDeclaration, in bytes.
const maxScript = 64 << 10

// scan splits a script that starts on the given line. The last token is an endToken.
func scan(script string, line int) ([]token, error) {
	if len(script) > maxScript {
		return nil, refuse(line, "Move long lists to the properties file.", "the script is longer than %d KiB", maxScript>>10)
	}
	var tokens []token
	for script != "" {
		r, n := utf8.DecodeRuneInString(script)
		switch {
		case unicode.IsSpace(r):
		case strings.HasPrefix(script, "//"):
			n = strings.IndexAny(script, "\n\r\u2028\u2029")
			if n < 0 {
				n = len(script)
			}
		case strings.HasPrefix(script, "/*"):
			n = strings.Index(script[2:], "*/") + 4
			if n < 4 {
				return nil, refuse(line, "", "a comment is never closed")
			}
		case r == '"' || r == '\'':
			value, length, ok := scanString(script)
			if !ok {
				return nil, refuse(line, "", "a string is not closed on its line, or has a wrong escape")
			}
			tokens, n = append(tokens, token{stringToken, value, line}), length
		case isWord(r):
			kind := wordToken
			if unicode.IsDigit(r) {
				kind = numberToken
			}
			n = len(script) - len(strings.TrimLeftFunc(script, func(r rune) bool { return isWord(r) || r == '.' && kind == numberToken }))
			tokens = append(tokens, token{kind, script[:n], line})
		default:
			for _, sign := range []string{"===", "!==", "==", "!=", "<=", ">=", "&&", "||", "<<", ">>", "--", "++", "=>"} {
				if strings.HasPrefix(script, sign) {
					n = len(sign)
					break
				}
			}
			tokens = append(tokens, token{signToken, script[:n], line})
		}
		line += strings.Count(script[:n], "\n")
		script = script[n:]
	}
	if len(tokens) > 0 {
		line = tokens[len(tokens)-1].line
	}
	return append(tokens, token{line: line}), nil
}

func isWord(r rune) bool { return r == '_' || r == '$' || unicode.IsLetter(r) || unicode.IsDigit(r) }

func scanString(script string) (value string, length int, ok bool) {
	var units []uint16
	for rest := script[1:]; rest != "" && rest[0] != '\n'; {
		if rest[0] == script[0] {
			return string(utf16.Decode(units)), len(script) - len(rest) + 1, true
		}
		r, n := utf8.DecodeRuneInString(rest)
		rest = rest[n:]
		if r != '\\' {
			units = utf16.AppendRune(units, r)
			continue
		}
		r, n = utf8.DecodeRuneInString(rest)
		rest = rest[n:]
		switch short := strings.IndexRune("btnvfr", r); {
		case short >= 0:
			units = append(units, uint16("\b\t\n\v\f\r"[short]))
		case r == 'u' || r == 'x':
			digits := 2
			if r == 'u' {
				digits = 4
			}
			unit, err := strconv.ParseUint(rest[:min(digits, len(rest))], 16, 16)
			if err != nil || len(rest) < digits {
				return "", 0, false
			}
			units, rest = append(units, uint16(unit)), rest[digits:]
		case r == '\n' || '0' <= r && r <= '9': // continued lines and octal escapes
			return "", 0, false
		default:
			units = utf16.AppendRune(units, r)
		}
	}
	return "", 0, false
}
