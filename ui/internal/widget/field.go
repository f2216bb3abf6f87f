package widget

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/task"
)

// A Field is one labelled value of a form. Whatever its editor, the value is
// text, with one item a line, so that two forms can be compared and merged.
type Field struct {
	key         string // the keys of api.Error.Field that mark it, between spaces
	Label       string // unique in its form
	Help        string // shown while it has the focus
	placeholder string // what being empty means
	section     string // a heading above it
	required    bool
	escaped     bool        // its text is between quotes
	when        func() bool // optional: whether it is shown
	// Check returns the task that checks the field as it is typed, or nil if
	// there is nothing to check.
	Check  func() task.Task[Block]
	editor editor

	// Editors normalise what they are given, such as tabs. While the editor's text
	// is still normalised, the field's value is initial, byte for byte.
	initial, normalised string
	Problem             string
	checkResult         Block
	checked             string // the state of the form that checkResult is about
	checking            bool
}

func newField(key, label, value string, e editor) *Field {
	fd := &Field{key: key, Label: label, editor: e, checked: "\x00unchecked"}
	fd.SetInitial(value)
	return fd
}

// Set gives the field a value, as if the user had typed it.
func (fd *Field) Set(value string) { fd.editor.set(value) }

// ErrorKey returns the key with which an api.Error marks the field.
func (fd *Field) ErrorKey() string { return strings.Fields(fd.key)[0] }

// SetInitial gives the field a value that does not count as the user's change.
func (fd *Field) SetInitial(value string) {
	fd.Set(value)
	fd.initial, fd.normalised = value, fd.editor.text()
}

// TextField holds one line of text.
func TextField(key, label, value string) *Field {
	return newField(key, label, value, newLineEditor(false))
}

// SecretField holds one line of text, and shows it as stars.
func SecretField(key, label string) *Field { return newField(key, label, "", newLineEditor(true)) }

// AreaField holds text of several lines.
func AreaField(key, label, value string) *Field { return newField(key, label, value, newAreaEditor()) }

// ExactField is an AreaField whose every byte counts. What an editor would
// alter, such as a tab, is shown between quotes, with escapes.
func ExactField(key, label, value string) *Field {
	if !strings.ContainsFunc(value, func(r rune) bool { return r != '\n' && untypeable(r) }) {
		return AreaField(key, label, value)
	}
	fd := AreaField(key, label, strconv.Quote(value))
	fd.escaped = true
	return fd
}

// ListField holds one item a line.
func ListField(key, label string, items []string) *Field {
	return AreaField(key, label, strings.Join(items, "\n"))
}

// PairsField holds NAME = VALUE, one a line.
func PairsField(key, label string, pairs map[string]string) *Field {
	return ListField(key, label, Map(slices.Sorted(maps.Keys(pairs)), func(name string) string {
		return name + " = " + quoted(pairs[name])
	}))
}

// ValuesField is a PairsField of attributes or parameters.
func ValuesField(key, label string, values map[string]api.Value) *Field {
	return ListField(key, label, Map(slices.Sorted(maps.Keys(values)), func(name string) string {
		return name + " = " + typeable(values[name])
	}))
}

// ChoiceField holds one of a few options, and starts on the first if value is none of them.
func ChoiceField(key, label, value string, options ...string) *Field {
	if !slices.Contains(options, value) {
		value = options[0]
	}
	return newField(key, label, value, &choiceEditor{options: options})
}

// SwitchField is on or off.
func SwitchField(key, label string, on bool) *Field {
	return newField(key, label, phrase.If(on, "yes"), &toggleEditor{})
}

// PickField holds one of many options, which are searched on a screen of their own.
func PickField(key, label, value string, from Source) *Field {
	return newField(key, label, value, &pickEditor{title: label, from: from, single: true})
}

// PicksField is a PickField that holds any number of options.
func PicksField(key, label string, values []string, from Source) *Field {
	return newField(key, label, strings.Join(values, "\n"), &pickEditor{title: label, from: from})
}

// WithHelp sets the text that is shown while the field has the focus.
func (fd *Field) WithHelp(help string) *Field { fd.Help = help; return fd }

// Placeholder sets the text that is shown while the field is empty.
func (fd *Field) Placeholder(blank string) *Field { fd.placeholder = blank; return fd }

// InSection puts a heading above the field.
func (fd *Field) InSection(section string) *Field { fd.section = section; return fd }

// Required stops the form from being sent while the field is shown and empty.
func (fd *Field) Required() *Field { fd.required = true; return fd }

// ShownIf hides the field whenever on returns false.
func (fd *Field) ShownIf(on func() bool) *Field { fd.when = on; return fd }

// Shown reports whether the field is on the screen now.
func (fd *Field) Shown() bool { return fd.when == nil || fd.when() }

// Changed reports whether the value differs from the initial one.
func (fd *Field) Changed() bool { return fd.Text() != fd.initial }

// On reads a SwitchField.
func (fd *Field) On() bool { return fd.Text() != "" }

// Text returns the value exactly as typed.
func (fd *Field) Text() string {
	if text := fd.editor.text(); text != fd.normalised {
		return text
	}
	return fd.initial
}

// Trimmed returns the value without the white space around it.
func (fd *Field) Trimmed() string { return strings.TrimSpace(fd.Text()) }

// Items returns the lines that are not blank. It is never nil, since an empty list clears one.
func (fd *Field) Items() []string {
	items := []string{}
	for line := range strings.Lines(fd.Text()) {
		if item := strings.TrimSpace(line); item != "" {
			items = append(items, item)
		}
	}
	return items
}

// A FieldReader parses fields and keeps the first error, so that a form's
// Submit can read all its fields and check for an error once.
type FieldReader struct{ Err *api.Error }

// Exact reads an ExactField.
func (r *FieldReader) Exact(fd *Field) string {
	if !fd.escaped || fd.Trimmed() == "" {
		return fd.Text()
	}
	value, err := strconv.Unquote(fd.Trimmed())
	if err != nil {
		r.Reject(fd, `keep it on one line between double quotes, with \t for a tab and \n for a new line`)
	}
	return value
}

// Reject records an error that marks fd, unless there is an earlier one.
func (r *FieldReader) Reject(fd *Field, format string, args ...any) {
	if r.Err == nil {
		r.Err = api.Errorf(api.Invalid, format, args...).At(fd.ErrorKey())
	}
}

// Then returns j, unless a field could not be read.
func (r *FieldReader) Then(j task.Job) task.Job {
	if r.Err != nil {
		return task.Fail[api.None](r.Err)
	}
	return j
}

// ReadPairs reads a field of NAME = VALUE lines, with parse for the values.
func ReadPairs[V any](r *FieldReader, fd *Field, parse func(string) V) map[string]V {
	pairs := map[string]V{}
	for _, item := range fd.Items() {
		name, value, ok := strings.Cut(item, "=")
		name = strings.TrimSpace(name)
		if _, twice := pairs[name]; twice {
			r.Reject(fd, "“%s” is there twice", name)
		} else if !ok || name == "" {
			r.Reject(fd, "Write “%s” as NAME = VALUE", item)
		}
		pairs[name] = parse(strings.TrimSpace(value))
	}
	return pairs
}

// Pairs reads a PairsField.
func (r *FieldReader) Pairs(fd *Field) map[string]string { return ReadPairs(r, fd, Unquoted) }

// Values reads a ValuesField.
func (r *FieldReader) Values(fd *Field) map[string]api.Value { return ReadPairs(r, fd, api.ParseValue) }

// Edits returns what turns before into the field's values, for operations that merge key by key.
func (r *FieldReader) Edits(fd *Field, before map[string]api.Value) map[string]api.Value {
	edits := r.Values(fd)
	for name, was := range before {
		if now, kept := edits[name]; !kept {
			edits[name] = ""
		} else if now == was {
			delete(edits, name)
		}
	}
	return edits
}

// Words reads a command line.
func (r *FieldReader) Words(fd *Field) []string {
	words, ok := splitWords(fd.Text())
	if !ok {
		r.Reject(fd, "A quotation mark is not closed")
	}
	return words
}
