package plain_test

import (
	"testing"

	"github.com/icp/icp/internal/text/plain"
)

func TestTextCannotActOnATerminalOrASpreadsheet(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{plain.Line("工作票 é"), "工作票 é"},
		{plain.Line("a\x1b[2J\r\n\x7f"), "a␛[2J␍␊␡"},
		{plain.Line("\u009b\u202e\x9b"), "<U+009B><U+202E>\ufffd"},
		{plain.Lines("a\tb\r\nc\rd"), "a    b\nc␍d"},
		{plain.Cell(" =1+1"), "' =1+1"},
		{plain.Cell("＠x"), "'＠x"},
		{plain.Cell("\t=1"), "␉=1"},
		{plain.Cell(""), ""},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}
