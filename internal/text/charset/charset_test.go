package charset_test

import (
	"testing"

	"github.com/icp/icp/internal/text/charset"
)

func TestWhatIsTypedIsEncoded(t *testing.T) {
	for _, c := range []struct{ name, typed, want string }{
		{"GBK", "a工\r", "a\xb9\xa4\r"}, {"cp936", "工", "\xb9\xa4"}, {"Shift-JIS", "表", "\x95\x5c"}, {"Latin-1", "à工", "\xe0?"},
		{"iso-8859-1", "\x1b[M #\xe9", "\x1b[M #\xe9"}, {"cp437", "é─", "\x82\xc4"}, {"IBM865", "ø", "\x9b"}, {"866", "Я", "\x9f"},
	} {
		enc, ok := charset.OfTerminal(c.name)
		if !ok || enc == nil {
			t.Fatalf("%s is not known", c.name)
		}
		if got := string(charset.Encode(enc, []byte(c.typed))); got != c.want {
			t.Errorf("in %s, %q is typed as %q, want %q", c.name, c.typed, got, c.want)
		}
	}
}

func TestSomeNamesNeedNoEncodingAndSomeSuitNoTerminal(t *testing.T) {
	for name, want := range map[string]bool{"": true, "UTF-8": true, "utf8": true, "utf-16": false, "iso-2022-jp": false, "iso-2022-kr": false, "klingon": false} {
		if enc, ok := charset.OfTerminal(name); enc != nil || ok != want {
			t.Errorf("%q gives %v, %v", name, enc, ok)
		}
	}
}
