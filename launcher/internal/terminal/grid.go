package terminal

import "slices"

func (t *Terminal) restore(c cursor) {
	t.cursor = c
	t.x, t.y = min(c.x, t.width-1), min(c.y, t.height-1)
}

func (t *Terminal) moveToRow(y int) {
	if t.origin {
		t.y = min(t.top+y, t.bottom)
	} else {
		t.y = min(y, t.height-1)
	}
}

// moveDown moves up if n is negative. It stops at the margin that it moves towards, unless it starts beyond that.
func (t *Terminal) moveDown(n int) {
	first, last := t.top, t.bottom
	if t.y < t.top {
		first = 0
	}
	if t.y > t.bottom {
		last = t.height - 1
	}
	t.x, t.y = min(t.x, t.width-1), min(max(t.y+n, first), last)
}

func (t *Terminal) tab(n int) {
	for n > 0 && t.x < t.width-1 {
		t.x++
		if t.tabs[t.x] {
			n--
		}
	}
}

func (t *Terminal) tabBack(n int) {
	for t.x = min(t.x, t.width-1); n > 0 && t.x > 0; {
		t.x--
		if t.tabs[t.x] {
			n--
		}
	}
}

func (t *Terminal) clearTabs(which int) {
	switch {
	case which == 0 && t.x < t.width:
		t.tabs[t.x] = false
	case which == 3:
		clear(t.tabs)
	}
}

// setMargins takes a negative bottom for the last row.
func (t *Terminal) setMargins(top, bottom int) {
	if bottom < 0 || bottom >= t.height {
		bottom = t.height - 1
	}
	if top < bottom {
		t.top, t.bottom, t.x = top, bottom, 0
		t.moveToRow(0)
	}
}

func (t *Terminal) betweenMargins() bool { return t.top <= t.y && t.y <= t.bottom }

func (t *Terminal) lineFeed(blank pen) {
	if t.y == t.bottom {
		t.scrollOff(1, blank)
	} else {
		t.y = min(t.y+1, t.height-1)
	}
}

// scrollOff scrolls up between the margins. Rows that leave the top of the main screen go into the history.
func (t *Terminal) scrollOff(n int, blank pen) {
	if t.top == 0 {
		t.remember(t.rows[:min(n, t.bottom+1)])
	}
	t.scrollUp(t.top, t.bottom, n, blank)
}

func (t *Terminal) remember(rows []*row) {
	if t.Alternate() {
		return
	}
	t.scrolled += len(rows)
	for _, r := range rows {
		t.scratch = t.appendCells(t.scratch[:0], r, 0, r.textLength())
		t.history.add(t.scratch, r.wrapped)
	}
}

func (t *Terminal) scrollUp(first, last, n int, blank pen) {
	rows := t.rows[first : last+1]
	n = min(n, len(rows))
	t.eraseRows(rows[:n], blank)
	rotate(rows, n)
}

func (t *Terminal) scrollDown(first, last, n int) {
	rows := t.rows[first : last+1]
	n = min(n, len(rows))
	t.eraseRows(rows[len(rows)-n:], t.pen.forErasing())
	rotate(rows, len(rows)-n)
	if first > 0 {
		t.rows[first-1].wrapped = false
	}
}

// rotate moves the first n rows to the end.
func rotate(rows []*row, n int) {
	if n == 1 { // as at each new line
		first := rows[0]
		copy(rows, rows[1:])
		rows[len(rows)-1] = first
		return
	}
	slices.Reverse(rows[:n])
	slices.Reverse(rows[n:])
	slices.Reverse(rows)
}

func (t *Terminal) eraseRows(rows []*row, blank pen) {
	for _, r := range rows {
		r.erase(0, t.width, blank)
	}
}

// eraseLine takes 0 for the part from the cursor on, 1 for that up to it, and 2 for all.
func (t *Terminal) eraseLine(part int) {
	from, to := 0, t.width
	switch {
	case part == 0:
		from = t.x
	case part == 1:
		to = min(t.x+1, t.width)
	case part > 2:
		return
	}
	if from < to {
		t.rows[t.y].erase(from, to, t.pen.forErasing())
	}
	if from == 0 && to == t.width && t.y > 0 {
		t.rows[t.y-1].wrapped = false
	}
}

// eraseScreen is like eraseLine, and takes 3 for the history. A whole screen that is erased can still be scrolled back to.
func (t *Terminal) eraseScreen(part int) {
	switch blank := t.pen.forErasing(); {
	case part == 2, part == 0 && t.x == 0 && t.y == 0:
		t.remember(t.rows[:t.rowsWithText()])
		t.eraseRows(t.rows, blank)
	case part == 0:
		t.eraseLine(0)
		t.eraseRows(t.rows[t.y+1:], blank)
	case part == 1:
		t.eraseLine(1)
		t.eraseRows(t.rows[:t.y], blank)
	case part == 3:
		t.history = history{}
	}
}

func (t *Terminal) rowsWithText() int {
	n := len(t.rows)
	for n > 0 && t.rows[n-1].textLength() == 0 {
		n--
	}
	return n
}

func (t *Terminal) showTestPattern() {
	for _, r := range t.rows {
		for x := range r.chars {
			r.chars[x], r.pens[x] = 'E', 0
		}
		r.used, r.wrapped = t.width, false
	}
	t.x, t.y, t.top, t.bottom = 0, 0, 0, t.height-1
}
