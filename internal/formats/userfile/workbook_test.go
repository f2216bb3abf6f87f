package userfile

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAWorkbookIsReadAsShownButItsDatesAsStored(t *testing.T) {
	book := excelize.NewFile()
	must(t, book.SetCellValue("Sheet1", "A1", "How to fill in this form"))
	_, err := book.NewSheet("Staff")
	must(t, err)
	must(t, book.SetCellValue("Staff", "B1", "Staff list"))
	must(t, book.SetSheetRow("Staff", "B3", &[]any{"Login", "Enabled", "Expires", "Badge"}))
	must(t, book.SetSheetRow("Staff", "B5", &[]any{42, false, time.Date(2026, 2, 1, 0, 0, 0, 0, time.UTC), int64(123456789012)}))
	for cell, format := range map[string]string{"B5": "00000", "D5": "dd/mm/yyyy"} {
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &format})
		must(t, err)
		must(t, book.SetCellStyle("Staff", cell, cell, style))
	}
	saved, err := book.WriteToBuffer()
	must(t, err)
	data := saved.String()
	if notes := expect(t, data, Options{}, "00042,locked:true,expires:2026-02-01,attributes:{badge:123456789012}"); !strings.Contains(notes, `"Staff"`) {
		t.Errorf("the notes are %q", notes)
	}
	expectRefusal(t, data, Options{Sheet: "sheet1"}, "holds no users")
	expectRefusal(t, data, Options{Sheet: "Other"}, "It has Sheet1, Staff.")
	expectRefusal(t, data[:len(data)/2], Options{}, "damaged or incomplete")
	expectRefusal(t, data, Options{Map: []string{"Badge=locked"}}, "line 5")
	expectRefusal(t, edited(t, data, `<row r="5"`, "\x01<row"), Options{}, "damaged or incomplete")
}

// edited returns an archive with text replaced in its parts.
func edited(t *testing.T, data, old, replacement string) string {
	in, err := zip.NewReader(strings.NewReader(data), int64(len(data)))
	must(t, err)
	var out strings.Builder
	archive := zip.NewWriter(&out)
	for _, part := range in.File {
		text, err := fs.ReadFile(in, part.Name)
		must(t, err)
		w, err := archive.Create(part.Name)
		must(t, err)
		_, err = strings.NewReplacer(old, replacement).WriteString(w, string(text))
		must(t, err)
	}
	must(t, archive.Close())
	return out.String()
}

func TestAnArchiveThatUnpacksPastTheLimitIsNotUnpacked(t *testing.T) {
	for size, want := range map[uint64]string{MaxSize: "damaged", MaxSize + 1: "more than 256 MiB"} {
		var data bytes.Buffer
		archive := zip.NewWriter(&data)
		_, err := archive.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", Method: zip.Deflate, UncompressedSize64: size})
		must(t, err)
		must(t, archive.Close())
		expectRefusal(t, data.String(), Options{}, want)
	}
}
