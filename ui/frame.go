package ui

import (
	"cmp"
	"slices"
	"strings"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/icp/icp/internal/text/plain"
)

// frame is where the parts around a screen were last drawn, for the mouse.
type frame struct {
	body, footer int // first lines
	buttons      []button
}

func (m *model) View() tea.View {
	var p picture
	switch t, ok := m.front.top().(*terminal); {
	case m.closing: // a console has no second screen, and would go on showing the last picture
	case ok:
		p = t.view(m.width, m.height)
	default:
		p = m.drawFramed()
	}
	v := tea.NewView(strings.Join(p.lines, "\n"))
	if hasFewGlyphs() {
		v.Content = toCodePage437.Replace(v.Content)
	}
	v.AltScreen = true
	if !p.keepMouse {
		v.MouseMode = tea.MouseModeCellMotion
	}
	if c := p.cursor; c != nil && c.X < m.width && c.Y < m.height {
		v.Cursor = c
	}
	return v
}

// drawFramed draws the header, the banners, the top screen, the status line and the footer.
func (m *model) drawFramed() picture {
	s := m.front
	lines := append([]string{m.drawHeader()}, drawBanners(slices.Concat(emergencyBanner(s), s.alerts(), s.session.Warnings), m.width, m.height/6)...)
	// The footer's room is fixed, so that the screen above does not jump.
	footerRoom := min(1+m.height/16, 2)
	footer, buttons := drawFooter(m.table(), m.width, footerRoom)
	status := indent(1, s.status.tone.wrap(s.status.text, m.width-2))
	status = status[:min(len(status), m.height/4+1)]
	m.frame = frame{body: len(lines), footer: m.height - len(footer), buttons: buttons}

	p := s.top().view(m.width, max(m.height-len(lines)-max(footerRoom+1, len(footer)+len(status)), 1))
	if p.cursor != nil {
		p.cursor = tea.NewCursor(p.cursor.X, p.cursor.Y+len(lines))
	}
	lines = slices.Concat(exactly(append(lines, p.lines...), max(m.frame.footer-len(status), 2)), status, footer)
	p.lines = each(exactly(lines, m.height), func(line string) string { return ansi.Truncate(line, m.width, "") })
	return p
}

// drawHeader says where in the panel this is, who is signed in, and to what.
func (m *model) drawHeader() string {
	s := m.front
	who := []string{s.session.User, cmp.Or(s.session.Station, m.welcome.Station), only(m.plant.Where != s.session.Station, m.plant.Where)}
	if m.width >= 100 && s.session.FullName != "" {
		who[0] = s.session.FullName + " (" + s.session.User + ")"
	}
	who = each(slices.DeleteFunc(who, func(part string) bool { return part == "" }), plain.Line)
	for len(who) > 1 && ansi.StringWidth(strings.Join(who, " · ")) > m.width*3/5 {
		who = who[:len(who)-1]
	}
	right := " " + ansi.Truncate(strings.Join(who, " · "), m.width*3/5, "…") + " "
	if mark := s.offlineMark(); mark != "" {
		right = " " + mark + " │" + right
	}
	if m.spinner > 1 && s.busy > 0 {
		right = " working" + fit(strings.Repeat(".", m.spinner%4), 3) + right
	}

	trail := slices.DeleteFunc(each(s.stack, screen.title), func(title string) bool { return title == "" })
	if len(trail) > 1 {
		trail = trail[1:]
	}
	left := func() string { return " icp │ " + plain.Line(strings.Join(trail, " › ")) }
	for len(trail) > 1 && ansi.StringWidth(left()+right) > m.width {
		trail = trail[1:]
	}
	return selected.paint(spread(left(), right, m.width))
}

// offlineMark is for the header.
func (s *seat) offlineMark() string {
	return only(s.worksOffline() || s == s.panel.lobby && s.panel.welcome.Offline, "OFFLINE")
}
