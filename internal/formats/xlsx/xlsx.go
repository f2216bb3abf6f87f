// Package xlsx reads the cells of an Excel workbook as text.
//
// It stands in for a spreadsheet library, which would add about 3 ms to the time
// of every launch just by being linked. Its tests compare it with one.
//
// The package imports nothing of this project.
package xlsx

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"strings"
)

// The ways in which a file cannot be read.
var (
	ErrDamaged    = errors.New("the workbook is damaged or incomplete")
	ErrNoWorkbook = errors.New("the archive holds no workbook")
	ErrTooLarge   = errors.New("the workbook unpacks to too much")
)

// A Book is an open workbook.
type Book struct {
	Sheets []Sheet // never empty
	Active int     // the sheet that was showing when the book was saved

	parts    map[string]*zip.File // by name, in lower case
	texts    []string             // those that cells share
	formats  []format             // by style
	from1904 bool
}

// A Sheet is one tab of a Book.
type Sheet struct {
	Name   string
	Hidden bool

	part string
}

// Open reads a workbook that unpacks to limit bytes at most. The sizes that an
// archive declares can be believed: reading past one fails.
func Open(data []byte, limit uint64) (*Book, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, ErrDamaged
	}
	b := &Book{parts: map[string]*zip.File{}}
	var size uint64
	var main string
	for _, part := range archive.File {
		size += min(part.UncompressedSize64, limit+1)
		if size > limit {
			return nil, ErrTooLarge
		}
		name := partName("", part.Name)
		b.parts[name] = part
		if path.Base(name) == "workbook.xml" {
			main = name
		}
	}
	if main == "" {
		return nil, ErrNoWorkbook
	}
	if b.load(main) != nil || len(b.Sheets) == 0 {
		return nil, ErrDamaged
	}
	return b, nil
}

// partName resolves a reference made in dir.
func partName(dir, target string) string {
	target = strings.ReplaceAll(target, `\`, "/")
	if !path.IsAbs(target) {
		target = path.Join("/", dir, target)
	}
	return strings.ToLower(target)
}

func (b *Book) load(main string) error {
	var book struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		View struct {
			Active int `xml:"activeTab,attr"`
		} `xml:"bookViews>workbookView"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			Link  string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var related struct {
		Links []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:",attr"`
			Target string `xml:",attr"`
		} `xml:"Relationship"`
	}
	dir := path.Dir(main)
	err := errors.Join(b.decode(main, &book), b.decode(path.Join(dir, "_rels/workbook.xml.rels"), &related))
	byID, byKind := map[string]string{}, map[string]string{}
	for _, link := range related.Links {
		byID[link.ID] = partName(dir, link.Target)
		byKind[path.Base(link.Type)] = byID[link.ID]
	}
	for _, s := range book.Sheets {
		b.Sheets = append(b.Sheets, Sheet{s.Name, s.State != "" && s.State != "visible", byID[s.Link]})
	}
	b.Active, b.from1904 = max(min(book.View.Active, len(b.Sheets)-1), 0), book.Properties.From1904
	return errors.Join(err, b.loadTexts(byKind["sharedStrings"]), b.loadFormats(byKind["styles"]))
}

func (b *Book) loadTexts(part string) error {
	if b.parts[part] == nil {
		return nil // a cell that refers to one is damaged
	}
	return b.read(part, func(dec *xml.Decoder, start xml.StartElement) error {
		if start.Name.Local != "si" {
			return nil
		}
		text, err := content(dec)
		b.texts = append(b.texts, text)
		return err
	})
}

func (b *Book) loadFormats(part string) error {
	if b.parts[part] == nil {
		return nil
	}
	var styles struct {
		Own []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Cells []struct {
			Format int `xml:"numFmtId,attr"`
		} `xml:"cellXfs>xf"`
	}
	err := b.decode(part, &styles)
	own := map[int]format{}
	for _, f := range styles.Own {
		own[f.ID] = parseFormat(f.Code)
	}
	for _, style := range styles.Cells {
		f, found := own[style.Format]
		if !found {
			f = builtInFormat(style.Format)
		}
		b.formats = append(b.formats, f)
	}
	return err
}

// decode fills the struct that into points to from a whole part.
func (b *Book) decode(part string, into any) error {
	return b.read(part, func(dec *xml.Decoder, root xml.StartElement) error { return dec.DecodeElement(into, &root) })
}

// read visits the start of each element of a part that visit has not consumed.
func (b *Book) read(part string, visit func(*xml.Decoder, xml.StartElement) error) error {
	if b.parts[part] == nil {
		return ErrDamaged
	}
	r, err := b.parts[part].Open()
	if err != nil {
		return err
	}
	defer r.Close()
	dec := xml.NewDecoder(r)
	for {
		token, err := dec.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if start, ok := token.(xml.StartElement); ok {
			err = visit(dec, start)
		}
		if err != nil {
			return err
		}
	}
}
