package screen

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"
	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
)

// A keyboard is a Device whose program reads only when the test does.
type keyboard struct{ *io.PipeWriter }

func (keyboard) Resize(int, int) error { return nil }

func open(t interface{ Cleanup(func()) }, width, height int) (*Screen, io.Reader) {
	typed, w := io.Pipe()
	s := New(width, height, keyboard{w}, func() {})
	t.Cleanup(func() {
		typed.Close()
		s.Close()
	})
	return s, typed
}

func text(s *Screen) string {
	return strings.ReplaceAll(strings.TrimRight(ansi.Strip(s.View().Content), "\n"), "\n", "|")
}

func TestOutputIsDrawnAsXtermDrawsIt(t *testing.T) {
	for _, c := range []struct{ name, output, want string }{
		{"text wraps", "abcdefgh", "abcdef|gh"},
		{"a full row does not wrap early", "abcdef\r\ng", "abcdef|g"},
		{"wide text wraps after a full row", "工作票管理", "工作票|管理"},
		{"wide text wraps before the last cell", "a工作票", "a工作|票"},
		{"a colour does not cancel the wrap", "工作票\x1b[31mx", "工作票|x"},
		{"a full wide row does not wrap early", "工作票\r\nx", "工作票|x"},
		{"a mark joins its letter", "e\u0301x", "e\u0301x"},
		{"insert mode", "abc\r\x1b[4hxy\x1b[4lz", "xyzbc"},
		{"line drawing", "\x1b(0lqk\x1b(Bq", "┌─┐q"},
		{"line drawing by shifts", "\x1b)0q\x0eq\x0fq", "q─q"},
		{"erase above stops at the cursor", "abc\r\ndefg\x1b[2;2H\x1b[1J", "|  fg"},
		{"erasing the history leaves the screen", "abc\x1b[3J", "abc"},
		{"save and restore", "a\x1b[s\r\nbbb\x1b[uc", "ac|bbb"},
		{"next line", "a\x1bEb", "a|b"},
		{"repeat", "─\x1b[3b", "────"},
		{"a count of zero is one", "ab\x1b[0Dc", "ac"},
		{"the old other screen", "main\x1b[?47h\rfull\x1b[?47l", "main"},
		{"a region past the end", "\x1b[2;99ra\r\nb\r\nc\r\nd", "a|c|d"},
		{"titles, links and images leave nothing", "\x1b]0;t\a\x1b]8;;x\x1b\\a\x1b]52;c;eA==\a\x1bPq#0\x1b\\b", "ab"},
	} {
		t.Run(c.name, func(t *testing.T) {
			whole, _ := open(t, 6, 3)
			fmt.Fprint(whole, c.output)
			bytewise, _ := open(t, 6, 3)
			for _, b := range []byte(c.output) {
				fmt.Fprintf(bytewise, "%s", []byte{b})
			}
			if text(whole) != c.want || text(bytewise) != c.want {
				t.Errorf("got %q, and byte by byte %q, want %q", text(whole), text(bytewise), c.want)
			}
		})
	}
}

func TestColoursSurviveAndEndWithTheirRow(t *testing.T) {
	s, _ := open(t, 6, 2)
	fmt.Fprint(s, "\x1b[38:2::1:2:3ma\x1b[0;48;5;200mb")
	if got, want := s.View().Content, "\x1b[38;2;1;2;3ma\x1b[39;48;5;200mb\x1b[m\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestALongRunOnTheOtherScreenKeepsWhatItShows(t *testing.T) {
	s, _ := open(t, 8, 3)
	fmt.Fprint(s, "\x1b[?1049h标题\x1b[2;3r\x1b[3H", strings.Repeat("row\r\n", 20000), "end")
	if got := text(s); got != "标题|row|end" {
		t.Errorf("got %q", got)
	}
}

func TestTheTranscriptKeepsTheNewestLinesThroughAResize(t *testing.T) {
	s, _ := open(t, 10, 5)
	var want []string
	for i := range historyLines + 100 {
		want = append(want, fmt.Sprint(i))
		fmt.Fprint(s, i, "\r\n")
	}
	s.Resize(8, 3)
	if got, want := s.Transcript(), want[len(want)-historyLines-2:]; !slices.Equal(got, want) {
		t.Errorf("got %d lines from %s to %s, want %d from %s", len(got), got[0], got[len(got)-1], len(want), want[0])
	}
	if got := text(s); got != "2098|2099" {
		t.Errorf("the smaller screen shows %q, not the last lines", got)
	}
}

func TestQuestionsAreAnsweredInOrderEvenIfTheProgramReadsLate(t *testing.T) {
	s, typed := open(t, 10, 5)
	fmt.Fprint(s, strings.Repeat("\x1b[2;3H\x1b[6n\x1b[5n", 5000))
	want := strings.Repeat("\x1b[2;3R\x1b[0n", 5000)
	got := make([]byte, len(want))
	if _, err := io.ReadFull(typed, got); err != nil || string(got) != want {
		t.Errorf("got %.40q, %v", got, err)
	}
}

func TestInputIsEncodedAsXtermEncodesIt(t *testing.T) {
	type key = uv.KeyPressEvent
	click := uv.Mouse{X: 2, Y: 200, Button: uv.MouseLeft}
	for _, c := range []struct {
		modes string
		event uv.Event
		want  string
	}{
		{"", key{Code: 'a', Text: "A", Mod: uv.ModShift}, "A"},
		{"", key{Code: 'a', Text: "A", Mod: uv.ModCapsLock}, "A"},
		{"", key{Code: uv.KeyExtended, Text: "工作"}, "工作"},
		{"", key{Code: 'a', Mod: uv.ModAlt | uv.ModShift}, "\x1bA"},
		{"", key{Code: 'c', Mod: uv.ModCtrl | uv.ModNumLock}, "\x03"},
		{"", key{Code: 'с', BaseCode: 'c', Mod: uv.ModCtrl}, "\x03"},
		{"", key{Code: 'q', Text: "@", Mod: uv.ModCtrl | uv.ModAlt}, "@"},
		{"", key{Code: uv.KeySpace, Mod: uv.ModCtrl}, "\x00"},
		{"", key{Code: '/', Mod: uv.ModCtrl}, "\x1f"},
		{"", key{Code: uv.KeyEnter, Mod: uv.ModShift}, "\r"},
		{"", key{Code: uv.KeyKpEnter, Mod: uv.ModNumLock}, "\r"},
		{"", key{Code: uv.KeyBackspace}, "\x7f"},
		{"", key{Code: uv.KeyTab, Mod: uv.ModShift}, "\x1b[Z"},
		{"", key{Code: uv.KeyUp, Mod: uv.ModNumLock}, "\x1b[A"},
		{"\x1b[?1h", key{Code: uv.KeyHome}, "\x1bOH"},
		{"\x1b[?1h", key{Code: uv.KeyRight, Mod: uv.ModCtrl}, "\x1b[1;5C"},
		{"\x1b[?1h\x1bc", key{Code: uv.KeyUp}, "\x1b[A"},
		{"\x1b=", key{Code: uv.KeyKp5}, "\x1bOu"},
		{"\x1b=", key{Code: uv.KeyKp5, Text: "5"}, "5"},
		{"", key{Code: uv.KeyF15}, "\x1b[1;2R"},
		{"", key{Code: uv.KeyLeftShift, Mod: uv.ModShift}, ""},
		{"", uv.KeyReleaseEvent{Code: 'a', Text: "a"}, ""},
		{"", uv.PasteEvent{Content: "a\r\nb\n"}, "a\rb\r"},
		{"\x1b[?2004h", uv.PasteEvent{Content: "a\x1b[201~b"}, "\x1b[200~a[201~b\x1b[201~"},
		{"", uv.MouseClickEvent(click), ""},
		{"\x1b[?1000h", uv.MouseClickEvent(click), "\x1b[M #\xe9"},
		{"\x1b[?1000h", uv.MouseReleaseEvent(click), "\x1b[M##\xe9"},
		{"\x1b[?1000;1006h", uv.MouseMotionEvent(click), ""},
		{"\x1b[?1002;1006h", uv.MouseMotionEvent(click), "\x1b[<32;3;201M"},
		{"\x1b[?1002;1006h", uv.MouseReleaseEvent(click), "\x1b[<0;3;201m"},
		{"", uv.FocusEvent{}, ""},
		{"\x1b[?1004h", uv.BlurEvent{}, "\x1b[O"},
	} {
		s, typed := open(t, 10, 5)
		fmt.Fprint(s, c.modes)
		s.Send(c.event)
		s.Send(key{Code: '.'})
		got := make([]byte, len(c.want)+1)
		if n, _ := io.ReadAtLeast(typed, got, 1); n < len(got) && got[n-1] != '.' {
			_, _ = io.ReadFull(typed, got[n:])
		}
		if string(got) != c.want+"." {
			t.Errorf("after %q, %#v is sent as %q, want %q", c.modes, c.event, got, c.want+".")
		}
	}
}

func TestEverySpecialKeyDecodesToItselfWithEveryModifier(t *testing.T) {
	codes := []rune{uv.KeyUp, uv.KeyDown, uv.KeyLeft, uv.KeyRight, uv.KeyHome, uv.KeyEnd, uv.KeyPgUp, uv.KeyPgDown, uv.KeyInsert, uv.KeyDelete}
	for code := uv.KeyF1; code <= uv.KeyF12; code++ {
		codes = append(codes, code)
	}
	for _, code := range codes {
		for mod := range (uv.ModShift | uv.ModAlt | uv.ModCtrl) + 1 {
			key := uv.KeyPressEvent{Code: code, Mod: mod}
			sent := encode(key, nil)
			_, got := new(uv.EventDecoder).Decode([]byte(sent))
			if both, ambiguous := got.(uv.MultiEvent); ambiguous { // F3 looks like a cursor report
				got = both[0]
			}
			if got != key {
				t.Errorf("%v is sent as %q, which reads as %v", key, sent, got)
			}
		}
	}
}

var colour = regexp.MustCompile("\x1b\\[[0-9;:]*m")

func checkHarmless(t interface{ Fatalf(string, ...any) }, view View, width, height int) {
	rows := strings.Split(colour.ReplaceAllString(view.Content, ""), "\n")
	if len(rows) != height || view.Cursor != nil && !uv.Pos(view.Cursor.X, view.Cursor.Y).In(uv.Rect(0, 0, width, height)) {
		t.Fatalf("%d rows with the cursor at %v on a screen of %d by %d", len(rows), view.Cursor, width, height)
	}
	for _, row := range rows {
		if !utf8.ValidString(row) || strings.ContainsFunc(row, unicode.IsControl) || ansi.StringWidth(row) > width {
			t.Fatalf("the row %q is not %d cells of text", row, width)
		}
	}
}

func TestAnyOutputAndResizingLeavesOnlyTextThatFits(t *testing.T) {
	piece := rapid.OneOf(
		rapid.StringMatching(`\x1b\[\??([0-9]{0,2}|999999999999)(;[0-9]{0,2})?[@A-Za-z]`),
		rapid.StringMatching(`\x1b[78DEHMc]|[\r\n\t\x08]{1,3}|[a-z工é\x{301}]{1,9}`),
		rapid.SampledFrom([]string{"\x1b[?1049h", "\x1b[?1049l", "\x1b[4h", "\x1b[?7l", "\x1b[?6h"}),
	)
	testenv.Property(t, func(t *rapid.T) {
		s, _ := open(t, 9, 4)
		for range 3 {
			width, height := rapid.IntRange(2, 12).Draw(t, "width"), rapid.IntRange(1, 6).Draw(t, "height")
			s.Resize(width, height)
			fmt.Fprint(s, strings.Join(rapid.SliceOf(piece).Draw(t, "output"), ""))
			checkHarmless(t, s.View(), width, height)
		}
	})
}

func FuzzOutput(f *testing.F) {
	f.Add([]byte("a\x1b[1;31m工\x1b[2;9r\x1b[99999999b\x1b]8;;\x9b\a\x1b[?1049h\x1b[6n"))
	f.Add([]byte("\x1b[" + strings.Repeat("1;", 99) + "m\xff\xc2\x9b2J"))
	f.Fuzz(func(t *testing.T, output []byte) {
		s, _ := open(t, 9, 4)
		fmt.Fprintf(s, "%s", output)
		checkHarmless(t, s.View(), 9, 4)
	})
}

func BenchmarkScrollingText(b *testing.B) {
	s, _ := open(b, 80, 24)
	line := []byte("2026-12-21 06:00:00 \x1b[32munit 3\x1b[m active power 182.4 MW, head 96.2 m\r\n")
	b.SetBytes(int64(len(line)))
	for b.Loop() {
		_, _ = s.Write(line)
	}
}
