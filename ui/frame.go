package ui

import (
	"cmp"
	"slices"
	"strings"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ui/internal/operator"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/widget"
)

// frame is where the parts around a screen were last drawn, for the mouse.
type frame struct {
	body, footer int // first lines
	buttons      []button
}

func (m *model) View() tea.View {
	var p widget.Picture
	switch t, ok := m.front.Top().(*operator.Terminal); {
	case m.closing: // a console has no second screen, and would go on showing the last picture
	case ok:
		p = t.View(m.width, m.height)
	default:
		p = m.drawFramed()
	}
	v := tea.NewView(strings.Join(p.Lines, "\n"))
	if hasFewGlyphs() {
		v.Content = toCodePage437.Replace(v.Content)
	}
	v.AltScreen = true
	if !p.KeepMouse {
		v.MouseMode = tea.MouseModeCellMotion
	}
	if c := p.Cursor; c != nil && c.X < m.width && c.Y < m.height {
		v.Cursor = c
	}
	return v
}

// drawFramed draws the header, the banners, the top screen, the status line and the footer.
func (m *model) drawFramed() widget.Picture {
	s := m.front
	banners := s.workspace.Banners()
	if m.signingInOffline() {
		banners = []string{offlineSignIn}
	}
	lines := append([]string{m.drawHeader()}, widget.DrawBanners(banners, m.width, m.height/6)...)
	// The footer's room is fixed, so that the screen above does not jump.
	footerRoom := min(1+m.height/16, 2)
	footer, buttons := drawFooter(m.bindings(), m.width, footerRoom)
	status := widget.Indent(1, s.Status.Style.Wrap(s.Status.Text, m.width-2))
	status = status[:min(len(status), m.height/4+1)]
	m.frame = frame{body: len(lines), footer: m.height - len(footer), buttons: buttons}

	p := s.Top().View(m.width, max(m.height-len(lines)-max(footerRoom+1, len(footer)+len(status)), 1))
	if p.Cursor != nil {
		p.Cursor = tea.NewCursor(p.Cursor.X, p.Cursor.Y+len(lines))
	}
	lines = slices.Concat(widget.FitHeight(append(lines, p.Lines...), max(m.frame.footer-len(status), 2)), status, footer)
	p.Lines = widget.Map(widget.FitHeight(lines, m.height), func(line string) string { return ansi.Truncate(line, m.width, "") })
	return p
}

// drawHeader says where in the panel this is, who is signed in, and to what.
func (m *model) drawHeader() string {
	s := m.front
	who := []string{s.Info.User, cmp.Or(s.Info.Station, m.welcome.Station), phrase.If(m.plant.Where != s.Info.Station, m.plant.Where)}
	if m.width >= 100 && s.Info.FullName != "" {
		who[0] = s.Info.FullName + " (" + s.Info.User + ")"
	}
	who = widget.Map(slices.DeleteFunc(who, func(part string) bool { return part == "" }), plain.Line)
	for len(who) > 1 && ansi.StringWidth(strings.Join(who, " · ")) > m.width*3/5 {
		who = who[:len(who)-1]
	}
	right := " " + ansi.Truncate(strings.Join(who, " · "), m.width*3/5, "…") + " "
	if s.WorksOffline() || m.signingInOffline() {
		right = " OFFLINE │" + right
	}
	if step := m.loop.Spinner(); step > 0 {
		right = " working" + widget.Fit(strings.Repeat(".", step%4), 3) + right
	}

	trail := slices.DeleteFunc(widget.Map(s.Screens(), widget.Screen.Title), func(title string) bool { return title == "" })
	if len(trail) > 1 {
		trail = trail[1:]
	}
	left := func() string { return " icp │ " + plain.Line(strings.Join(trail, " › ")) }
	for len(trail) > 1 && ansi.StringWidth(left()+right) > m.width {
		trail = trail[1:]
	}
	return widget.Selected.Paint(widget.Spread(left(), right, m.width))
}
