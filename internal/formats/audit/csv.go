package audit

import (
	"bufio"
	"strconv"
	"strings"

	"github.com/icp/icp/internal/text/plain"
)

// csvTime is RFC 3339 at a fixed width, so that it sorts as text.
const csvTime = "2006-01-02T15:04:05.000Z07:00"

// A csvTable writes RFC 4180. It does not use encoding/csv, which would double
// the time of an export.
type csvTable struct {
	out  *bufio.Writer
	line []byte
}

func newCSV(out *bufio.Writer, columns []column) *csvTable {
	_, _ = out.WriteString("\ufeff") // or Excel reads the machine's own code page
	t, header := &csvTable{out: out}, make([]cell, len(columns))
	for i, c := range columns {
		header[i].text = c.name
	}
	_ = t.row(header)
	return t
}

func (t *csvTable) row(cells []cell) error {
	line := t.line[:0]
	for _, c := range cells {
		switch {
		case !c.time.IsZero():
			line = c.time.UTC().AppendFormat(line, csvTime)
		case c.number != 0:
			line = strconv.AppendUint(line, c.number, 10)
		default:
			line = appendField(line, c.text)
		}
		line = append(line, ',')
	}
	line = append(line[:len(line)-1], "\r\n"...)
	t.line = line
	_, err := t.out.Write(t.line)
	return err
}

func (t *csvTable) close() error { return nil }

func appendField(line []byte, text string) []byte {
	if needsNoEscape(text) {
		return append(line, text...)
	}
	text = clipped(escapeFormulas(clipped(text, maxCell)), maxCell+500)
	line = append(line, '"')
	for i := range len(text) {
		line = append(line, text[i])
		if text[i] == '"' {
			line = append(line, '"')
		}
	}
	return append(line, '"')
}

// needsNoEscape reports whether text is of the usual kind that needs no care.
func needsNoEscape(text string) bool {
	for i := range len(text) {
		switch c := text[i]; {
		case 'a' <= c && c <= 'z', '0' <= c && c <= '9', 'A' <= c && c <= 'Z':
		case c == ' ' && 0 < i && i < len(text)-1:
		case i == 0, c != '.' && c != '/' && c != '_' && c != '-' && c != ':' && c != '@':
			return false
		}
	}
	return len(text) <= maxCell
}

// escapeFormulas keeps text from being a formula. Where the list separator is a
// semicolon, Excel starts a new cell after each, whatever the quotes around it.
func escapeFormulas(text string) string {
	pieces := strings.Split(text, ";")
	for i, piece := range pieces {
		if start := strings.TrimLeft(piece, `" `); plain.Cell(start) != start {
			pieces[i] = "'" + piece
		}
	}
	return strings.Join(pieces, ";")
}
