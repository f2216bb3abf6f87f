package textfile

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding"

	"github.com/icp/icp/internal/text/charset"
	"github.com/icp/icp/ism/api"
)

// detect recognises the Unicode forms that a text can show by itself.
func detect(data []byte) (decoder, bool) {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case starts("\xef\xbb\xbf"):
		return decodeUTF8, true
	case starts("\xff\xfe\x00\x00"):
		return wide(4, binary.LittleEndian), true
	case starts("\x00\x00\xfe\xff"):
		return wide(4, binary.BigEndian), true
	case starts("\xff\xfe"):
		return wide(2, binary.LittleEndian), true
	case starts("\xfe\xff"):
		return wide(2, binary.BigEndian), true
	}

	// Without a mark, the ASCII in any file that icp reads (its punctuation
	// and line endings at least) leaves zeros in the high bytes.
	sample := data[:min(len(data), 4096)]
	var zeros [4]int
	for i, b := range sample {
		if b == 0 {
			zeros[i%4]++
		}
	}
	even, odd, quads := zeros[0]+zeros[2], zeros[1]+zeros[3], len(sample)/4
	switch {
	case even+odd == 0 || even+odd < len(sample)/16:
		return nil, false
	case quads > 0 && zeros[3] == quads && zeros[2] > quads/2:
		return wide(4, binary.LittleEndian), true
	case quads > 0 && zeros[0] >= quads && zeros[1] > quads/2:
		return wide(4, binary.BigEndian), true
	case odd > even:
		return wide(2, binary.LittleEndian), true
	}
	return wide(2, binary.BigEndian), true
}

// wide decodes UTF-16 or UTF-32. The decoders of x/text would turn damage
// into U+FFFD, which these forms can also hold on purpose.
func wide(width int, order binary.ByteOrder) decoder {
	return func(data []byte) (string, error) {
		var text strings.Builder
		text.Grow(len(data) / width)
		for len(data) >= width {
			r, n := rune(order.Uint16(data)), width
			if width == 4 {
				r = rune(order.Uint32(data))
			} else if utf16.IsSurrogate(r) && len(data) >= 4 {
				if pair := utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); pair != utf8.RuneError {
					r, n = pair, 4
				}
			}
			if !utf8.ValidRune(r) {
				break
			}
			text.WriteRune(r)
			data = data[n:]
		}
		// DOS tools append their ctrl+Z as one byte, whatever the encoding.
		if len(data) > 0 && string(data) != "\x1a" {
			return text.String(), api.NewError(api.Invalid, "textfile.text_damaged_cut_short",
				"the text is damaged or cut short: it is not valid UTF-%d", width*8).
				WithHint("Check that it is the right file, and save it again with the encoding UTF-8.")
		}
		return text.String(), nil
	}
}

// lookup knows the forms of Unicode, and the code pages of package charset.
func lookup(name string) (decoder, error) {
	switch strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "-", "") {
	case "", "utf8", "65001", "cp65001":
		return decodeUTF8, nil
	case "utf16", "utf16le":
		return wide(2, binary.LittleEndian), nil
	case "utf16be":
		return wide(2, binary.BigEndian), nil
	case "utf32", "utf32le":
		return wide(4, binary.LittleEndian), nil
	case "utf32be":
		return wide(4, binary.BigEndian), nil
	}
	enc := charset.Find(name)
	if enc == nil {
		return nil, api.NewError(api.Invalid, "textfile.encoding_not_known", "the encoding %.40q is not known", name).
			WithHint("Use a name such as utf-8, windows-1252, gb18030, big5 or shift_jis.")
	}
	return codePage(name, enc), nil
}

func codePage(name string, enc encoding.Encoding) decoder {
	return func(data []byte) (string, error) {
		text, err := enc.NewDecoder().Bytes(data)
		good, _, replaced := strings.Cut(string(text), "\ufffd")
		if err != nil || replaced {
			return good, api.NewError(api.Invalid, "textfile.text_not_valid", "the text is not valid %s", name).
				WithHint("Name the encoding that the file was saved in, or save it again as UTF-8.")
		}
		return good, nil
	}
}
