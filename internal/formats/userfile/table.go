package userfile

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/icp/icp/internal/text/names"
)

// headerWithin is how many rows of titles and remarks may precede the header.
const headerWithin = 30

// trimCells trims cells in place, and reports whether any is left with text.
func trimCells(cells []string) (filled bool) {
	for i, cell := range cells {
		cell = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' })
		// Exporters guard a cell against spreadsheets in these two ways.
		switch {
		case len(cell) > 2 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`):
			cell = cell[2 : len(cell)-1]
		case len(cell) > 1 && cell[0] == '\'' && strings.ContainsRune("=+-@", rune(cell[1])):
			cell = cell[1:]
		case strings.HasPrefix(cell, "X'"):
			cell = fromHex(cell)
		}
		cells[i], filled = cell, filled || cell != ""
	}
	return filled
}

// fromHex decodes X'…', which is how csvde writes text beyond ASCII. It leaves binary values as they are.
func fromHex(cell string) string {
	values := strings.Split(cell, ";")
	for i, value := range values {
		digits, quoted := strings.CutPrefix(value, "X'")
		text, err := hex.DecodeString(strings.TrimSuffix(digits, "'"))
		if quoted && err == nil && utf8.Valid(text) && !bytes.ContainsFunc(text, unicode.IsControl) {
			values[i] = string(text)
		}
	}
	return strings.Join(values, ";")
}

// filledWidth counts cells up to the last that has text.
func filledWidth(cells []string) int {
	n := len(cells)
	for n > 0 && cells[n-1] == "" {
		n--
	}
	return n
}

// knownHeader outweighs any number of other cells in a header's score.
const knownHeader = 1 << 20

// findHeader returns the row near the top that names the most known columns or,
// if none names any, the first of the fullest.
func findHeader(rows []row, opts Options) (at, score int) {
	for i, r := range rows[:min(len(rows), headerWithin)] {
		var known, filled int
		for _, cell := range r.cells {
			if cell == "" {
				continue
			}
			filled++
			if field, _ := recognised(cell); field != Attribute && field != Ignored || mentions(opts.Map, cell) {
				known++
			}
		}
		// A title or a user may well be called Account, so one known word does
		// not make a header of a row that stands below a full one.
		if known == 1 && i > 0 && score%knownHeader >= filled && filled > 1 {
			known = 0
		}
		s := known*knownHeader + filled
		if s > score && (known == 0 || s/knownHeader > score/knownHeader || score%knownHeader == 1) {
			at, score = i, s
		}
	}
	return at, score
}

func mentions(overrides []string, header string) bool {
	return slices.ContainsFunc(overrides, func(o string) bool {
		column, _ := cutOverride(o)
		return names.Same(column, header)
	})
}

// setTable takes a sheet's rows, of which one is the header.
func (f *File) setTable(rows []row, opts Options) {
	if len(rows) == 0 {
		return
	}
	at, _ := findHeader(rows, opts)
	header := rows[at]
	if at > 0 && !preamble(rows[:at]) {
		f.note("The column names are on line %d. What stands above them was passed over.", header.line)
	}
	body := rows[at+1:]
	if len(body) > 0 && isExample(body[0]) {
		f.note("Line %d is the template's example, and was passed over.", body[0].line)
		body = body[1:]
	}
	if n := len(body); n > 1 && isTotal(body[n-1]) {
		f.note("Line %d is a total, and was passed over.", body[n-1].line)
		body = body[:n-1]
	}
	f.rows = slices.DeleteFunc(body, func(r row) bool { return isRemark(r) || slices.Equal(r.cells, header.cells) })
	if class := slices.Index(header.cells, "objectClass"); class >= 0 {
		f.keepPeople(class)
	}

	width := filledWidth(header.cells)
	for _, r := range f.rows {
		// In a text file, cells past the header come from a stray separator.
		if n := filledWidth(r.cells); f.Format == formatWorkbook || n <= len(header.cells) {
			width = max(width, n)
		}
	}
	for i := range width {
		c := Column{Header: header.cell(i)}
		if c.Header == "" || looksHashed(c.Header) {
			c.Header, c.unnamed = strconv.Itoa(i+1), true
		}
		f.Columns = append(f.Columns, c)
	}
}

// isExample knows the first row of Entra's template, in any language.
func isExample(r row) bool {
	return strings.HasPrefix(r.cells[0], "Example:") || strings.ContainsAny(r.cells[0], ":：") && slices.Contains(r.cells, "chris@contoso.com")
}

// keepPeople drops the groups, computers and containers that csvde lists among the users.
func (f *File) keepPeople(classColumn int) {
	all := len(f.rows)
	f.rows = slices.DeleteFunc(f.rows, func(r row) bool {
		return r.cell(classColumn) != "" && kindOfClasses(slices.Values(strings.Split(r.cell(classColumn), ";"))) != person
	})
	if len(f.rows) < all {
		f.note("Rows whose objectClass is not a person's were passed over: %d.", all-len(f.rows))
	}
}

// preamble reports whether rows are only what Excel, PowerShell and Entra put first.
func preamble(rows []row) bool {
	return !slices.ContainsFunc(rows, func(r row) bool { return !hasAnyPrefix(r.cells[0], "sep=", "#TYPE ", "version:v") })
}

// isRemark knows a comment, and the rule that SQL tools draw under a header.
func isRemark(r row) bool {
	return strings.HasPrefix(r.cells[0], "# ") || !slices.ContainsFunc(r.cells, func(c string) bool { return strings.Trim(c, "-+") != "" })
}

func isTotal(r row) bool {
	label, _, _ := strings.Cut(names.Key(r.cells[0]), ":")
	return slices.Contains([]string{"total", "totals", "grand total", "sum", "summe", "gesamt", "合计", "总计"}, label) &&
		!slices.ContainsFunc(r.cells[1:], func(c string) bool { return strings.ContainsFunc(c, unicode.IsLetter) })
}

func hasAnyPrefix(s string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(s, p) })
}
