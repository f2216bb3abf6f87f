// Package userfile reads lists of users as other systems save them: CSV and
// TSV, xlsx, JSON, LDIF and htpasswd.
//
// Every format is first brought to one shape, rows under named columns. Each
// column is mapped to a field by its name, which the user can see and override,
// and only then are the rows read as users.
//
// Of this project, the package may import ism/api, internal/formats/xlsx and internal/text.
package userfile

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/icp/icp/internal/text/textfile"
	"github.com/icp/icp/ism/api"
)

// Limits, each well above the largest plant's staff list.
const (
	MaxSize    = 256 << 20 // of a file, and of a workbook once unpacked
	maxRows    = 500_000
	maxColumns = 500
	maxCells   = 25_000_000
)

// Options are the answers that a file cannot always give itself.
type Options struct {
	// Encoding names the code page of text that is not Unicode.
	Encoding string
	// Sheet names a workbook's sheet. The default is the first that lists users.
	Sheet string
	// Map overrides columns' fields. Each is COLUMN=FIELD, where COLUMN is a
	// header or a number from 1.
	Map []string
	// States say what values mean in the columns that lock. Each is VALUE=locked or VALUE=enabled.
	States []string
}

// A File is a list of users whose columns are mapped but whose rows are not yet read.
type File struct {
	Name    string   `json:"file"`
	Format  string   `json:"format"`
	Columns []Column `json:"columns"`
	// Notes state what was assumed or passed over.
	Notes []string `json:"notes"`
	// Sheet is the one read, of a workbook's Sheets.
	Sheet  string   `json:"sheet,omitempty"`
	Sheets []string `json:"-"`

	rows   []row
	states map[string]Field // Options.States, by squeezed value
}

// Rows counts the rows under the header.
func (f *File) Rows() int { return len(f.rows) }

// A row holds a cell for each column, or fewer.
type row struct {
	line  int
	cells []string
}

// valueBreak separates the values of a cell that has several. No text holds it.
const valueBreak = "\x00"

func (r row) cell(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// The formats.
const (
	formatCSV      = "CSV"
	formatWorkbook = "Excel workbook"
	formatJSON     = "JSON"
	formatLDIF     = "LDIF"
	formatHtpasswd = "htpasswd"
)

// Open reads the file or pipe at path. The error may be a *Question.
func Open(path string, opts Options) (*File, error) {
	data, err := textfile.Read(path, MaxSize)
	if err != nil {
		return nil, err
	}
	return Parse(filepath.Base(path), data, opts)
}

// Parse is like Open for a file that has been read. The format is told from the
// content, since names such as export.txt say little.
func Parse(name string, data []byte, opts Options) (*File, error) {
	f := &File{Name: name, Notes: []string{}, states: map[string]Field{}}
	for _, state := range opts.States {
		if err := f.SetState(state); err != nil {
			return nil, err
		}
	}
	if err := f.parse(data, opts); err != nil {
		return nil, err
	}
	if len(f.rows) == 0 {
		return nil, api.Errorf(api.Invalid, "%s holds no users", name).WithHint("%s", expected(f.Format))
	}
	f.recognise()
	for _, override := range opts.Map {
		if err := f.override(override); err != nil {
			return nil, err
		}
	}
	return f, nil
}

func (f *File) parse(data []byte, opts Options) error {
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return f.parseWorkbook(data, opts)
	case bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return api.Errorf(api.Invalid, "%s is an old-style or password-protected Office file", f.Name).
			WithHint("Save it as an Excel workbook (.xlsx) without a password, or as CSV.")
	case opts.Sheet != "":
		return api.Errorf(api.Invalid, "%s is not a workbook, so it has no sheet %q", f.Name, opts.Sheet)
	}
	text, err := f.decode(data, opts.Encoding)
	switch {
	case err != nil:
		return err
	case isJSON(text):
		return f.parseJSON(text)
	case isLDIF(text):
		return f.parseLDIF(text)
	case isHtpasswd(f.Name, text):
		return f.parseHtpasswd(text)
	}
	return f.parseCSV(text, opts)
}

func expected(format string) string {
	switch format {
	case formatLDIF:
		return "A user's entry has an object class such as person, inetOrgPerson or user."
	case formatJSON:
		return `It needs a list of users, by itself or as the member "users" or "value".`
	}
	return "It needs a line of column names, and then a line for each user."
}

// A Question is the error of a file that could be read in several ways.
type Question struct {
	Err     *api.Error
	About   Subject
	Choices []Choice
}

// A Subject is what a Question is about.
type Subject int

// The subjects.
const (
	AboutEncoding Subject = iota + 1
	AboutDateOrder
	AboutState
)

// A Choice is an answer, with how the file would read if it were given.
type Choice struct{ Value, Reading string }

func (q *Question) Error() string { return q.Err.Error() }
func (q *Question) Unwrap() error { return q.Err }

func (f *File) errorAt(line int, format string, args ...any) *api.Error {
	return api.Errorf(api.Invalid, "%s, line %d: %s", f.Name, line, fmt.Sprintf(format, args...))
}

func (f *File) note(format string, args ...any) {
	f.Notes = append(f.Notes, fmt.Sprintf(format, args...))
}

// A tally refuses a file as soon as it passes a limit.
type tally struct{ rows, cells int }

func (t *tally) count(f *File, r row) error {
	t.rows++
	t.cells += len(r.cells)
	const split = "Import it in parts, or without the columns that are not needed."
	switch {
	case len(r.cells) > maxColumns:
		return f.errorAt(r.line, "there are more than %d columns", maxColumns).WithHint("Leave out those that are not needed.")
	case t.rows > maxRows:
		return f.errorAt(r.line, "there are more than %d rows", maxRows).WithHint(split)
	case t.cells > maxCells:
		return f.errorAt(r.line, "there are more than %d cells", maxCells).WithHint(split)
	}
	return nil
}

// listFirst lists the first of items, and counts the rest.
func listFirst(items []string) string {
	const most = 5
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:most], ", "), len(items)-most)
	}
	return strings.Join(items, ", ")
}
