package operator

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/widget"
)

// hasTab reports whether the status row shows the program. A failure stays there until its user has looked at it.
func (p *program) hasTab() bool { return p.running() && p.Mode == api.Terminal || p.failedUnseen }

// tabs returns the programs of the status row, by their numbers.
func (w *Workspace) tabs() []*program {
	tabs := slices.DeleteFunc(slices.Clone(w.programs), func(p *program) bool { return !p.hasTab() })
	slices.SortFunc(tabs, func(a, b *program) int { return cmp.Compare(a.number, b.number) })
	return tabs
}

// freeNumber returns the lowest that no tab has. A program keeps its number when others end.
func (w *Workspace) freeNumber() int {
	n := 1
	for _, p := range w.tabs() {
		if p.number == n {
			n++
		}
	}
	return n
}

// tabBindings are the digits that go from the menu to a program.
func (w *Workspace) tabBindings() (table []widget.Binding) {
	for _, p := range w.tabs() {
		if p.number <= 9 {
			table = append(table, widget.BindQuiet(strconv.Itoa(p.number), "go to "+plain.Line(p.title), p.show))
		}
	}
	return table
}

func (t *Terminal) switchTo(p *program) {
	if p != t.program {
		t.workspace.Close(t)
		p.show()
	}
}

func (t *Terminal) next() {
	tabs := t.workspace.tabs()
	t.switchTo(tabs[(slices.Index(tabs, t.program)+1)%len(tabs)])
}

// A tabPlace is where a tab was last drawn, for the mouse.
type tabPlace struct {
	*program
	end int
}

func (t *Terminal) clickTab(x int) {
	if i := slices.IndexFunc(t.places, func(tab tabPlace) bool { return x < tab.end }); i >= 0 {
		t.switchTo(t.places[i].program)
	}
}

// drawStatusRow gives the tabs their room first. The other parts go one by one, and the way to the menu goes last.
func (t *Terminal) drawStatusRow(width int) string {
	const shortestTitle, longestTitle = 8, 24
	w, tabs := t.workspace, t.workspace.tabs()
	parts := []string{
		phrase.If(len(tabs) > 1 && !widget.OnLinuxConsole(), "Ctrl+F12 next"), plain.Line(w.Info.User), time.Now().In(w.Zone).Format("15:04"),
		phrase.If(!widget.OnLinuxConsole(), "Shift+F12 lock"), phrase.If(w.WorksOffline() || w.Disconnected, "OFFLINE"),
		phrase.If(len(promptAlerts(w)) > 0, "a request waits"), widget.KeyCap(menuKey) + " menu",
	}
	parts = slices.DeleteFunc(parts, func(part string) bool { return part == "" })
	right := func() string { return " " + strings.Join(parts, " · ") + " " }
	fits := func(titleWidth int) bool { return ansi.StringWidth(t.drawTabs(tabs, titleWidth)+right()) <= width }
	for len(parts) > 1 && !fits(shortestTitle) {
		parts = parts[1:]
	}
	titleWidth := longestTitle
	for titleWidth > 0 && !fits(titleWidth) {
		titleWidth--
	}
	left := ansi.Truncate(t.drawTabs(tabs, titleWidth), max(width-ansi.StringWidth(right()), 0), "")
	return ansi.Truncate(left+widget.Selected.Paint(widget.Spaces(width-ansi.StringWidth(left+right()))+right()), width, "")
}

// drawTabs also notes their places.
func (t *Terminal) drawTabs(tabs []*program, titleWidth int) (row string) {
	t.places = nil
	for _, p := range tabs {
		style, mark := widget.Selected, phrase.If(p == t.program, " ●")
		if p.failedUnseen {
			style, mark = widget.Alarm, " ✗"
		}
		title := phrase.If(titleWidth > 1, " "+ansi.Truncate(plain.Line(p.title), titleWidth, "…"))
		row += style.Paint(" " + strconv.Itoa(p.number) + title + mark + " ")
		t.places = append(t.places, tabPlace{p, ansi.StringWidth(row)})
	}
	return row
}

// howToLock is for whoever has pressed Ctrl+L, and may be about to type their password into the program.
func howToLock() string {
	if widget.OnLinuxConsole() { // which has no Shift+F12
		return "NOT LOCKED: Ctrl+L went to the program. To lock, press F12 and then Ctrl+L."
	}
	return "NOT LOCKED: Ctrl+L went to the program. To lock, press Shift+F12."
}
