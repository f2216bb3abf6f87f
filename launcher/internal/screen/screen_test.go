package screen

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	uv "github.com/charmbracelet/ultraviolet"

	"github.com/icp/icp/launcher/internal/terminal"
)

// A keyboard is a Device whose program reads only when the test does.
type keyboard struct{ *io.PipeWriter }

func (keyboard) Resize(int, int) error { return nil }

func open(t *testing.T, width, height int) (*Screen, io.Reader) {
	typed, w := io.Pipe()
	s := New(width, height, keyboard{w}, func() {})
	t.Cleanup(func() {
		typed.Close()
		s.Close()
	})
	return s, typed
}

func TestTheTranscriptKeepsTheNewestLinesThroughAResize(t *testing.T) {
	s, _ := open(t, 10, 5)
	var want []string
	for i := range terminal.HistoryLines + 100 {
		want = append(want, fmt.Sprint(i))
		fmt.Fprint(s, i, "\r\n")
	}
	s.Resize(8, 3)
	if got, want := s.Transcript(), want[len(want)-terminal.HistoryLines-2:]; !slices.Equal(got, want) {
		t.Errorf("got %d lines from %s to %s, want %d from %s", len(got), got[0], got[len(got)-1], len(want), want[0])
	}
	if got := s.View().Content; got != "10098\n10099\n" {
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
			sent := encode(key, terminal.Modes{})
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
