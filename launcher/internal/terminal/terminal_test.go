package terminal

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"
	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
)

func after(width, height int, output string) *Terminal {
	t := New(width, height, io.Discard)
	fmt.Fprint(t, output)
	return t
}

// text joins lines with bars, without their colours and the empty ones at the end.
func text(lines []string) string { return strings.TrimRight(ansi.Strip(strings.Join(lines, "|")), "|") }

func TestOutputIsDrawnAsXtermDrawsIt(t *testing.T) {
	for _, c := range []struct{ name, output, want string }{
		{"text wraps", "abcdefgh", "abcdef|gh"},
		{"a full row does not wrap early", "abcdef\r\ng", "abcdef|g"},
		{"wide text wraps after a full row", "工作票管理", "工作票|管理"},
		{"wide text wraps before the last cell", "a工作票", "a工作|票"},
		{"a colour does not cancel the wrap", "工作票\x1b[31mx", "工作票|x"},
		{"deleting keeps the wide text after it", "a工作\r\x1b[P", "工作"},
		{"half of a wide character does not stay", "工作\x1b[2Gx", " x作"},
		{"a mark joins its letter", "e\u0301x", "e\u0301x"},
		{"a mark joins a wide character", "か\u3099x", "か\u3099x"},
		{"a bad byte takes no text with it", "\xe0 105", "\ufffd 105"},
		{"a title in Chinese leaves nothing", "\x1b]0;工作票\aa", "a"},
		{"insert mode", "abc\r\x1b[4hxy\x1b[4lz", "xyzbc"},
		{"origin mode", "\x1b[2;3r\x1b[?6h\x1b[Ha\x1b[9;2Hb", "|a| b"},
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
		whole, bytewise := after(6, 3, c.output), after(6, 3, "")
		for b := range slices.Chunk([]byte(c.output), 1) {
			_, _ = bytewise.Write(b)
		}
		if text(whole.Rows()) != c.want || text(bytewise.Rows()) != c.want {
			t.Errorf("%s: got %q, and byte by byte %q, want %q", c.name, text(whole.Rows()), text(bytewise.Rows()), c.want)
		}
	}
}

func TestColoursSurviveAndEndWithTheirRow(t *testing.T) {
	got := after(6, 2, "\x1b[38:2::1:2:3ma\x1b[0;48;5;200mb").Rows()
	if want := []string{"\x1b[0;38;2;1;2;3ma\x1b[0;48;5;200mb\x1b[m", ""}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestItClaimsOnlyTheModesThatItHas(t *testing.T) {
	var answers strings.Builder
	fmt.Fprint(New(6, 2, &answers), "\x1b[?2004h\x1b[?2004$p\x1b[?1$p\x1b[?2026$p\x1b]11;?\a\x1b[?u")
	if want := "\x1b[?2004;1$y\x1b[?1;2$y\x1b[?2026;0$y"; answers.String() != want {
		t.Errorf("got %q, want %q", answers.String(), want)
	}
}

func TestNoOutputGrowsItWithoutBound(t *testing.T) {
	term := after(1000, 3, "\x1b]0;"+strings.Repeat("title", 1<<18)+"\a")
	colourful := strings.Repeat("\x1b[38;2;1;2;3;48;2;4;5;6ma\x1b[1;38;2;7;8;9mb", 500)
	for range 300 {
		fmt.Fprint(term, colourful)
	}
	for r := rune(0x4e00); r < 0x4e00+maxClusters+100; r++ {
		fmt.Fprintf(term, "%c\u0301", r)
	}
	size := len(strings.Join(term.History(), ""))
	if size > maxBlocks*blockBytes || len(term.clusters.texts) >= maxClusters || len(term.parser.Data()) > 1 {
		t.Errorf("it holds %d bytes of history, %d clusters and %d bytes of a title", size, len(term.clusters.texts), len(term.parser.Data()))
	}
}

func TestResizingLosesNoText(t *testing.T) {
	line := rapid.StringMatching(`(\x1b\[3[0-7]m|[a-z工é]|e\x{301}){0,30}`)
	testenv.Property(t, func(t *rapid.T) {
		output := strings.Join(rapid.SliceOfN(line, 1, 12).Draw(t, "lines"), "\r\n")
		term, direct := after(9, 4, output), after(70, 4, output)
		for range 3 {
			term.Resize(rapid.IntRange(2, 40).Draw(t, "width"), rapid.IntRange(1, 8).Draw(t, "height"))
		}
		term.Resize(70, 4)
		fmt.Fprint(term, "!") // shows where the cursor is
		fmt.Fprint(direct, "!")
		if got, want := text(append(term.History(), term.Rows()...)), text(append(direct.History(), direct.Rows()...)); got != want {
			t.Fatalf("got  %q\nwant %q", got, want)
		}
	})
}

var colourSequence = regexp.MustCompile("\x1b\\[[0-9;:]*m")

func checkHarmless(t interface{ Fatalf(string, ...any) }, term *Terminal) {
	width, height := term.Size()
	if x, y := term.Cursor(); len(term.Rows()) != height || x < 0 || x >= width || y < 0 || y >= height {
		t.Fatalf("%d rows with the cursor at %d, %d on a screen of %d by %d", len(term.Rows()), x, y, width, height)
	}
	for _, row := range append(term.History(), term.Rows()...) {
		row = colourSequence.ReplaceAllString(row, "")
		if !utf8.ValidString(row) || strings.ContainsFunc(row, unicode.IsControl) || ansi.StringWidth(row) > width {
			t.Fatalf("the row %q is not %d cells of text", row, width)
		}
	}
}

func TestAnyOutputAndResizingLeavesOnlyTextThatFits(t *testing.T) {
	piece := rapid.OneOf(
		rapid.StringMatching(`\x1b\[\??([0-9]{0,2}|999999999999)(;[0-9]{0,2})?[@A-Za-z]`),
		rapid.StringMatching(`\x1b[78DEHMc]|[\r\n\t\x08]{1,3}|[a-z工é\x{301}\x{200d}\x{fe0f}☺👍🏽🇩🇪]{1,9}`),
		rapid.SampledFrom([]string{"\x1b[?1049h", "\x1b[?1049l", "\x1b[4h", "\x1b[?7l", "\x1b[?6h"}),
	)
	testenv.Property(t, func(t *rapid.T) {
		term := after(9, 4, "")
		for range 3 {
			term.Resize(rapid.IntRange(2, 12).Draw(t, "width"), rapid.IntRange(1, 6).Draw(t, "height"))
			fmt.Fprint(term, strings.Join(rapid.SliceOf(piece).Draw(t, "output"), ""))
			checkHarmless(t, term)
		}
	})
}

func FuzzOutput(f *testing.F) {
	f.Add("a\x1b[1;31m工\x1b[2;9r\x1b[99999999b\x1b]8;;\x9b\a\x1b[?1049h\x1b[6n", uint8(0))
	f.Add("\x1b["+strings.Repeat("1;", 99)+"m\xff\xc2\x9b2Je\u0301\x1b[4h\x1b[2@\x1b[?7l作", uint8(200))
	f.Fuzz(func(t *testing.T, output string, size uint8) {
		term := after(9, 4, output)
		checkHarmless(t, term)
		term.Resize(2+int(size%16), 1+int(size/16))
		fmt.Fprint(term, output)
		checkHarmless(t, term)
	})
}

func BenchmarkFlood(b *testing.B) {
	for name, line := range map[string]string{
		"plain":    "2026-12-21 06:00:00 unit 3 active power 182.4 MW, head 96.2 m\r\n",
		"coloured": "\x1b[2m2026-12-21 06:00:00\x1b[m \x1b[32munit 3\x1b[m active power \x1b[1;38;5;208m182.4\x1b[m MW\r\n",
		"Chinese":  "2026-12-21 06:00:00 三号机组 有功功率 182.4 兆瓦，水头 96.2 米\r\n",
	} {
		b.Run(name, func(b *testing.B) {
			term, output := after(80, 24, ""), []byte(line)
			b.SetBytes(int64(len(output)))
			for b.Loop() {
				_, _ = term.Write(output)
			}
		})
	}
}
