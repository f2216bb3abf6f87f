package userfile

import (
	"errors"

	"github.com/icp/icp/internal/formats/xlsx"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

func (f *File) parseWorkbook(data []byte, opts Options) error {
	f.Format = formatWorkbook
	book, err := xlsx.Open(data, MaxSize)
	if err == nil {
		err = f.readWorkbook(book, opts)
	}
	switch {
	case errors.Is(err, xlsx.ErrTooLarge):
		return api.Errorf(api.Invalid, "%s unpacks to more than %d MiB", f.Name, MaxSize>>20).
			WithHint("Save the sheet of users alone, as CSV.")
	case errors.Is(err, xlsx.ErrNoWorkbook):
		return api.Errorf(api.Invalid, "%s is an archive or document, but not an Excel workbook", f.Name).
			WithHint("Unpack it, or save it as .xlsx or CSV.")
	case errors.Is(err, xlsx.ErrDamaged):
		return api.Errorf(api.Invalid, "the workbook %s is damaged or incomplete", f.Name).WithHint("Open it and save it again.")
	}
	return err
}

func (f *File) readWorkbook(book *xlsx.Book, opts Options) error {
	for _, sheet := range book.Sheets {
		f.Sheets = append(f.Sheets, sheet.Name)
	}
	sheet, err := f.chooseSheet(book, opts)
	if err != nil {
		return err
	}
	f.Sheet = sheet.Name
	rows, err := f.sheetRows(book, sheet, maxRows+1)
	if err != nil {
		return err
	}
	if len(f.Sheets) > 1 && opts.Sheet == "" {
		f.note("Only the sheet %q was read, of %s.", f.Sheet, listFirst(f.Sheets))
	}
	f.setTable(rows, opts)
	return nil
}

// maxSearched is how many sheets are looked through for users.
const maxSearched = 64

func (f *File) chooseSheet(book *xlsx.Book, opts Options) (xlsx.Sheet, error) {
	if opts.Sheet != "" {
		if i := names.Index(f.Sheets, opts.Sheet); i >= 0 {
			return book.Sheets[i], nil
		}
		return xlsx.Sheet{}, api.Errorf(api.Invalid, "%s has no sheet %q", f.Name, opts.Sheet).WithHint("It has %s.", listFirst(f.Sheets))
	}
	for _, sheet := range book.Sheets[:min(len(book.Sheets), maxSearched)] {
		if sheet.Hidden {
			continue
		}
		top, err := f.sheetRows(book, sheet, headerWithin+1)
		if errors.Is(err, xlsx.ErrDamaged) { // it may be the one with the users
			return sheet, err
		}
		if at, score := findHeader(top, opts); score >= 2*knownHeader && at < len(top)-1 {
			return sheet, nil
		}
	}
	return book.Sheets[book.Active], nil
}

// sheetRows returns up to limit rows that are not empty.
func (f *File) sheetRows(book *xlsx.Book, sheet xlsx.Sheet, limit int) ([]row, error) {
	var rows []row
	var size tally
	for r, err := range book.Rows(sheet) {
		if err != nil {
			return nil, err
		}
		if !trimCells(r.Cells) {
			continue
		}
		rows = append(rows, row{r.Number, r.Cells[:filledWidth(r.Cells)]})
		if err := size.count(f, rows[len(rows)-1]); err != nil {
			return nil, err
		}
		if len(rows) == limit {
			break
		}
	}
	return rows, nil
}
