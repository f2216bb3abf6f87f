package userfile

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"iter"
	"strings"
	"unicode/utf8"
)

// An entry is one LDIF record (RFC 2849).
type entry struct {
	line   int
	dn     string
	values []value
}

// A value is one attribute line. Its key is its name in lower case.
type value struct{ name, key, text string }

func (e *entry) all(key string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, v := range e.values {
			if v.key == key && !yield(v.text) {
				return
			}
		}
	}
}

func (e *entry) first(key string) string {
	for text := range e.all(key) {
		return text
	}
	return ""
}

func isLDIF(text string) bool {
	for _, line := range unfold(text) {
		name, rest, _ := strings.Cut(strings.ToLower(line), ":")
		if line != "" {
			return name == "dn" || name == "version" && strings.TrimSpace(rest) == "1"
		}
	}
	return false
}

// unfold yields each line with its continuations, by the number of its first,
// and leaves out comments.
func unfold(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for n := 1; text != ""; {
			end, lines := 0, 0
			for more := true; more; lines++ {
				line, rest, _ := strings.Cut(text[end:], "\n")
				end = len(text) - len(rest)
				next, _, _ := strings.Cut(rest, "\n")
				// Editors leave spaces on the empty line between records.
				more = strings.TrimSpace(line) != "" && strings.HasPrefix(next, " ") && strings.TrimSpace(next) != ""
			}
			line := strings.TrimSpace(strings.ReplaceAll(text[:end], "\n ", ""))
			if !strings.HasPrefix(line, "#") && !yield(n, line) {
				return
			}
			text, n = text[end:], n+lines
		}
	}
}

// eachEntry calls visit with every record. It drops values that are not text,
// such as photographs, and never opens one that is given as a URL.
func (f *File) eachEntry(text string, visit func(*entry) error) error {
	var e *entry
	finish := func() error {
		if e == nil {
			return nil
		}
		defer func() { e = nil }()
		return visit(e)
	}
	keys := map[string]string{}
	for n, line := range unfold(text) {
		if line == "" {
			if err := finish(); err != nil {
				return err
			}
			continue
		}
		v, err := f.readValue(n, line, keys)
		switch {
		case err != nil:
			return err
		case v.key == "dn" && e != nil:
			return f.errorAt(n, "an entry starts without an empty line before it")
		case v.key == "dn":
			e = &entry{line: n, dn: v.text}
		case v.key == "changetype" && !strings.EqualFold(v.text, "add"):
			return f.errorAt(n, "this is a record of changes (changetype: %.20s), not a list of users", v.text).
				WithHint("Export the entries themselves, with slapcat, ldapsearch or ldifde.")
		case e != nil:
			if v.text != "" && v.key != "changetype" {
				e.values = append(e.values, v)
			}
		case v.key == "result" && !strings.HasPrefix(v.text, "0"):
			return f.errorAt(n, "the search that made this file did not finish (%.60s)", v.text).
				WithHint("Users are missing. Export again, in pages or with slapcat.")
		case !isWordOf("version search result ref control pagedresults", v.key): // ldapsearch's own
			return f.errorAt(n, "an entry starts without a dn").WithHint("Remove any empty line inside an entry.")
		}
	}
	return finish()
}

// readValue quotes nothing of a bad line, which may be part of a password.
// Keys remembers the lower case of names.
func (f *File) readValue(n int, line string, keys map[string]string) (value, error) {
	name, text, ok := strings.Cut(line, ":")
	if !ok || name == "" || strings.ContainsAny(name, " \t") {
		return value{}, f.errorAt(n, "this is not an attribute and its value").
			WithHint("A line that continues the one above starts with a space.")
	}
	if _, known := keys[name]; !known {
		base, option, _ := strings.Cut(strings.ToLower(name), ";")
		if strings.HasPrefix(option, "range=") { // how Active Directory lists a large group
			keys[name] = base
		} else {
			keys[name] = strings.ToLower(name)
		}
	}
	if encoded, ok := strings.CutPrefix(text, ":"); ok {
		raw, err := base64.StdEncoding.DecodeString(strings.TrimSpace(encoded))
		if err != nil {
			return value{}, f.errorAt(n, "the value is not valid base64")
		}
		text = string(raw)
		if keys[name] == "objectsid" {
			text = sidText(raw)
		} else if !utf8.Valid(raw) || strings.ContainsFunc(text, isBinary) {
			text = ""
		}
	} else if strings.HasPrefix(text, "<") {
		text = ""
	}
	return value{name, keys[name], strings.TrimSpace(text)}, nil
}

func isBinary(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' }

// sidText writes a Windows security identifier as S-1-5-21-…, or returns "" for what is none.
func sidText(raw []byte) string {
	if len(raw) < 12 || len(raw) != 8+4*int(raw[1]) {
		return ""
	}
	text := fmt.Appendf(nil, "S-%d-%d", raw[0], raw[7])
	for part := raw[8:]; len(part) > 0; part = part[4:] {
		text = fmt.Append(text, "-", binary.LittleEndian.Uint32(part))
	}
	return string(text)
}
