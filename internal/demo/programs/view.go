package programs

import (
	"math"
	"os"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"
	"charm.land/lipgloss/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/text/plain"
)

// Only the terminal's own palette is used, which suits any background.
func good(s string) string   { return lipgloss.NewStyle().Foreground(lipgloss.Green).Render(s) }
func bad(s string) string    { return lipgloss.NewStyle().Foreground(lipgloss.Red).Render(s) }
func warn(s string) string   { return lipgloss.NewStyle().Foreground(lipgloss.Yellow).Render(s) }
func accent(s string) string { return lipgloss.NewStyle().Foreground(lipgloss.Cyan).Render(s) }
func faint(s string) string  { return lipgloss.NewStyle().Faint(true).Render(s) }
func bold(s string) string   { return lipgloss.NewStyle().Bold(true).Render(s) }

type column struct {
	title string
	width int // zero for the one that takes what is left
	right bool
}

func (d *recordScreen[Record]) View() tea.View {
	who := plain.Line(os.Getenv("ICP_USER")) + "  " + d.now.Format(time.TimeOnly) + " "
	bar := lipgloss.NewStyle().Background(lipgloss.Blue).Foreground(lipgloss.BrightWhite).Bold(true)
	lines := []string{bar.Render(fit(" "+d.title, d.width-ansi.StringWidth(who), false) + who), ""}
	body := max(d.height-2, 0)
	lines = append(lines, d.above(d.records, d.now, d.width, body-len(lines))...)
	if len(d.columns) > 0 {
		lines = append(append(lines, ""), d.table(body-len(lines)-1)...)
	}
	lines = append(lines, make([]string, body)...)[:body]

	status, keys := d.status, []string{}
	hint := func(key, label string) { keys = append(keys, accent(key)+" "+faint(label)) }
	if d.withPermission != nil {
		status = bold(d.withPermission.prompt+": ") + plain.Line(string(d.typed)) + "█"
		hint("enter", "save")
		hint("esc", "cancel")
	} else {
		if len(d.columns) > 0 {
			hint("↑↓", "select")
		}
		for _, a := range d.actions {
			hint(a.key, a.label)
		}
		hint("q", "quit")
	}
	wrapped := strings.Split(lipgloss.Wrap(status, max(d.width-2, 1), ""), "\n")
	lines = lines[:max(len(lines)-len(wrapped)+1, 0)]
	for _, line := range append(wrapped, strings.Join(keys, "   ")) {
		lines = append(lines, " "+line)
	}
	for i, line := range lines {
		lines[i] = ansi.Truncate(line, d.width, "")
	}
	view := tea.NewView(strings.Join(lines, "\n"))
	view.AltScreen = true
	return view
}

func (d *recordScreen[Record]) table(height int) []string {
	spare := min(d.width, 120) - 2
	var titles []string
	for _, c := range d.columns {
		spare, titles = spare-c.width-2, append(titles, c.title)
	}
	join := func(cells []string) string {
		for i, c := range d.columns {
			if c.width == 0 {
				c.width = max(spare, 10)
			}
			cells[i] = fit(cells[i], c.width, c.right)
		}
		return strings.Join(cells, "  ")
	}
	heading := join(titles)
	lines := []string{"   " + bold(heading), " " + faint(strings.Repeat("─", ansi.StringWidth(heading)+2))}
	for i := max(d.selected-max(height-3, 0), 0); i < len(d.records); i++ {
		row := join(d.row(d.records[i], d.now))
		if i == d.selected {
			lines = append(lines, " "+lipgloss.NewStyle().Reverse(true).Render("› "+ansi.Strip(row)))
		} else {
			lines = append(lines, "   "+row)
		}
	}
	return lines
}

func fit(s string, width int, right bool) string {
	s = ansi.Truncate(s, max(width, 0), "…")
	padding := strings.Repeat(" ", max(width-ansi.StringWidth(s), 0))
	if right {
		return padding + s
	}
	return s + padding
}

type figure struct{ label, value string }

// cards draws figures side by side.
func cards(width int, figures ...figure) []string {
	card := lipgloss.NewStyle().Border(lipgloss.RoundedBorder()).BorderForeground(lipgloss.BrightBlack).Padding(0, 1)
	boxes, left := []string{" "}, min(width, 120)-2
	for i, f := range figures {
		each := max(left/(len(figures)-i), 8)
		left -= each
		boxes = append(boxes, card.Render(faint(fit(f.label, each-4, false))+"\n"+bold(fit(f.value, each-4, false))))
	}
	return strings.Split(lipgloss.JoinHorizontal(lipgloss.Top, boxes...), "\n")
}

func gauge(share float64, width int) string {
	full := min(max(int(math.Round(share*float64(width))), 0), width)
	return accent(strings.Repeat("━", full)) + faint(strings.Repeat("┄", width-full))
}

func count[Record any](records []Record, matches func(Record) bool) (n int) {
	for _, r := range records {
		if matches(r) {
			n++
		}
	}
	return n
}
