// Package webpath reads the paths of a web application so that what is checked
// is what its server will take them for.
//
// Servers disagree about paths. Parse removes some differences by rewriting (dot
// segments, doubled slashes, path parameters, needless percent-encoding), and
// refuses most of the rest. What remains is spelling that some servers ignore,
// such as letter case, so a Path is compared in two ways: see [Governing].
//
// Of this project it may import only internal/text.
package webpath

import (
	"errors"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/icp/icp/internal/text/names"
)

// MaxLength limits a path as it is sent, in bytes.
const MaxLength = 8192

// A Path is a normalised path. The zero value is "/".
type Path struct {
	exact  []string // decoded segments
	loose  []string // the same, as the most lenient server reads them
	folder bool     // it ends in a slash
}

// Parse normalises a path as it stands in a request. An error completes "the path …".
func Parse(sent string) (p Path, _ error) {
	switch {
	case len(sent) > MaxLength:
		return p, errors.New("is too long")
	case !strings.HasPrefix(sent, "/"):
		return p, errors.New("does not start with a slash")
	}
	for part := range strings.SplitSeq(sent[1:], "/") {
		part, _, _ = strings.Cut(part, ";")
		segment, err := url.PathUnescape(part)
		if err != nil {
			return Path{}, errors.New("has a percent sign that encodes nothing")
		}
		p.folder = segment == "" || segment == "." || segment == ".."
		if segment == ".." {
			if len(p.exact) == 0 {
				return Path{}, errors.New("climbs above the root")
			}
			p.exact, p.loose = p.exact[:len(p.exact)-1], p.loose[:len(p.loose)-1]
		} else if !p.folder {
			loose, err := looseForm(segment)
			if err != nil {
				return Path{}, err
			}
			p.exact, p.loose = append(p.exact, segment), append(p.loose, loose)
		}
	}
	if len(p.String()) > MaxLength {
		return Path{}, errors.New("is too long")
	}
	return p, nil
}

// looseForm returns a segment without anything that some server ignores: case, width,
// what follows a decoded delimiter or names an NTFS stream, and the spaces and
// final dots that Windows drops.
func looseForm(segment string) (string, error) {
	if !utf8.ValidString(segment) || strings.ContainsFunc(segment, unicode.IsControl) {
		return "", errors.New("holds a control character, or is not UTF-8")
	}
	key := names.Key(strings.ToUpper(strings.ReplaceAll(segment, "İ", "I"))) // both Turkish i's are read as i by some servers
	if strings.ContainsAny(key, `/\`) {
		return "", errors.New("holds a backslash or an encoded slash")
	}
	if encodedAgain(key) {
		return "", errors.New("is encoded twice")
	}
	stem := key
	if i := strings.IndexAny(key, ";:?#"); i >= 0 {
		stem = key[:i]
	}
	loose := strings.TrimLeft(strings.TrimRight(stem, ". "), " ")
	if loose == "" && (stem != "" || key[0] == ';') {
		return "", errors.New("has a part that some servers take for a dot segment")
	}
	return loose, nil
}

func encodedAgain(key string) bool {
	for _, rest := range strings.Split(key, "%")[1:] {
		rest = strings.TrimPrefix(rest, "u")
		if len(rest) >= 2 && strings.Trim(rest[:2], "0123456789abcdef") == "" {
			return true
		}
	}
	return false
}

// String returns the path to send on. Parse leaves it as it is.
func (p Path) String() string {
	var b strings.Builder
	for _, segment := range p.exact {
		b.WriteString("/" + url.PathEscape(segment))
	}
	if p.folder || len(p.exact) == 0 {
		b.WriteByte('/')
	}
	return b.String()
}

// Key is the same for two paths that some server takes for one.
func (p Path) Key() string { return strings.Join(p.loose, "/") }

// Covers reports whether other is p or lies below it, on every server.
func (p Path) Covers(other Path) bool { return hasPrefix(other.exact, p.exact) }

func hasPrefix(whole, start []string) bool {
	return len(whole) >= len(start) && slices.Equal(whole[:len(start)], start)
}

// Governing returns the positions of the hrefs that must all permit a request
// for p: the longest that covers it exactly, any at least as long that covers
// it on a lenient server, and any longer one that covers it but for a suffix.
// It returns none if no href covers it exactly.
func Governing(p Path, hrefs []Path) []int {
	longest := -1
	for _, href := range hrefs {
		if href.Covers(p) {
			longest = max(longest, len(href.exact))
		}
	}
	if longest < 0 {
		return nil
	}
	var governing []int
	for i, href := range hrefs {
		n := len(href.loose)
		if n == longest && hasPrefix(p.loose, href.loose) ||
			n > longest && n <= len(p.loose) && slices.EqualFunc(p.loose[:n], href.loose, sameButForSuffix) {
			governing = append(governing, i)
		}
	}
	return governing
}

// sameButForSuffix reports whether two segments are equal, or one is the other with
// a suffix such as ".json". Many servers take a suffix for the format of the same page.
func sameButForSuffix(a, b string) bool {
	if len(a) < len(b) {
		a, b = b, a
	}
	rest, found := strings.CutPrefix(a, b)
	return found && (rest == "" || strings.HasPrefix(strings.TrimLeft(rest, " "), "."))
}
