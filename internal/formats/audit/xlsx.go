package audit

import (
	"archive/zip"
	"bufio"
	"cmp"
	"compress/flate"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
)

// sheetRows is the most that a sheet holds, its header included.
const sheetRows = 1 << 20

const (
	xmlTitle      = `<?xml version="1.0" encoding="UTF-8" standalone="yes"?>` + "\n"
	sheetSpace    = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
	packageSpace  = "http://schemas.openxmlformats.org/package/2006/"
	relationSpace = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	sheetMedia    = "application/vnd.openxmlformats-officedocument.spreadsheetml."

	// The styles are, from 0: plain, date and time, header.
	styles = `<styleSheet xmlns="` + sheetSpace + `">` +
		`<numFmts count="1"><numFmt numFmtId="164" formatCode="yyyy\-mm\-dd\ hh:mm:ss"/></numFmts>` +
		`<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>` +
		`<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>` +
		`<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>` +
		`<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>` +
		`<cellXfs count="3"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>` +
		`<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>` +
		`<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>` +
		`<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`
)

// A workbook streams an xlsx file. Excelize would spill a large one to
// temporary files, and so put the trail on the ISM's disk unsealed.
type workbook struct {
	heading Heading
	columns []column
	limit   int // rows of a sheet

	zip    *zip.Writer
	part   *bufio.Writer
	sheets int
	rows   int // of the present sheet
	line   []byte
	err    error
}

func newWorkbook(out io.Writer, h Heading, limit int) *workbook {
	w := &workbook{heading: h, columns: columnsOf(h.Content), limit: limit, zip: zip.NewWriter(out), part: bufio.NewWriterSize(io.Discard, 64<<10)}
	w.zip.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })
	w.begin("_rels/.rels", `<Relationships xmlns="`+packageSpace+`relationships">`+relation("book", "officeDocument", "xl/workbook.xml")+`</Relationships>`)
	w.begin("xl/styles.xml", styles)
	w.beginSheet()
	return w
}

// begin ends the present part of the file, and starts another with text.
func (w *workbook) begin(name, text string) {
	w.err = cmp.Or(w.err, w.part.Flush())
	if w.err != nil {
		return
	}
	var part io.Writer
	part, w.err = w.zip.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: w.heading.Made})
	if w.err == nil {
		w.part.Reset(part)
		_, _ = w.part.WriteString(xmlTitle + text)
	}
}

func (w *workbook) beginSheet() {
	w.sheets, w.rows = w.sheets+1, 0
	widths, header := "", make([]cell, len(w.columns))
	for i, c := range w.columns {
		widths += fmt.Sprintf(`<col min="%d" max="%[1]d" width="%d" customWidth="1"/>`, i+1, c.width)
		header[i].text = c.name
	}
	w.begin(fmt.Sprintf("xl/worksheets/sheet%d.xml", w.sheets), `<worksheet xmlns="`+sheetSpace+`"><sheetViews><sheetView workbookViewId="0">`+
		`<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><cols>`+widths+`</cols><sheetData>`)
	_ = w.row(header)
}

func (w *workbook) endSheet() {
	fmt.Fprintf(w.part, `</sheetData><autoFilter ref="A1:%c%d"/></worksheet>`, 'A'+len(w.columns)-1, w.rows)
}

func (w *workbook) row(cells []cell) error {
	if w.rows == w.limit {
		w.endSheet()
		w.beginSheet()
	}
	w.rows++
	number := strconv.Itoa(w.rows)
	line := append(append(append(w.line[:0], `<row r="`...), number...), `">`...)
	for i, c := range cells {
		if c == (cell{}) {
			continue
		}
		line = append(append(append(line, `<c r="`...), byte('A'+i)), number...)
		switch {
		case !c.time.IsZero():
			line = append(strconv.AppendFloat(append(line, `" s="1"><v>`...), serial(c.time.In(w.heading.Zone)), 'f', -1, 64), "</v></c>"...)
		case c.number != 0:
			line = append(strconv.AppendUint(append(line, `"><v>`...), c.number, 10), "</v></c>"...)
		default:
			if w.rows == 1 {
				line = append(line, `" s="2`...)
			}
			line = append(appendText(append(line, `" t="inlineStr"><is>`...), c.text), "</is></c>"...)
		}
	}
	line = append(line, "</row>"...)
	w.line = line
	_, err := w.part.Write(w.line)
	return cmp.Or(w.err, err)
}

// serial returns what t's clock shows as spreadsheets count it: in days since
// 30 December 1899. They know no zones.
func serial(t time.Time) float64 {
	const day, unixEpoch = 24 * 60 * 60 * 1000, 25569
	_, offset := t.Zone()
	return float64(t.UnixMilli()+int64(offset)*1000)/day + unixEpoch
}

func appendText(line []byte, text string) []byte {
	if needsNoEscape(text) && !strings.Contains(text, "_x") {
		return append(append(append(line, "<t>"...), text...), "</t>"...)
	}
	text = clipped(text, maxCell)
	line = append(line, `<t xml:space="preserve">`...)
	for i, r := range text {
		switch {
		case r == '<' || r == '>' || r == '&':
			line = fmt.Appendf(line, "&#%d;", r)
		case r == '\ufffe' || r == '\uffff': // XML has no way to write them
			line = append(line, "\ufffd"...)
		case r == '_' && strings.HasPrefix(text[i:], "_x") && len(text) > i+6 && text[i+6] == '_': // _x001B_ would be read as an escape
			line = append(line, "_x005F_"...)
		default:
			line = append(line, string(r)...)
		}
	}
	return append(line, "</t>"...)
}

func (w *workbook) close() error {
	w.endSheet()
	var sheets, relations, types strings.Builder
	for n := 1; n <= w.sheets; n++ {
		fmt.Fprintf(&sheets, `<sheet name="%s" sheetId="%d" r:id="sheet%[2]d"/>`, w.sheetName(n), n)
		relations.WriteString(relation(fmt.Sprint("sheet", n), "worksheet", fmt.Sprintf("worksheets/sheet%d.xml", n)))
		types.WriteString(override(fmt.Sprintf("worksheets/sheet%d", n), "worksheet"))
	}
	w.begin("xl/workbook.xml", `<workbook xmlns="`+sheetSpace+`" xmlns:r="`+relationSpace+`"><bookViews><workbookView/></bookViews><sheets>`+sheets.String()+`</sheets></workbook>`)
	w.begin("xl/_rels/workbook.xml.rels", `<Relationships xmlns="`+packageSpace+`relationships">`+relations.String()+relation("styles", "styles", "styles.xml")+`</Relationships>`)
	w.begin("[Content_Types].xml", `<Types xmlns="`+packageSpace+`content-types">`+
		`<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/><Default Extension="xml" ContentType="application/xml"/>`+
		override("workbook", "sheet.main")+override("styles", "styles")+types.String()+`</Types>`)
	return cmp.Or(w.err, w.part.Flush(), w.zip.Close())
}

// sheetName tells the zone of the sheet's times, in the 31 characters that a name may have.
func (w *workbook) sheetName(n int) string {
	name, zone := string(w.heading.Content), w.heading.Zone.String()
	if n > 1 {
		name += " " + strconv.Itoa(n)
	}
	if zone == "Local" {
		zone = w.heading.Made.In(w.heading.Zone).Format("MST")
	}
	return fmt.Sprintf("%s (%.*s)", name, 28-len(name), zone[strings.LastIndexByte(zone, '/')+1:])
}

func relation(id, kind, target string) string {
	return `<Relationship Id="` + id + `" Type="` + relationSpace + "/" + kind + `" Target="` + target + `"/>`
}

func override(part, media string) string {
	return `<Override PartName="/xl/` + part + `.xml" ContentType="` + sheetMedia + media + `+xml"/>`
}
