package userfile

import (
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
)

func (f *File) parseCSV(text string, opts Options) error {
	f.Format = formatCSV
	rows, err := f.csvRows(text, separator(text, opts), false)
	if errors.Is(err, csv.ErrBareQuote) {
		// People type 5" pipe without quoting the field. But the reading that
		// allows it also lets an unclosed quote swallow the lines after it.
		lax, laxErr := f.csvRows(text, separator(text, opts), true)
		if laxErr == nil && !slices.ContainsFunc(lax, spansLines) {
			rows, err = lax, nil
		}
	}
	if bad, ok := errors.AsType[*csv.ParseError](err); ok {
		return f.errorAt(bad.StartLine, "a quotation mark is not closed, or stands inside a field").
			WithHint("Put the whole field in quotation marks, and double those inside it.")
	}
	if err != nil {
		return err
	}
	f.setTable(rows, opts)
	return nil
}

func spansLines(r row) bool {
	return slices.ContainsFunc(r.cells, func(cell string) bool { return strings.Contains(cell, "\n") })
}

// separator returns the one under which the top of text has the best header.
func separator(text string, opts Options) rune {
	best, bestScore := ',', 0
	for _, sep := range ",;\t|" {
		if strings.HasPrefix(strings.TrimPrefix(text, `"`), "sep="+string(sep)) {
			return sep
		}
		var top []row
		for r := csvReader(text, sep, true); len(top) < headerWithin; {
			cells, err := r.Read()
			if err != nil {
				break
			}
			if trimCells(cells) {
				top = append(top, row{cells: cells})
			}
		}
		if _, score := findHeader(top, opts); score > bestScore {
			best, bestScore = sep, score
		}
	}
	return best
}

func csvReader(text string, sep rune, lax bool) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.LazyQuotes, r.TrimLeadingSpace = sep, -1, lax, sep != '\t'
	return r
}

func (f *File) csvRows(text string, sep rune, lax bool) ([]row, error) {
	// The reader holds a whole line's fields before they can be counted.
	n := 0
	for line := range strings.Lines(text) {
		n++
		if strings.Count(line, string(sep)) > 1<<16 {
			return nil, f.errorAt(n, "there are more than %d columns", maxColumns)
		}
	}
	var rows []row
	var size tally
	for r := csvReader(text, sep, lax); ; {
		cells, err := r.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		} else if err != nil {
			return nil, err
		}
		if !trimCells(cells) {
			continue
		}
		if len(cells) > maxColumns { // a sheet that was formatted to its edge
			cells = slices.Clone(cells[:max(filledWidth(cells), maxColumns)])
		}
		line, _ := r.FieldPos(0)
		rows = append(rows, row{line, cells})
		if err := size.count(f, rows[len(rows)-1]); err != nil {
			return nil, err
		}
	}
}
