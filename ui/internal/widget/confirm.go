package widget

import (
	"strings"
	"time"

	"charm.land/lipgloss/v2"
	"github.com/charmbracelet/x/ansi"
)

// A Question asks before something that cannot be taken back. It starts on No.
type Question struct {
	stack         *Stack
	question, why string
	Verb          string
	then          func()
	yes           bool
	Opened        time.Time

	buttonsY, left, split, right int // where the buttons were last drawn
}

// DoubleClick is how long a new question ignores the mouse.
const DoubleClick = 400 * time.Millisecond

// Confirm asks a question that names its target. Why says what will happen, and verb labels the button.
func (s *Stack) Confirm(question, why, verb string, then func()) {
	s.Open(&Question{stack: s, question: question, why: why, Verb: verb, then: then, Opened: time.Now()})
}

// Title is empty, so that the header goes on naming the screen below.
func (c *Question) Title() string { return "" }

func (c *Question) answer(yes bool) {
	c.stack.Close(c)
	if yes {
		c.then()
	}
}

// Bindings returns the keys that choose an answer.
func (c *Question) Bindings() []Binding {
	return []Binding{
		Bind("right left tab shift+tab up down", "other answer", func() { c.yes = !c.yes }),
		Bind("enter", "choose", func() { c.answer(c.yes) }),
		Bind("y", "yes", func() { c.answer(true) }),
		Bind("n esc", "no", func() { c.answer(false) }),
	}
}

// Dismiss answers no. It is for a letter that is no answer: the user is typing a word, and a later y in it is no answer either.
func (c *Question) Dismiss() { c.answer(false) }

// Click answers with the button that was clicked.
func (c *Question) Click(x, y int) {
	if y == c.buttonsY && c.left <= x && x < c.right {
		c.answer(x >= c.split)
	}
}

// View draws the question in a box.
func (c *Question) View(width, height int) Picture {
	inner := max(min(width-8, 58), 8)
	lines := drawBlocks([]Block{{Text: c.question, Style: Strong}, {}, Paragraph(c.why)}, inner)
	no, yes := drawButton("No", !c.yes), drawButton("Yes, "+c.Verb, c.yes)
	if room := max(height-4, 1); len(lines) > room {
		lines = append(lines[:room-1], Fit(lines[room-1]+" …", inner))
	}
	lines = append(lines, "", no+"  "+yes)
	box := lipgloss.NewStyle().Border(lipgloss.RoundedBorder()).BorderForeground(Warning.colors().GetForeground()).
		Padding(0, 2).Render(strings.Join(Map(lines, func(line string) string { return Fit(line, inner) }), "\n"))
	left, top := max(width-inner-6, 0)/2, max(height-len(lines)-2, 0)/3
	c.buttonsY, c.left, c.split = top+len(lines), left+3, left+4+ansi.StringWidth(no)
	c.right = c.split + 1 + ansi.StringWidth(yes)
	return Picture{Lines: append(make([]string, top), Indent(left, strings.Split(box, "\n"))...)}
}

func drawButton(label string, focused bool) string {
	if focused {
		return Selected.Paint("[› " + label + " ‹]")
	}
	return "[  " + label + "  ]"
}
