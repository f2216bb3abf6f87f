package xlsx

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
)

func firstSheet(data []byte) (rows []Row, err error) {
	book, err := Open(data, 1<<20)
	if err != nil {
		return nil, err
	}
	for row, err := range book.Rows(book.Sheets[0]) {
		if err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func TestCellsAreReadAsExcelizeShowsThem(t *testing.T) {
	patterns := []string{"General", "0", "00000", `"E-"0000`, `000\-00`, "[Red]0000;[Blue]0", "yyyy-mm-dd"}
	testenv.Property(t, func(rt *rapid.T) {
		book := excelize.NewFile()
		check := func(err error) {
			if err != nil {
				rt.Fatal(err)
			}
		}
		check(book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: new(rapid.Bool().Draw(rt, "1904"))}))
		for range rapid.IntRange(1, 12).Draw(rt, "cells") {
			cell, err := excelize.CoordinatesToCellName(rapid.IntRange(1, 60).Draw(rt, "column"), rapid.IntRange(1, 5).Draw(rt, "row"))
			check(err)
			code := "General"
			switch rapid.IntRange(0, 2).Draw(rt, "kind") {
			case 0:
				check(book.SetCellStr("Sheet1", cell, rapid.StringOf(rapid.SampledFrom([]rune(" a0_x<&\n张é"))).Draw(rt, "text")))
			case 1:
				check(book.SetCellBool("Sheet1", cell, rapid.Bool().Draw(rt, "flag")))
			case 2:
				check(book.SetCellInt("Sheet1", cell, rapid.Int64Range(100, 90_000).Draw(rt, "number")))
				code = rapid.SampledFrom(patterns).Draw(rt, "format")
			}
			style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &code})
			check(errors.Join(err, book.SetCellStyle("Sheet1", cell, cell, style)))
		}
		saved, err := book.WriteToBuffer()
		check(err)
		shown, err := book.GetRows("Sheet1")
		check(err)
		var want []Row
		for i, cells := range shown {
			if len(cells) > 0 {
				want = append(want, Row{i + 1, cells})
			}
		}
		got, err := firstSheet(saved.Bytes())
		check(err)
		if fmt.Sprintf("%#v", got) != fmt.Sprintf("%#v", want) {
			rt.Fatalf("got  %#v\nwant %#v", got, want)
		}
	})
}

func TestANumberIsADateAPatternOrPlain(t *testing.T) {
	for _, c := range [][3]string{
		{"dd/mm/yyyy", "46054", "2026-02-01"},
		{`[$-804]yyyy"年"m"月"d"日"`, "46054.75", "2026-02-01 18:00:00"},
		{"h:mm AM/PM", "0.25", "06:00:00"},
		{"dd/mm/yyyy", "2958465", "9999-12-31"},
		{"dd/mm/yyyy", "1", "1900-01-01"},
		{"dd/mm/yyyy", "-1", "-1"},
		{`"days"000`, "7", "days007"},
		{"000", "12345", "12345"},
		{"(###) ###-0000", "5550100", "() 555-0100"},
		{"000", "0", "000"},
		{"000", "1.5", "1.5"},
		{"#,##0.00", "1234", "1234"},
		{"General", "1.23456789012E+11", "123456789012"},
		{"General", "0.30000000000000004", "0.3"},
		{"General", "12345678901234567890", "12345678901234567890"},
		{"General", "not a number", "not a number"},
		{`"unclosed`, "7", "7"},
	} {
		if got := parseFormat(c[0]).show(c[1], false); got != c[2] {
			t.Errorf("%s in the format %s gives %q, want %q", c[1], c[0], got, c[2])
		}
	}
	if got := builtInFormat(14).show("44592", true); got != time.Date(2026, 2, 1, 0, 0, 0, 0, time.UTC).Format(time.DateOnly) {
		t.Errorf("counted from 1904, the date is %s", got)
	}
}

// workbook packs one sheet as programs other than Excel do: with prefixes, and absolute links.
func workbook(t testing.TB, rows, texts, code string) []byte {
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for name, text := range map[string]string{
		"xl/workbook.xml": `<x:workbook><x:sheets><x:sheet name="Staff" r:id="a"/></x:sheets></x:workbook>`,
		`xl\_rels\workbook.xml.rels`: `<Relationships><Relationship Id="a" Target="/xl/Sheet.xml"/>
			<Relationship Id="b" Type="x/sharedStrings" Target="texts.xml"/><Relationship Id="c" Type="x/styles" Target="styles.xml"/></Relationships>`,
		"xl/sheet.xml":  "<worksheet><sheetData>" + rows + "</sheetData></worksheet>",
		"xl/texts.xml":  "<sst>" + texts + "</sst>",
		"xl/styles.xml": `<s><numFmts><numFmt numFmtId="200" formatCode="` + code + `"/></numFmts><cellXfs><xf/><xf numFmtId="200"/></cellXfs></s>`,
	} {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: name})
		if err == nil {
			_, err = w.Write([]byte(text))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

const (
	someRows = `<row><c t="s"><v>0</v></c><c/><c t="inlineStr"><is><t>a_x000D_b_x005F_x0041_</t></is></c></row>
		<row r="7"><c r="B7" t="str"><f>A1</f><v>result</v></c><c s="1"><v>7</v></c><c t="d"><v>2026-02-01T00:00:00</v></c></row>`
	someTexts = `<si><r><t>東</t></r> <r><t>京</t></r><rPh><t>トウキョウ</t></rPh></si>`
)

func TestWhatOtherProgramsWriteIsRead(t *testing.T) {
	got, err := firstSheet(workbook(t, someRows, someTexts, "000"))
	want := []Row{{1, []string{"東京", "", "a\rb_x0041_"}}, {7, []string{"", "result", "007", "2026-02-01"}}}
	if err != nil || fmt.Sprintf("%#v", got) != fmt.Sprintf("%#v", want) {
		t.Errorf("got %#v, %v", got, err)
	}
}

func TestASheetThatCannotBeReadWholeIsDamaged(t *testing.T) {
	for rows, sound := range map[string]bool{
		`<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>`: true,
		`<row r="1048577"/>`:                 false,
		`<row><c r="XFE1"/></row>`:           false,
		`<row r="2"/><row r="2"/>`:           false,
		`<row><c r="B1"/><c r="A1"/></row>`:  false,
		`<row><c t="s"><v>1</v></c></row>`:   false,
		`<row><c><v>1</v></c></row><row><c>`: false,
		`<c><v>1</v></c>`:                    false,
	} {
		if _, err := firstSheet(workbook(t, rows, someTexts, "0")); errors.Is(err, ErrDamaged) == sound {
			t.Errorf("%s gives %v", rows, err)
		}
	}
}

func FuzzRowsComeInOrderAndEndWithText(f *testing.F) {
	f.Add(someRows, someTexts, `&quot;E&quot;000\-0`)
	f.Fuzz(func(t *testing.T, rows, texts, code string) {
		got, _ := firstSheet(workbook(t, rows, texts, code))
		for i, row := range got {
			if row.Number < 1 || i > 0 && row.Number <= got[i-1].Number || len(row.Cells) > maxColumns || row.Cells[len(row.Cells)-1] == "" {
				t.Fatalf("row %d is %+v", i, row)
			}
		}
	})
}

func TestHiddenSheetsAndTheActiveOneAreKnown(t *testing.T) {
	book := excelize.NewFile()
	second, err := book.NewSheet("Staff")
	book.SetActiveSheet(second)
	err = errors.Join(err, book.SetSheetVisible("Sheet1", false))
	saved, unsaved := book.WriteToBuffer()
	if err := errors.Join(err, unsaved); err != nil {
		t.Fatal(err)
	}
	got, err := Open(saved.Bytes(), 1<<20)
	if err != nil || got.Active != 1 || !got.Sheets[0].Hidden || slices.ContainsFunc(got.Sheets[1:], func(s Sheet) bool { return s.Hidden || !strings.EqualFold(s.Name, "staff") }) {
		t.Errorf("got %+v, %v", got, err)
	}
}
