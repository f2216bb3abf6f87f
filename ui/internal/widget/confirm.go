package ui

import (
	"strings"
	"time"

	"charm.land/lipgloss/v2"
	"github.com/charmbracelet/x/ansi"
)

// A confirm asks before something that cannot be taken back. It starts on No.
type confirm struct {
	seat          *seat
	question, why string
	verb          string
	then          func()
	yes           bool
	opened        time.Time

	buttonsY, left, split, right int // where the buttons were last drawn
}

// doubleClick is how long a new question ignores the mouse.
const doubleClick = 400 * time.Millisecond

// confirm asks a question that names its target. Why says what will happen, and verb labels the button.
func (s *seat) confirm(question, why, verb string, then func()) {
	s.open(&confirm{seat: s, question: question, why: why, verb: verb, then: then, opened: time.Now()})
}

func (c *confirm) title() string { return "" }

func (c *confirm) answer(yes bool) {
	c.seat.close(c)
	if yes {
		c.then()
	}
}

func (c *confirm) bindings() []binding {
	return []binding{
		bind("right left tab shift+tab up down", "other answer", func() { c.yes = !c.yes }),
		bind("enter", "choose", func() { c.answer(c.yes) }),
		bind("y", "yes", func() { c.answer(true) }),
		bind("n esc", "no", func() { c.answer(false) }),
	}
}

func (c *confirm) click(x, y int) {
	if y == c.buttonsY && c.left <= x && x < c.right {
		c.answer(x >= c.split)
	}
}

func (c *confirm) view(width, height int) picture {
	inner := max(min(width-8, 58), 8)
	lines := drawFacts([]fact{{text: c.question, tone: strong}, {}, paragraph(c.why)}, inner)
	no, yes := drawButton("No", !c.yes), drawButton("Yes, "+c.verb, c.yes)
	if room := max(height-4, 1); len(lines) > room {
		lines = append(lines[:room-1], fit(lines[room-1]+" …", inner))
	}
	lines = append(lines, "", no+"  "+yes)
	box := lipgloss.NewStyle().Border(lipgloss.RoundedBorder()).BorderForeground(warning.style().GetForeground()).
		Padding(0, 2).Render(strings.Join(each(lines, func(line string) string { return fit(line, inner) }), "\n"))
	left, top := max(width-inner-6, 0)/2, max(height-len(lines)-2, 0)/3
	c.buttonsY, c.left, c.split = top+len(lines), left+3, left+4+ansi.StringWidth(no)
	c.right = c.split + 1 + ansi.StringWidth(yes)
	return picture{lines: append(make([]string, top), indent(left, strings.Split(box, "\n"))...)}
}

func drawButton(label string, focused bool) string {
	if focused {
		return selected.paint("[› " + label + " ‹]")
	}
	return "[  " + label + "  ]"
}
