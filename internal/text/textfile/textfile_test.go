package textfile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func TestEveryUnicodeFormAndLineEndingReadsAsTheCleanText(t *testing.T) {
	forms := []encoding.Encoding{unicode.UTF8, unicode.UTF8BOM}
	for _, little := range []bool{false, true} {
		order16, order32 := unicode.Endianness(little), utf32.Endianness(little)
		forms = append(forms,
			unicode.UTF16(order16, unicode.UseBOM), unicode.UTF16(order16, unicode.IgnoreBOM),
			utf32.UTF32(order32, utf32.UseBOM), utf32.UTF32(order32, utf32.IgnoreBOM))
	}
	testenv.Property(t, func(t *rapid.T) {
		words := rapid.SliceOfN(rapid.SampledFrom([]string{"a", "é", "一号机", "😀", "\ufffd", "\n"}), 0, 40).Draw(t, "words")
		clean := "name," + strings.Join(words, ",") + "\n"
		saved := strings.ReplaceAll(clean, "\n", rapid.SampledFrom([]string{"\n", "\r\n", "\r"}).Draw(t, "ending"))
		data, err := forms[rapid.IntRange(0, len(forms)-1).Draw(t, "form")].NewEncoder().Bytes([]byte(saved))
		if err != nil {
			t.Fatal(err)
		}
		if rapid.Bool().Draw(t, "ctrl+Z") {
			data = append(data, 0x1a)
		}
		if got, err := Decode(data, ""); got != clean || err != nil {
			t.Fatalf("got %q, %v; want %q", got, err, clean)
		}
	})
}

func TestANamedEncodingIsUsedUnlessTheTextIsMarked(t *testing.T) {
	for _, c := range []struct{ name, data, want string }{
		{"windows-1252", "caf\xe9", "café"},
		{"ISO-8859-1", "caf\xe9", "café"},
		{"1251", "\xe4\xe0", "да"},
		{"cp850", "caf\x82", "café"},
		{"GB2312", "\xb9\xa4", "工"},
		{"cp950", "\xa4\x75", "工"},
		{"Shift_JIS", "\x8d\x48", "工"},
		{"utf-16be", "\x5d\xe5", "工"},
		{"gbk", "\xef\xbb\xbf工", "工"},
	} {
		if got, err := Decode([]byte(c.data), c.name); got != c.want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", c.name, got, err, c.want)
		}
	}
}

func TestUnreadableTextIsRefusedWithItsLine(t *testing.T) {
	for _, c := range []struct {
		data, encoding, want string
		codePage             bool
	}{
		{"a\r\nb\rcaf\xe9\n", "", "f:3: the text is not UTF-8", true},
		{"a\n\x81\x20", "gbk", "f:2: the text is not valid gbk", false},
		{"\xff\xfea\x00\n\x00b", "", "f:2: the text is damaged or cut short", false},
		{"\xff\xfe\x00\xd8a\x00", "", "f:1: the text is damaged or cut short", false},
		{"PK\x03\x04\x14\x00\x00\x00\x08\x00\xff\xfe", "", "f:1: the file is not plain text", false},
		{strings.Repeat("long line\n", 9) + "\x00", "", "f:10: the file is not plain text", false},
		{"a", "klingon", `f: the encoding "klingon" is not known`, false},
	} {
		_, err := Decode([]byte(c.data), c.encoding)
		if err == nil {
			t.Fatalf("%q was accepted", c.data)
		}
		err = In("f", err)
		e := api.AsError(err)
		if !strings.HasPrefix(e.Message, c.want) || e.Code != api.Invalid || e.Hint == "" || errors.Is(err, ErrNotUTF8) != c.codePage {
			t.Errorf("%q: got %+v, want %q", c.data, e, c.want)
		}
	}
}

func TestReadTakesAFileUpToTheLimitAndExplainsOthers(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "f")
	if err := os.WriteFile(path, make([]byte, 1025), 0o600); err != nil {
		t.Fatal(err)
	}
	if data, err := Read(path, 1025); len(data) != 1025 || err != nil {
		t.Errorf("at the limit: %d bytes, %v", len(data), err)
	}
	for path, want := range map[string]string{path: "limit of 1 KiB", dir: "is a folder", path + "x": "there is no file"} {
		if _, err := Read(path, 1024); !api.Is(err, api.Invalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00"), "")
	f.Add([]byte("\xb9\xa4\r\n"), "gbk")
	f.Fuzz(func(t *testing.T, data []byte, name string) {
		text, err := Decode(data, name)
		if err != nil && !api.Is(err, api.Invalid) || !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") {
			t.Fatalf("got %q, %v", text, err)
		}
	})
}
