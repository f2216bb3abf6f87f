// Package appsfile reads and writes apps.toml, the policy as a file.
//
// It checks the file's form: syntax, keys and types. What the file means
// (names, references, rules, settings) is for the ISM to check, and
// File.Locate traces the ISM's objections back to a line.
//
// Of this project, the package may import ism/api and internal/text.
package appsfile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/textfile"
	"github.com/icp/icp/ism/api"
)

// MaxSize limits a file, in bytes.
const MaxSize = 64 << 20

const (
	maxEntries = 5_000_000 // keys and members of lists
	maxDepth   = 32        // tables and lists within each other
)

// directory is the one setting that has a section of its own.
const directory = "directory"

// A File is a parsed apps.toml.
type File struct {
	Policy api.Policy

	name string
	// Locate parses text again: the tree of a large file is many times its
	// size, and would be held throughout an apply only for a rare error.
	text string
}

// Parse reads data as an apps.toml. Its errors are *api.Errors that start with
// name and the line, and never repeat a value, which might be a secret.
func Parse(name string, data []byte) (*File, error) {
	if len(data) > MaxSize {
		return nil, api.Errorf(api.Invalid, "%s is larger than the limit of %d MiB", name, MaxSize>>20).
			WithHint("Split it into several files, and apply each.")
	}
	text, err := textfile.Decode(data, "")
	if err != nil {
		return nil, api.AsError(textfile.In(name, err))
	}
	f := &File{name: name, text: text}
	root, flaw := parseTree(text)
	if flaw == nil {
		f.Policy, flaw = decodePolicy(root)
	}
	if flaw != nil {
		return nil, f.report(flaw)
	}
	return f, nil
}

// Locate puts the file's name and line in front of an error whose Field is a
// path of keys, following that path as far as the file has it. An error about
// nothing in the file is returned as it is.
func (f *File) Locate(err error) error {
	e, ok := errors.AsType[*api.Error](err)
	if !ok || len(e.Field) == 0 {
		return err
	}
	root, _ := parseTree(f.text) // Parse has seen it succeed
	path := e.Field
	if len(path) > 1 && path[0] == "settings" && path[1] == directory && root.member(directory) != nil {
		path = path[1:]
	}
	found, depth := root, 0
	for _, key := range path {
		next := found.find(key)
		if next == nil {
			break
		}
		found, depth = next, depth+1
	}
	located := api.AsError(err)
	switch {
	case depth == 0:
		return err
	case depth == 1 && len(path) > 1 && path[0] != directory:
		// The section's first line would point at some other record.
		located.Reword(api.Phrase{Text: f.name + ": " + located.Message})
	default:
		located.Reword(api.Phrase{Text: fmt.Sprintf("%s:%d: %s", f.name, f.line(found.offset), located.Message)})
	}
	return located
}

// find returns what key names below n: a table's key, a list's member, or the
// table in a list that has it as its name. The exact spelling is preferred.
func (n *node) find(key string) *node {
	var alike *node
	folded := names.Key(key)
	for _, m := range n.members {
		name := m.key
		if n.kind == list {
			name = m.text
			if own := m.member("name"); own != nil {
				name = own.text
			}
		}
		if name == key {
			return m
		}
		if alike == nil && names.Key(strings.TrimSpace(name)) == folded {
			alike = m
		}
	}
	return alike
}

// A fault is an error at an offset in the text.
type fault struct {
	offset        int
	message, hint string
	first         *node // of a duplicate
}

func faultAt(offset int, format string, args ...any) *fault {
	return &fault{offset: offset, message: fmt.Sprintf(format, args...)}
}

func (f *fault) withHint(format string, args ...any) *fault {
	f.hint = fmt.Sprintf(format, args...)
	return f
}

func (f *File) report(flaw *fault) error {
	e := api.Errorf(api.Invalid, "%s:%d: %s", f.name, f.line(flaw.offset), flaw.message)
	if flaw.first != nil {
		e.Message += fmt.Sprintf(" on line %d", f.line(flaw.first.offset))
	}
	e.Hint = flaw.hint
	return e
}

func (f *File) line(offset int) int { return strings.Count(f.text[:offset], "\n") + 1 }
