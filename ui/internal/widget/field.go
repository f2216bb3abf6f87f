package ui

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/icp/icp/ism/api"
)

// A field is one labelled value of a form. Whatever its editor, the value is
// text, with one item a line, so that two forms can be compared and merged.
type field struct {
	key      string // the keys of api.Error.Field that blame it, between spaces
	label    string // unique in its form
	help     string // shown while it has the focus
	blank    string // what being empty means
	section  string // a heading above it
	required bool
	escaped  bool        // its text is between quotes
	when     func() bool // optional: whether it is shown
	// check returns the task that judges the field as it is typed, or nil if
	// there is nothing to judge.
	check  func() task[fact]
	editor editor

	// Editors tidy what they are given, tabs for one. While a field still
	// reads as tidied, it is taken to hold initial, byte for byte.
	initial, tidied string
	problem         string
	verdict         fact
	checked         string // the state of the form that verdict is about
	checking        bool
}

func newField(key, label, value string, e editor) *field {
	fd := &field{key: key, label: label, editor: e, checked: "\x00unchecked"}
	fd.propose(value)
	return fd
}

// propose gives the field a value that does not count as the user's change.
func (fd *field) propose(value string) {
	fd.editor.set(value)
	fd.initial, fd.tidied = value, fd.editor.text()
}

func textField(key, label, value string) *field { return newField(key, label, value, newLine(false)) }

func secretField(key, label string) *field { return newField(key, label, "", newLine(true)) }

// areaField holds text of several lines.
func areaField(key, label, value string) *field { return newField(key, label, value, newArea()) }

// exactField is an areaField whose every byte counts. What an editor would
// alter, such as a tab, is shown between quotes, with escapes.
func exactField(key, label, value string) *field {
	if !strings.ContainsFunc(value, func(r rune) bool { return r != '\n' && untypeable(r) }) {
		return areaField(key, label, value)
	}
	fd := areaField(key, label, strconv.Quote(value))
	fd.escaped = true
	return fd
}

// listField holds one item a line.
func listField(key, label string, items []string) *field {
	return areaField(key, label, strings.Join(items, "\n"))
}

// pairsField holds NAME = VALUE, one a line.
func pairsField(key, label string, pairs map[string]string) *field {
	return listField(key, label, each(slices.Sorted(maps.Keys(pairs)), func(name string) string {
		return name + " = " + quoted(pairs[name])
	}))
}

// valuesField is a pairsField of attributes or parameters.
func valuesField(key, label string, values map[string]api.Value) *field {
	return listField(key, label, each(slices.Sorted(maps.Keys(values)), func(name string) string {
		return name + " = " + typeable(values[name])
	}))
}

// choiceField holds one of a few options, and starts on the first if value is none of them.
func choiceField(key, label, value string, options ...string) *field {
	if !slices.Contains(options, value) {
		value = options[0]
	}
	return newField(key, label, value, &choice{options: options})
}

func switchField(key, label string, on bool) *field {
	return newField(key, label, only(on, "yes"), &toggle{})
}

// pickField holds one of many options, which are searched on a screen of their own.
func pickField(key, label, value string, from source) *field {
	return newField(key, label, value, &picks{title: label, from: from, single: true})
}

// picksField holds any number of them.
func picksField(key, label string, values []string, from source) *field {
	return newField(key, label, strings.Join(values, "\n"), &picks{title: label, from: from})
}

func (fd *field) explained(help string) *field  { fd.help = help; return fd }
func (fd *field) orElse(blank string) *field    { fd.blank = blank; return fd }
func (fd *field) under(section string) *field   { fd.section = section; return fd }
func (fd *field) needed() *field                { fd.required = true; return fd }
func (fd *field) shownIf(on func() bool) *field { fd.when = on; return fd }

func (fd *field) shown() bool   { return fd.when == nil || fd.when() }
func (fd *field) changed() bool { return fd.text() != fd.initial }
func (fd *field) on() bool      { return fd.text() != "" }

// text returns the value exactly as typed.
func (fd *field) text() string {
	if text := fd.editor.text(); text != fd.tidied {
		return text
	}
	return fd.initial
}

func (fd *field) trimmed() string { return strings.TrimSpace(fd.text()) }

// items returns the lines that are not blank. It is never nil, since an empty list clears one.
func (fd *field) items() []string {
	items := []string{}
	for line := range strings.Lines(fd.text()) {
		if item := strings.TrimSpace(line); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// A reading collects the first mistake made in a form's fields, so that a
// submit can read them all and ask once.
type reading struct{ err *api.Error }

// exact reads an exactField.
func (r *reading) exact(fd *field) string {
	if !fd.escaped || fd.trimmed() == "" {
		return fd.text()
	}
	value, err := strconv.Unquote(fd.trimmed())
	if err != nil {
		r.fault(fd, `keep it on one line between double quotes, with \t for a tab and \n for a new line`)
	}
	return value
}

func (r *reading) fault(fd *field, format string, args ...any) {
	if r.err == nil {
		r.err = api.Errorf(api.Invalid, format, args...).At(strings.Fields(fd.key)[0])
	}
}

// then returns j, unless a field could not be read.
func (r *reading) then(j job) job {
	if r.err != nil {
		return failing[api.None](r.err)
	}
	return j
}

func readPairs[V any](r *reading, fd *field, parse func(string) V) map[string]V {
	pairs := map[string]V{}
	for _, item := range fd.items() {
		name, value, ok := strings.Cut(item, "=")
		name = strings.TrimSpace(name)
		if _, twice := pairs[name]; twice {
			r.fault(fd, "“%s” is there twice", name)
		} else if !ok || name == "" {
			r.fault(fd, "Write “%s” as NAME = VALUE", item)
		}
		pairs[name] = parse(strings.TrimSpace(value))
	}
	return pairs
}

func (r *reading) pairs(fd *field) map[string]string { return readPairs(r, fd, unquoted) }

func (r *reading) values(fd *field) map[string]api.Value { return readPairs(r, fd, api.ParseValue) }

// edits returns what turns before into the field's values, for operations that merge key by key.
func (r *reading) edits(fd *field, before map[string]api.Value) map[string]api.Value {
	edits := r.values(fd)
	for name, was := range before {
		if now, kept := edits[name]; !kept {
			edits[name] = ""
		} else if now == was {
			delete(edits, name)
		}
	}
	return edits
}

// words reads a command line.
func (r *reading) words(fd *field) []string {
	words, ok := splitWords(fd.text())
	if !ok {
		r.fault(fd, "A quotation mark is not closed")
	}
	return words
}
