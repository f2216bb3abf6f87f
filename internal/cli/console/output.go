package console

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/text/plain"
)

// Show prints data as JSON if that was asked for, and otherwise as text does.
func Show[T any](con *Console, data T, text func(*Page, T)) error {
	if con.JSON {
		var encoded bytes.Buffer
		enc := json.NewEncoder(&encoded)
		enc.SetEscapeHTML(false)
		enc.SetIndent("", "  ")
		if err := enc.Encode(data); err != nil {
			return err
		}
		_, err := con.Stdout.Write(plain.JSON(encoded.Bytes()))
		return err
	}
	p := &Page{out: bufio.NewWriter(con.Stdout)}
	text(p, data)
	p.align()
	return p.out.Flush()
}

// A Page prints lines and aligned rows. It makes control characters visible, except in Write.
type Page struct {
	out  *bufio.Writer
	rows [][]string
}

// Write prints bytes as they are. Show reports any failure.
func (p *Page) Write(data []byte) (int, error) { return p.out.Write(data) }

// Line prints a line, after the rows that were added before it.
func (p *Page) Line(format string, args ...any) {
	p.align()
	fmt.Fprintln(p.out, plain.Line(fmt.Sprintf(format, args...)))
}

// Row adds a row to the table that the next line ends.
func (p *Page) Row(cells ...string) {
	for i, cell := range cells {
		cells[i] = plain.Line(cell)
	}
	p.rows = append(p.rows, cells)
}

// Field adds a labelled row, unless there are no values.
func (p *Page) Field(label string, values ...string) {
	if text := strings.Join(values, ", "); text != "" {
		p.Row(label, text)
	}
}

// FieldLines is like Field, with a row for each value.
func (p *Page) FieldLines(label string, values []string) {
	for _, value := range values {
		p.Row(label, value)
		label = ""
	}
}

func (p *Page) align() {
	var widths []int
	for _, row := range p.rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], ansi.StringWidth(cell))
		}
	}
	for _, row := range p.rows {
		var line strings.Builder
		for i, cell := range row {
			line.WriteString(cell + strings.Repeat(" ", widths[i]-ansi.StringWidth(cell)+2))
		}
		fmt.Fprintln(p.out, strings.TrimRight(line.String(), " "))
	}
	p.rows = nil
}

// ShowVerdict prints allow or deny and then the lines, and returns ErrAnswerIsNo for a denial.
func ShowVerdict[T any](con *Console, data T, allow bool, lines ...string) error {
	err := Show(con, data, func(p *Page, _ T) {
		for _, line := range append([]string{Verdict(allow)}, lines...) {
			p.Line("%s", line)
		}
	})
	if err == nil && !allow {
		return ErrAnswerIsNo
	}
	return err
}
