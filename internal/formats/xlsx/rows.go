package xlsx

import (
	"encoding/xml"
	"errors"
	"iter"
	"strconv"
	"strings"
)

// The size of a sheet in Excel.
const (
	maxRows    = 1 << 20
	maxColumns = 1 << 14
)

// A Row has its cells up to the last that is not empty.
type Row struct {
	Number int // from 1
	Cells  []string
}

var errEnough = errors.New("enough rows")

// Rows yields a sheet's rows that are not empty, and ends with ErrDamaged if it
// cannot read them all. A formula gives the result that was saved with it.
func (b *Book) Rows(s Sheet) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		var row Row
		var column int // of the next cell
		deliver := func() bool { return row.Cells == nil || yield(row, nil) }
		err := b.read(s.part, func(dec *xml.Decoder, start xml.StartElement) (err error) {
			switch start.Name.Local {
			case "row":
				if !deliver() {
					return errEnough
				}
				column, row.Cells = 0, nil
				row.Number, err = rowNumber(attribute(start, "r"), row.Number)
			case "c":
				column, err = columnOf(attribute(start, "r"), column)
				if err != nil || row.Number == 0 {
					return ErrDamaged
				}
				var text string
				text, err = b.cell(dec, start)
				if text != "" {
					row.Cells = append(append(row.Cells, make([]string, column-len(row.Cells))...), text)
				}
				column++
			case "extLst", "mergeCells":
				err = dec.Skip()
			}
			return err
		})
		if err == nil {
			deliver()
		} else if !errors.Is(err, errEnough) {
			yield(Row{}, ErrDamaged)
		}
	}
}

func attribute(start xml.StartElement, name string) string {
	for _, a := range start.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// rowNumber reads the number of the row after previous, which a file may leave out.
func rowNumber(given string, previous int) (int, error) {
	n := previous + 1
	if given != "" {
		n, _ = strconv.Atoi(given)
	}
	if n <= previous || n > maxRows {
		return 0, ErrDamaged
	}
	return n, nil
}

// columnOf reads a reference such as AB12, which a file may leave out. Columns count from 0.
func columnOf(reference string, next int) (int, error) {
	column := -1
	for _, letter := range strings.ToUpper(strings.TrimRight(reference, "0123456789")) {
		if letter < 'A' || letter > 'Z' || column >= maxColumns {
			return 0, ErrDamaged
		}
		column = 26*(column+1) + int(letter-'A')
	}
	if reference == "" {
		column = next
	}
	if column < next || column >= maxColumns {
		return 0, ErrDamaged
	}
	return column, nil
}

func (b *Book) cell(dec *xml.Decoder, start xml.StartElement) (string, error) {
	value, err := content(dec)
	if err != nil || value == "" {
		return "", err
	}
	switch attribute(start, "t") {
	case "s":
		i, err := strconv.Atoi(strings.TrimSpace(value))
		if err != nil || i < 0 || i >= len(b.texts) {
			return "", ErrDamaged
		}
		return b.texts[i], nil
	case "b":
		return strings.ToUpper(strconv.FormatBool(value == "1" || value == "true")), nil
	case "d":
		return strings.TrimSuffix(strings.TrimSuffix(value, "T00:00:00Z"), "T00:00:00"), nil
	case "", "n":
		var f format
		if style, _ := strconv.Atoi(attribute(start, "s")); style >= 0 && style < len(b.formats) {
			f = b.formats[style]
		}
		return f.show(value, b.from1904), nil
	}
	return value, nil
}

// content consumes an element, and joins the value or the runs of text in it.
func content(dec *xml.Decoder) (string, error) {
	var text strings.Builder
	for depth, wanted := 1, false; depth > 0; {
		token, err := dec.Token()
		switch t := token.(type) {
		case xml.StartElement:
			if t.Name.Local == "rPh" { // how to pronounce the text
				err = dec.Skip()
			} else {
				depth, wanted = depth+1, t.Name.Local == "v" || t.Name.Local == "t"
			}
		case xml.EndElement:
			depth, wanted = depth-1, false
		case xml.CharData:
			if wanted {
				text.Write(t)
			}
		}
		if err != nil {
			return "", err
		}
	}
	return unescape(text.String()), nil
}

// unescape reads _x000D_, which is how a workbook holds what XML cannot.
func unescape(text string) string {
	var out strings.Builder
	for {
		before, after, found := strings.Cut(text, "_x")
		if !found && out.Len() == 0 {
			return text
		}
		out.WriteString(before)
		if !found {
			return out.String()
		}
		code, err := strconv.ParseUint(after[:min(len(after), 4)], 16, 16)
		text = after
		if err != nil || len(after) < 5 || after[4] != '_' {
			out.WriteString("_x")
			continue
		}
		out.WriteRune(rune(code))
		text = after[5:]
	}
}
