package terminal

import "io"

// Resize changes the size. The lines of the main screen and its history are wrapped again, so no text is lost.
// The alternate screen is only cut, since its program draws it afresh.
func (t *Terminal) Resize(width, height int) {
	if width == t.width && height == t.height {
		return
	}
	if t.Alternate() {
		t.main = t.reflow(t.main, &t.mainCursor, width, height)
		t.cutAlternate(width, height)
	} else {
		t.rows = t.reflow(t.rows, &t.cursor, width, height)
	}
	t.width, t.height, t.top, t.bottom = width, height, 0, height-1
	t.growTabs()
}

func (t *Terminal) cutAlternate(width, height int) {
	above := max(t.y+1-height, 0)
	t.rows = t.rows[above:min(len(t.rows), above+height)]
	for _, r := range t.rows {
		r.resize(width)
	}
	t.rows = append(t.rows, blankRows(width, height-len(t.rows))...)
	t.x, t.y = min(t.x, width-1), t.y-above
}

// reflow writes the history and the main screen to a new terminal, takes over its history, and returns its rows.
func (t *Terminal) reflow(rows []*row, c *cursor, width, height int) []*row {
	to := New(width, height, io.Discard)
	endLine := func(wrapped bool) {
		if !wrapped {
			to.write([]byte("\r\n"))
		}
	}
	for line, wrapped := range t.history.all() {
		to.write(line)
		endLine(wrapped)
	}
	// These count rows from the first of the history.
	firstRow, cursorRow := to.scrolled+to.y, 0
	last := len(rows) - 1
	for last > c.y && rows[last].textLength() == 0 {
		last--
	}
	for y, r := range rows[:last+1] {
		from := 0
		if y == c.y {
			from = c.x
			if from < len(r.chars) && r.chars[from] == wideTail {
				from--
			}
			to.write(t.appendCells(nil, r, 0, from))
			c.x, cursorRow = to.x, to.scrolled+to.y
			if to.x == width && from < r.textLength() { // its character is the first of the next row
				c.x, cursorRow = 0, cursorRow+1
			}
		}
		to.write(t.appendCells(nil, r, from, max(from, r.textLength())))
		endLine(r.wrapped || y == last)
	}
	// A screen with room left keeps its first row. A full one that grows takes lines back from the history.
	if last < len(rows)-1 && firstRow > to.scrolled {
		to.scrollOff(firstRow-to.scrolled, 0)
	}
	c.y = min(max(cursorRow-to.scrolled, 0), height-1)
	if t.Alternate() {
		to.clusters.takeOver(t.rows, &t.clusters)
	}
	t.history, t.clusters = to.history, to.clusters
	return to.rows
}
