package userfile

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/icp/icp/internal/names"
	"github.com/icp/icp/internal/when"
	"github.com/icp/icp/ism/api"
)

func (f *File) parseWorkbook(data []byte, opts Options) (err error) {
	f.Format = formatWorkbook
	if err := f.checkArchive(data); err != nil {
		return err
	}
	defer func() {
		if recover() != nil { // excelize trusts the indexes in a file
			err = f.damaged()
		}
	}()
	// Equal limits keep the sheets, and the hashes in them, out of temporary files.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{
		UnzipSizeLimit: MaxSize, UnzipXMLSizeLimit: MaxSize, ShortDatePattern: "yyyy-mm-dd",
	})
	if err != nil {
		return f.damaged()
	}
	defer book.Close()

	f.Sheets = book.GetSheetList()
	if f.Sheet, err = f.chooseSheet(book, opts); err != nil {
		return err
	}
	rows, err := f.sheetRows(book, f.Sheet, maxRows+1, false)
	if err != nil {
		return err
	}
	if err := f.respellDates(book, rows); err != nil {
		return err
	}
	if len(f.Sheets) > 1 && opts.Sheet == "" {
		f.note("Only the sheet %q was read, of %s.", f.Sheet, few(f.Sheets))
	}
	f.setTable(rows, opts)
	return nil
}

// checkArchive refuses what is no workbook, or would unpack to too much. The
// sizes that an archive declares can be believed: reading past one fails.
func (f *File) checkArchive(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return f.damaged()
	}
	var size uint64
	for _, part := range archive.File {
		if size += min(part.UncompressedSize64, MaxSize+1); size > MaxSize {
			return api.Errorf(api.Invalid, "%s unpacks to more than %d MiB", f.Name, MaxSize>>20).
				WithHint("Save the sheet of users alone, as CSV.")
		}
	}
	if !slices.ContainsFunc(archive.File, func(part *zip.File) bool { return strings.HasSuffix(part.Name, "workbook.xml") }) {
		return api.Errorf(api.Invalid, "%s is an archive or document, but not an Excel workbook", f.Name).
			WithHint("Unpack it, or save it as .xlsx or CSV.")
	}
	if slices.ContainsFunc(archive.File, brokenSheet) {
		return f.damaged()
	}
	return nil
}

// brokenSheet finds bad XML, which excelize takes for the end of the rows.
func brokenSheet(part *zip.File) bool {
	if !strings.Contains(part.Name, "worksheets/") || !strings.HasSuffix(part.Name, ".xml") {
		return false
	}
	r, err := part.Open()
	if err != nil {
		return true
	}
	defer r.Close()
	for dec := xml.NewDecoder(r); err == nil; {
		_, err = dec.Token()
	}
	return !errors.Is(err, io.EOF)
}

func (f *File) damaged() error {
	return api.Errorf(api.Invalid, "the workbook %s is damaged or incomplete", f.Name).WithHint("Open it and save it again.")
}

func (f *File) chooseSheet(book *excelize.File, opts Options) (string, error) {
	if opts.Sheet != "" {
		if i := names.Index(f.Sheets, opts.Sheet); i >= 0 {
			return f.Sheets[i], nil
		}
		return "", api.Errorf(api.Invalid, "%s has no sheet %q", f.Name, opts.Sheet).WithHint("It has %s.", few(f.Sheets))
	}
	fallback := book.GetSheetName(book.GetActiveSheetIndex())
	for _, sheet := range f.Sheets {
		if visible, _ := book.GetSheetVisible(sheet); !visible {
			continue
		}
		top, _ := f.sheetRows(book, sheet, headerWithin+1, false) // a chart, say, has no rows
		if at, score := findHeader(top, opts); score >= 2*knownHeader && at < len(top)-1 {
			return sheet, nil
		}
	}
	return fallback, nil
}

// sheetRows returns up to limit rows that are not empty, as the sheet shows
// them or, if raw, as it stores them.
func (f *File) sheetRows(book *excelize.File, sheet string, limit int, raw bool) ([]row, error) {
	cursor, err := book.Rows(sheet)
	if err != nil {
		return nil, f.damaged()
	}
	defer cursor.Close()
	var rows []row
	var size tally
	for line := 1; len(rows) < limit && cursor.Next(); line++ {
		cells, err := cursor.Columns(excelize.Options{RawCellValue: raw})
		if err != nil || line > excelize.TotalRows {
			return nil, f.damaged()
		}
		if !tidy(cells) {
			continue
		}
		rows = append(rows, row{line, cells[:filledWidth(cells)]})
		if err := size.count(f, rows[len(rows)-1]); err != nil {
			return nil, err
		}
	}
	if cursor.Error() != nil {
		return nil, f.damaged()
	}
	return rows, nil
}

// respellDates rewrites date cells in ISO form. A sheet may show 01/02/2026, but
// it stores a number, which is not ambiguous. Other cells stay as shown, so
// that a staff number keeps its leading zeros.
func (f *File) respellDates(book *excelize.File, rows []row) error {
	if !slices.ContainsFunc(rows, func(r row) bool { return slices.ContainsFunc(r.cells, showsDate) }) {
		return nil
	}
	stored, err := f.sheetRows(book, f.Sheet, maxRows+1, true)
	if err != nil {
		return err
	}
	props, _ := book.GetWorkbookProps()
	from1904 := props.Date1904 != nil && *props.Date1904
	for _, s := range stored {
		at, found := slices.BinarySearchFunc(rows, s.line, func(r row, line int) int { return r.line - line })
		if !found {
			continue
		}
		for i, shown := range rows[at].cells {
			serial, err := strconv.ParseFloat(s.cell(i), 64)
			if err != nil || !showsDate(shown) {
				continue
			}
			if t, err := excelize.ExcelDateToTime(serial, from1904); err == nil {
				rows[at].cells[i] = strings.TrimSuffix(t.Round(time.Second).Format(time.DateTime), " 00:00:00")
			}
		}
	}
	return nil
}

func showsDate(cell string) bool {
	if len(cell) > 40 || !strings.ContainsAny(cell, "0123456789") || !strings.ContainsAny(cell, "/-. 年") || strings.Contains(cell, "@") {
		return false
	}
	_, dayFirst := when.ISO(api.When(cell), when.DayFirst)
	_, monthFirst := when.ISO(api.When(cell), when.MonthFirst)
	return dayFirst == nil || monthFirst == nil
}
