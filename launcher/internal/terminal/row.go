package terminal

import "unicode/utf8"

// A cell's character is a rune, a number from firstCluster on, or one of these.
const (
	erased   rune = 0
	wideTail rune = -1 // the second cell of a wide character
)

// A row never has half of a wide character.
type row struct {
	chars []rune
	pens  []pen
	// used is where the cells begin that are erased and have no colour. So a short line costs little on a wide screen.
	used    int
	wrapped bool // its text goes on in the next row
}

func blankRows(width, height int) []*row {
	rows := make([]*row, height)
	for y := range rows {
		rows[y] = &row{chars: make([]rune, width), pens: make([]pen, width)}
	}
	return rows
}

// split makes x a place between two characters, by erasing a wide one that lies across it.
func (r *row) split(x int) {
	if x < r.used && r.chars[x] == wideTail {
		r.chars[x-1], r.chars[x] = erased, erased
		r.pens[x-1], r.pens[x] = r.pens[x-1].forErasing(), r.pens[x].forErasing()
	}
}

// claim prepares the cells from one place up to another for being overwritten.
func (r *row) claim(from, to int) {
	r.split(from)
	r.split(to)
	r.used = max(r.used, to)
}

func (r *row) erase(from, to int, p pen) {
	if to == len(r.chars) {
		r.wrapped = false
	}
	if p == 0 && to >= r.used {
		from = min(from, r.used)
		r.split(from)
		clear(r.chars[from:r.used])
		clear(r.pens[from:r.used])
		r.used = from
		return
	}
	r.claim(from, to)
	r.fill(from, to, p)
}

func (r *row) fill(from, to int, p pen) {
	clear(r.chars[from:to])
	for x := from; x < to; x++ {
		r.pens[x] = p
	}
}

// insert makes room for n cells at x. Those at the end are lost.
func (r *row) insert(x, n int, p pen) {
	width := len(r.chars)
	r.split(x)
	r.split(width - n)
	copy(r.chars[x+n:], r.chars[x:])
	copy(r.pens[x+n:], r.pens[x:])
	r.fill(x, x+n, p)
	r.used = min(max(r.used, x)+n, width)
}

// remove takes n cells out at x.
func (r *row) remove(x, n int, p pen) {
	width := len(r.chars)
	r.split(x)
	r.split(x + n)
	copy(r.chars[x:], r.chars[x+n:])
	copy(r.pens[x:], r.pens[x+n:])
	r.fill(width-n, width, p)
	if p != 0 {
		r.used = width
	}
}

// resize cuts the row, or adds cells to it.
func (r *row) resize(width int) {
	r.split(width)
	chars, pens := make([]rune, width), make([]pen, width)
	copy(chars, r.chars)
	copy(pens, r.pens)
	*r = row{chars: chars, pens: pens, used: min(r.used, width)}
}

// textLength leaves out the erased cells at the end.
func (r *row) textLength() int {
	n := r.used
	for n > 0 && r.chars[n-1] == erased {
		n--
	}
	return n
}

// visibleLength leaves out the cells at the end that show nothing.
func (r *row) visibleLength() int {
	n := r.used
	for n > 0 && r.pens[n-1] == 0 && (r.chars[n-1] == erased || r.chars[n-1] == ' ') {
		n--
	}
	return n
}

// appendCells adds some cells of a row as text and colour sequences. It starts and ends with the default pen.
func (t *Terminal) appendCells(b []byte, r *row, from, to int) []byte {
	var current pen
	pens := r.pens[from:to]
	for x, char := range r.chars[from:to] {
		if pens[x] != current {
			current = pens[x]
			b = current.appendTo(b)
		}
		switch {
		case char == wideTail:
		case char < utf8.RuneSelf:
			b = append(b, byte(max(char, ' ')))
		case char < firstCluster:
			b = utf8.AppendRune(b, char)
		default:
			b = append(b, t.clusters.text(char)...)
		}
	}
	if current != 0 {
		b = pen(0).appendTo(b)
	}
	return b
}
