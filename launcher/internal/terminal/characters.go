package terminal

import (
	"sync/atomic"
	"unicode"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"
)

// unshown is the width of a character that is dropped.
const unshown = -1

// widths has a page for each 256 characters, made when the first of them is drawn.
var widths [(unicode.MaxRune + 1) / 256]atomic.Pointer[[256]int8]

// widthOf returns the cells that a character takes, as the panel's own drawing counts them. A mark takes none.
func widthOf(r rune) int {
	page := widths[r/256].Load()
	if page == nil {
		page = new([256]int8)
		for i := range page {
			page[i] = measure(r&^255 + rune(i))
		}
		widths[r/256].Store(page)
	}
	return int(page[r%256])
}

func measure(r rune) int8 {
	const joiner, softHyphen = '\u200d', '\u00ad'
	switch {
	// A joiner would draw two cells as one.
	case r == joiner, r == softHyphen, unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp):
		return unshown
	case unicode.In(r, unicode.Mn, unicode.Me):
		return 0
	}
	return int8(min(ansi.StringWidth(string(r)), 2))
}

// lineDrawing is DEC's special set, from the character ` on.
var lineDrawing = []rune("◆▒␉␌␍␊°±␤␋┘┐┌└┼⎺⎻─⎼⎽├┤┴┬│≤≥π≠£·")

// A cluster is a character with its marks. A cell holds its number.
const (
	firstCluster    = unicode.MaxRune + 1
	maxClusters     = 1 << 14
	maxClusterBytes = 32
)

type clusters struct {
	texts   []string
	numbers map[string]rune
	refused int // since the last clean-up
}

func (c *clusters) text(char rune) string {
	if char < firstCluster {
		return string(char)
	}
	return c.texts[char-firstCluster]
}

// number returns false if there is no room for another.
func (c *clusters) number(text string) (rune, bool) {
	char, known := c.numbers[text]
	if known || len(c.texts) == maxClusters {
		return char, known
	}
	if c.numbers == nil {
		c.numbers = map[string]rune{}
	}
	char = firstCluster + rune(len(c.texts))
	c.texts, c.numbers[text] = append(c.texts, text), char
	return char, true
}

// addMark adds a mark to the character before the cursor.
func (t *Terminal) addMark(mark rune) {
	r, x, width := t.rows[t.y], t.x-1, 1
	if x > 0 && r.chars[x] == wideTail {
		x, width = x-1, 2
	}
	if x < 0 {
		return
	}
	text := t.clusters.text(max(r.chars[x], ' ')) + string(mark)
	if len(text) > maxClusterBytes || ansi.StringWidth(text) != width { // as after a mark that asks for a wide emoji
		return
	}
	char, ok := t.clusters.number(text)
	if !ok && t.clusters.refused%maxClusters == 0 {
		t.forgetOldClusters()
		char, ok = t.clusters.number(text)
	}
	if !ok {
		t.clusters.refused++ // a screen full of different ones must not be searched at each mark
		return
	}
	r.chars[x], r.used = char, max(r.used, x+1)
}

// forgetOldClusters keeps those that a screen has.
func (t *Terminal) forgetOldClusters() {
	old := t.clusters
	t.clusters = clusters{}
	t.clusters.takeOver(t.rows, &old)
	t.clusters.takeOver(t.main, &old)
	if len(t.clusters.texts) > maxClusters/2 {
		t.clusters.refused = 1
	}
}

// takeOver gives the clusters in some rows their numbers in c. Those that find no room lose their marks.
func (c *clusters) takeOver(rows []*row, from *clusters) {
	for _, r := range rows {
		for x, char := range r.chars[:r.used] {
			if char < firstCluster {
				continue
			}
			number, ok := c.number(from.text(char))
			if !ok {
				number, _ = utf8.DecodeRuneInString(from.text(char))
			}
			r.chars[x] = number
		}
	}
}
