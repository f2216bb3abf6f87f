// Package charset finds code pages by name, and writes text in them. It imports nothing of this project.
package charset

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
)

// Find knows the names that browsers do, and Windows' code page numbers. It returns nil for any other.
// The IANA index would add little, and builds large maps at every start-up.
func Find(name string) encoding.Encoding {
	label := strings.ToLower(strings.TrimSpace(name))
	number := label
	for _, prefix := range []string{"windows", "cp", "ibm", "ms", "-"} {
		number = strings.TrimPrefix(number, prefix)
	}
	switch number {
	case "437":
		return charmap.CodePage437
	case "850":
		return charmap.CodePage850
	case "852":
		return charmap.CodePage852
	case "855":
		return charmap.CodePage855
	case "858":
		return charmap.CodePage858
	case "860":
		return charmap.CodePage860
	case "862":
		return charmap.CodePage862
	case "863":
		return charmap.CodePage863
	case "865":
		return charmap.CodePage865
	case "866":
		return charmap.CodePage866
	case "932":
		label = "shift_jis"
	case "936":
		label = "gbk"
	case "949":
		label = "euc-kr"
	case "950":
		label = "big5"
	case "874", "1250", "1251", "1252", "1253", "1254", "1255", "1256", "1257", "1258":
		label = "windows-" + number
	case "latin-1":
		label = "latin1"
	}
	enc, err := htmlindex.Get(label)
	if err != nil || enc == encoding.Replacement {
		return nil
	}
	return enc
}

// OfTerminal returns the encoding of a terminal, or nil for UTF-8, which no name means too. It reports false for
// a name that is not known, and for an encoding that would take a terminal's own sequences for text.
func OfTerminal(name string) (_ encoding.Encoding, ok bool) {
	enc := Find(name)
	if enc == nil {
		return nil, name == ""
	}
	switch known, _ := htmlindex.Name(enc); known { // the DOS code pages have no name there
	case "utf-8":
		return nil, true
	case "utf-16le", "utf-16be", "iso-2022-jp":
		return nil, false
	}
	return enc, true
}

// Encode converts what is typed. A character that enc lacks becomes a question mark, since the usual
// substitute is Ctrl+Z. Bytes that are not UTF-8, as in old mouse reports, pass as they are.
func Encode(enc encoding.Encoding, typed []byte) (out []byte) {
	encoder := enc.NewEncoder()
	for len(typed) > 0 {
		_, size := utf8.DecodeRune(typed)
		char := typed[:size]
		if size > 1 {
			var err error
			if char, err = encoder.Bytes(char); err != nil {
				char = []byte("?")
			}
		}
		out, typed = append(out, char...), typed[size:]
	}
	return out
}
