package audit

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/net/html"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

// typed are names that somebody might give at a sign-in, with what a CSV file
// and an xlsx file should show. Empty is unchanged.
var typed = []struct{ name, csv, xlsx string }{
	{name: "张工"}, {name: "محمد"}, {name: "Müller, \"Jo\""}, {name: "🙂"}, {name: "_x0041_"}, {name: "<script>alert(1)</script>&amp;"},
	{"=1+1", "'=1+1", ""}, {" @SUM(A1)", "' @SUM(A1)", ""}, {"-2+3", "'-2+3", ""},
	{"a;=1+1", "a;'=1+1", ""}, {`a;"=1+1`, `a;'"=1+1`, ""},
	{"a\r\n=1\t\x1b[2J", "a␍␊=1␉␛[2J", "a␍␊=1␉␛[2J"},
}

func heading(content Content, format api.AuditFormat) Heading {
	zone, _ := time.LoadLocation("Asia/Shanghai")
	return Heading{Manifest: Manifest{Content: content, Format: format, Made: noon, By: "<b>", Filter: "user <i>"}, Zone: zone}
}

func exported(t *testing.T, format api.AuditFormat, records ...api.Record) ([]byte, api.AuditFile) {
	t.Helper()
	if records == nil {
		for _, c := range typed {
			detail, _ := json.Marshal(map[string]string{"reason": c.name})
			records = append(records, api.Record{Time: noon.Add(250 * time.Millisecond), Event: "login", Outcome: "failed", User: c.name, Detail: detail})
		}
	}
	var out bytes.Buffer
	var h Head
	e := NewExport(&out, heading(Records, format))
	for _, r := range records {
		line, _ := h.Append(r)
		r, _ = Parse(line)
		if err := e.Record(&r, line); err != nil {
			t.Fatal(err)
		}
	}
	file, err := e.Close()
	if err != nil {
		t.Fatal(err)
	}
	return out.Bytes(), file
}

func rowsOf(t *testing.T, data []byte) [][]string {
	t.Helper()
	rows, err := csv.NewReader(bytes.NewReader(bytes.TrimPrefix(data, []byte("\ufeff")))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func orName(shown, name string) string {
	if shown == "" {
		return name
	}
	return shown
}

func TestCSVHasItsFixedColumnsAndNoFormula(t *testing.T) {
	data, _ := exported(t, api.FormatCSV)
	if !bytes.HasPrefix(data, []byte("\ufeffseq,time,event,outcome,user,user_id,session,launch,station,ip,path,detail,hash\r\n1,2026-12-01T12:00:00.250Z,")) {
		t.Errorf("it begins %.130q", data)
	}
	for i, row := range rowsOf(t, data)[1:] {
		if want := orName(typed[i].csv, typed[i].name); row[4] != want || !json.Valid([]byte(row[11])) {
			t.Errorf("got %q with %s, want %q", row[4], row[11], want)
		}
	}
}

func TestALateRecordKeepsItsTimeAndALongOneFitsACell(t *testing.T) {
	data, _ := exported(t, api.FormatCSV,
		api.Record{Time: noon, Occurred: noon}, api.Record{Occurred: noon, Detail: json.RawMessage(`{"a":1}`)},
		api.Record{Path: strings.Repeat("x", maxCell)}, api.Record{Path: strings.Repeat("x", maxCell+1)}, api.Record{Path: strings.Repeat(";=", maxCell/2)})
	rows := rowsOf(t, data)
	if rows[1][11] != `{"occurred":"2026-12-01T12:00:00Z"}` || rows[2][11] != `{"occurred":"2026-12-01T12:00:00Z","a":1}` {
		t.Errorf("got %s and %s", rows[1][11], rows[2][11])
	}
	for i, row := range rows[3:] {
		if len(row[10]) > 32767 || strings.Contains(row[10], "cut short") != (i > 0) {
			t.Errorf("cell %d has %d bytes", i, len(row[10]))
		}
	}
}

func TestAWorkbookHasRealDatesAFrozenHeaderAndFurtherSheets(t *testing.T) {
	var out bytes.Buffer
	w := newWorkbook(&out, heading(Sessions, api.FormatXLSX), 3)
	for i := range 5 {
		if err := w.row([]cell{{text: fmt.Sprint("00", i)}, {time: noon}, {}, {text: "\uffff"}}); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.close(); err != nil {
		t.Fatal(err)
	}
	book, err := excelize.OpenReader(&out)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, sheet := range book.GetSheetList() {
		rows, _ := book.GetRows(sheet)
		panes, _ := book.GetPanes(sheet)
		raw, _ := book.GetCellValue(sheet, "B2", excelize.Options{RawCellValue: true})
		got = append(got, fmt.Sprintf("%s %d %s %v %.9s %v", sheet, len(rows), rows[0][1], rows[1][:2], raw, panes.Freeze && panes.YSplit == 1))
	}
	if want := []string{
		"sessions (Shanghai) 3 login [000 2026-12-01 20:00:00] 46357.833 true",
		"sessions 2 (Shanghai) 3 login [002 2026-12-01 20:00:00] 46357.833 true",
		"sessions 3 (Shanghai) 2 login [004 2026-12-01 20:00:00] 46357.833 true",
	}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestLibreOfficeReadsTheCSVAndTheWorkbookBackUnchanged(t *testing.T) {
	const asUTF8 = "Text - txt - csv (StarCalc):44,34,76" // without its dialog, LibreOffice ignores a byte-order mark
	office, dir := testenv.Program(t, "soffice"), t.TempDir()
	t.Parallel()
	text, _ := exported(t, api.FormatCSV)
	book, _ := exported(t, api.FormatXLSX)
	back := func(name string, data []byte, options ...string) [][]string {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
		cmd := exec.CommandContext(t.Context(), office, append(options, "-env:UserInstallation=file:///"+strings.TrimPrefix(filepath.ToSlash(dir), "/")+"/profile",
			"--headless", "--convert-to", "csv:"+asUTF8, "--outdir", "back", name)...)
		cmd.Dir = dir
		said, _ := cmd.CombinedOutput()
		data, err := os.ReadFile(filepath.Join(dir, "back", strings.TrimSuffix(name, filepath.Ext(name))+".csv"))
		if err != nil {
			t.Fatalf("%v: %s", err, said)
		}
		return rowsOf(t, data)
	}
	want := rowsOf(t, text)
	if got := back("text.csv", text, "--infilter="+asUTF8); !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("the CSV reads as\n%q\nwant\n%q", got, want)
	}
	for i, c := range typed {
		detail, _ := json.Marshal(map[string]string{"reason": c.name})
		want[i+1][1], want[i+1][4], want[i+1][11] = "2026-12-01 20:00:00", orName(c.xlsx, c.name), string(detail)
	}
	if got := back("book.xlsx", book); !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("the workbook reads as\n%q\nwant\n%q", got, want)
	}
}

func TestUsersTextIsOnlyTextInAReport(t *testing.T) {
	elements := func(data []byte) (names []string, text string) {
		page, err := html.Parse(bytes.NewReader(data))
		if err != nil {
			t.Fatal(err)
		}
		for n := range page.Descendants() {
			if n.Type == html.TextNode {
				text += n.Data + "\n"
			} else {
				names = append(names, n.Data)
			}
		}
		slices.Sort(names)
		return slices.Compact(names), text
	}
	harmless, _ := exported(t, api.FormatHTML, api.Record{Time: noon, Event: "login", User: "a"})
	data, _ := exported(t, api.FormatHTML)
	want, _ := elements(harmless)
	got, text := elements(data)
	if !slices.Equal(got, want) || slices.Contains(got, "i") || slices.Contains(got, "script") || !slices.Contains(got, "svg") {
		t.Errorf("the page has the elements %v, want %v", got, want)
	}
	for _, c := range typed {
		if !strings.Contains(text, "\n"+orName(c.xlsx, c.name)+"\n") {
			t.Errorf("the page does not show %q", c.name)
		}
	}
}

func TestAReportSaysWhenItListsLessThanItCounts(t *testing.T) {
	data, file := exported(t, api.FormatHTML, slices.Repeat([]api.Record{{Time: noon}}, reportRows+1)...)
	if file.Rows != reportRows+1 || file.Unlisted != 1 || !bytes.Contains(data, []byte("Only the first 20,000 of 20,001")) {
		t.Errorf("got %+v", file)
	}
}

func TestAnExportOfNothingIsStillAFile(t *testing.T) {
	for format, want := range map[api.AuditFormat]string{api.FormatCSV: "seq,time", api.FormatXLSX: "xl/workbook.xml", api.FormatHTML: "</html>"} {
		if data, file := exported(t, format, []api.Record{}...); file.Rows != 0 || !bytes.Contains(data, []byte(want)) {
			t.Errorf("%s: %+v, %.100q", format, file, data)
		}
	}
}
