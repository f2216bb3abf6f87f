package cli

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// say prints a message. Results go to standard output, and messages do not.
func (e *env) say(format string, args ...any) {
	fmt.Fprintln(e.stderr, plain.Lines(fmt.Sprintf(format, args...)))
}

// show prints data as JSON if that was asked for, and otherwise as text does.
func show[T any](e *env, data T, text func(*page, T)) error {
	if e.json {
		enc := json.NewEncoder(e.stdout)
		enc.SetEscapeHTML(false)
		enc.SetIndent("", "  ")
		return enc.Encode(data)
	}
	p := &page{out: bufio.NewWriter(e.stdout)}
	text(p, data)
	p.align()
	return p.out.Flush()
}

// A page prints lines and aligned rows. Whatever it is given stays text.
type page struct {
	out  *bufio.Writer
	rows [][]string
}

func (p *page) line(format string, args ...any) {
	p.align()
	fmt.Fprintln(p.out, plain.Line(fmt.Sprintf(format, args...)))
}

// row adds a row to the table that the next line ends.
func (p *page) row(cells ...string) {
	for i, cell := range cells {
		cells[i] = plain.Line(cell)
	}
	p.rows = append(p.rows, cells)
}

// field adds a labelled row, unless there are no values.
func (p *page) field(label string, values ...string) {
	if text := strings.Join(values, ", "); text != "" {
		p.row(label, text)
	}
}

// fieldLines is like field, with a row for each value.
func (p *page) fieldLines(label string, values []string) {
	for _, value := range values {
		p.row(label, value)
		label = ""
	}
}

func (p *page) align() {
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

// moment spells a time by this machine's zone, or returns "" for none.
func moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format("2006-01-02 15:04 MST")
}

// count returns "1 change" or "2 changes".
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// everyPage gathers a paged list. Page points into req.
func everyPage[Request, T any](ctx context.Context, c api.Client, op api.Op[Request, api.List[T]], req *Request, page *api.Page) ([]T, error) {
	all := []T{}
	for page.Limit = 5000; ; {
		list, err := op.Call(ctx, c, *req)
		if all = append(all, list.Items...); err != nil || list.Next == "" {
			return all, err
		}
		page.Cursor = list.Next
	}
}
