package audit

import (
	"bufio"
	"io"
	"strings"
	"time"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// A Heading says what an export holds, and for whom.
type Heading struct {
	Manifest
	Zone *time.Location // in which people are shown times
	// Unreviewed is the emergency access that awaits a review. Only a report shows it.
	Unreviewed []api.Emergency
}

// An Export writes records or login sessions as they come, in bounded memory.
type Export struct {
	out    *bufio.Writer
	table  table   // for CSV and xlsx
	report *report // for HTML
	cells  []cell
	rows   int
}

// A table writes rows under a header. Write errors stick in its bufio.Writer.
type table interface {
	row([]cell) error
	close() error
}

type column struct {
	name  string
	width int // in characters
}

// A cell is a time, a number or text: the first of them that is not zero.
type cell struct {
	time   time.Time
	number uint64
	text   string
}

func columnsOf(content Content) []column {
	if content == Sessions {
		return []column{
			{"user", 18}, {"login", 21}, {"logout", 21}, {"ended", 16}, {"ip", 16}, {"station", 16},
			{"applications", 40}, {"objects", 40}, {"session", 18}, {"user_id", 10},
		}
	}
	return []column{
		{"seq", 10}, {"time", 21}, {"event", 18}, {"outcome", 11}, {"user", 18}, {"user_id", 10}, {"session", 18},
		{"launch", 18}, {"station", 16}, {"ip", 16}, {"path", 28}, {"detail", 60}, {"hash", 20},
	}
}

// CheckFormat refuses an unknown format.
func CheckFormat(format api.AuditFormat) error {
	switch format {
	case api.FormatCSV, api.FormatJSONL, api.FormatXLSX, api.FormatHTML:
		return nil
	}
	return api.NewError(api.Invalid, "auditlog.no_format", "there is no format %.32q", format).WithHint("Use csv, jsonl, xlsx or html.").At("format")
}

// NewExport starts a file in a format that CheckFormat has passed.
func NewExport(w io.Writer, h Heading) *Export {
	e := &Export{out: bufio.NewWriterSize(w, 64<<10)}
	switch h.Format {
	case api.FormatCSV:
		e.table = newCSV(e.out, columnsOf(h.Content))
	case api.FormatXLSX:
		e.table = newWorkbook(e.out, h, sheetRows)
	case api.FormatHTML:
		e.report = newReport(h)
	case api.FormatJSONL:
	}
	return e
}

// Record adds r, which was parsed from line.
func (e *Export) Record(r *api.Record, line []byte) error {
	e.rows++
	switch {
	case e.report != nil:
		e.report.record(r)
		return nil
	case e.table == nil:
		return e.line(line)
	}
	e.cells = append(e.cells[:0], cell{number: r.Seq}, cell{time: r.Time})
	return e.row(r.Event, string(r.Outcome), r.User, r.UserID, r.Session, r.Launch, r.Station, r.IP, r.Path, detailCell(r), r.Hash)
}

// detailCell has the station's time in the detail, since the columns are fixed.
func detailCell(r *api.Record) string {
	detail := string(r.Detail)
	if r.Occurred.IsZero() {
		return detail
	}
	detail = strings.TrimPrefix(detail, "{")
	if detail != "}" {
		detail = "," + detail
	}
	return `{"occurred":"` + r.Occurred.UTC().Format(time.RFC3339Nano) + `"` + detail
}

// Session adds a login session.
func (e *Export) Session(s *api.SessionSummary) error {
	e.rows++
	switch {
	case e.report != nil:
		e.report.session(s)
		return nil
	case e.table == nil:
		return e.line(JSON(*s))
	}
	e.cells = append(e.cells[:0], cell{text: s.User}, cell{time: s.Login}, cell{time: s.Logout})
	return e.row(s.Ended, s.IP, s.Station, strings.Join(s.Applications, "; "), strings.Join(s.Objects, "; "), s.Session, s.UserID)
}

func (e *Export) line(line []byte) error {
	_, _ = e.out.Write(line)
	return e.out.WriteByte('\n')
}

func (e *Export) row(texts ...string) error {
	for _, text := range texts {
		e.cells = append(e.cells, cell{text: text})
	}
	return e.table.row(e.cells)
}

// Close ends the file, and returns all about it but its signature.
func (e *Export) Close() (api.AuditFile, error) {
	file := api.AuditFile{Rows: e.rows}
	if e.report != nil {
		file.Unlisted = e.rows - e.report.listed
		e.report.write(e.out)
	}
	if e.table != nil {
		if err := e.table.close(); err != nil {
			return file, err
		}
	}
	return file, e.out.Flush()
}

// maxCell is within the 32,767 characters of a spreadsheet's cell. What
// overflows one in a CSV file would be read as further cells, formulas included.
const maxCell = 32_000

// clipped returns text with its control characters made visible, and says so if
// it had to be cut to about limit bytes.
func clipped(text string, limit int) string {
	text = plain.Line(text)
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + "… (cut short; whole in the JSON lines)"
}
