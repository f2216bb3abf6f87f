package operator

import (
	"cmp"
	"strings"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/widget"
)

// A menu is a user's first screen: what they may launch, then the panel's own entries.
type menu struct {
	widget.List[node]
	workspace *Workspace
	entries   []Entry
	granted   []api.MenuItem
	entered   *Entry // the entry whose screens are open above the menu
}

// A node is a row of the menu.
type node struct {
	api.MenuItem
	entry *Entry
}

// The path of the user's own entries. No application can have this name.
const ownPath = "~"

func newMenu(w *Workspace, entries []Entry) *menu {
	m := &menu{workspace: w, entries: entries}
	m.List = widget.List[node]{
		Stack: w.Stack, Name: "Menu", SearchActs: true,
		Columns: []widget.Column{{Width: 33}, {Width: 12}},
		ID:      func(n node) string { return n.Path },
		Depth:   func(n node) int { return widget.PathDepth(n.Path) },
		Cells: func(n node) []string {
			return []string{n.Title, cmp.Or(w.stateAt(n.Path), moduleNote(n.MenuItem))}
		},
		Detail: m.describe,
		Style: func(n node) widget.Style {
			if widget.PathDepth(n.Path) == 0 {
				return widget.Strong
			}
			return widget.Normal
		},
	}
	runs := func(n node) bool { return w.runningAt(n.Path) != nil }
	m.Actions = []widget.Action[node]{
		{Keys: "enter", Help: "go back to it", When: runs, One: func(n node) { w.runningAt(n.Path).show() }},
		{Keys: "enter", Help: "launch", When: func(n node) bool { return n.Launchable }, One: func(n node) { w.launch(n.MenuItem) }},
		{Keys: "enter", Help: "open", When: func(n node) bool { return n.entry != nil }, One: func(n node) { m.enter(n.entry) }},
		{Keys: "enter", Help: "fold or unfold", One: func(node) { m.ToggleFold() }},
		{Keys: "R", Help: "launch with a reason", When: func(n node) bool { return n.Launchable && n.Approval != "" && !w.WorksOffline() },
			One: func(n node) { launchWithSafeguards(w, n.MenuItem, true) }},
		{Keys: "x", Help: "stop", When: runs, One: func(n node) { w.runningAt(n.Path).askToStop() }},
		{Keys: "n", Help: "launch another", When: runs, One: func(n node) { w.launch(n.MenuItem) }, Quiet: true},
	}
	return m
}

func (m *menu) Bindings() []widget.Binding {
	table := m.List.Bindings()
	if !m.Typing() {
		table = append(table, m.workspace.tabBindings()...)
	}
	for _, e := range m.entries {
		if e.ByKey != nil {
			e.Open = e.ByKey
		}
		if e.Key != "" && !m.Typing() && e.offeredTo(m.workspace.Session) {
			table = append(table, widget.Bind(e.Key, strings.ToLower(e.Title), func() { m.enter(&e) }))
		}
	}
	return table
}

func (m *menu) enter(e *Entry) {
	m.entered = e
	e.Open()
}

// Refresh clears the search, so that the next choice starts from the whole menu.
func (m *menu) Refresh() {
	m.entered = nil
	m.ClearSearch()
}

// update shows the menu as the ISM now has it, and closes screens that the user has lost the right to.
func (m *menu) update(items []api.MenuItem) {
	w := m.workspace
	wasEmpty := len(m.granted) == 0
	m.granted = items
	m.rebuild()
	if wasEmpty && (len(items) > 0 || m.Cursor == 0) {
		m.toFirstChoice()
	}
	if e := m.entered; e != nil && e.Needs != nil && !w.WorksOffline() && !w.May(e.Needs...) && len(w.Screens()) > 1 {
		w.Close(w.Screens()[1])
		w.Warn("You no longer have the right to “" + e.Title + "”.")
	}
}

func (m *menu) rebuild() {
	w := m.workspace
	administration := []node{{MenuItem: api.MenuItem{Path: api.BuiltInApp, Title: "Administration"}}}
	own := []node{{MenuItem: api.MenuItem{Path: ownPath, Title: "My session"}}}
	nodes := make([]node, 0, len(m.granted))
	for _, item := range m.granted {
		if item.Path == api.BuiltInApp {
			administration[0].MenuItem = item
		} else if session.AppOf(item.Path) != api.BuiltInApp {
			nodes = append(nodes, node{MenuItem: item})
		}
	}
	for _, e := range m.entries {
		group := &administration
		if e.Needs == nil {
			group = &own
		}
		if e.offeredTo(w.Session) {
			*group = append(*group, node{api.MenuItem{Path: (*group)[0].Path + "/" + e.Title, Title: e.Title, Description: e.About}, &e})
		}
	}
	// The menu cannot tell a missing grant from a rule that does not hold just now.
	m.About = phrase.If(len(nodes) == 0 && len(administration) == 1,
		"Nothing is open to you at this time and station. If something should be, ask an administrator.")
	if w.WorksOffline() {
		m.About = aboutOffline(w)
	}
	if len(administration) > 1 {
		nodes = append(nodes, administration...)
	}
	was, _ := m.Current()
	m.SetRows(append(nodes, own...))
	// In a shorter menu, the cursor would otherwise end up on "Sign out".
	if now, _ := m.Current(); was.Path != "" && now.Path != was.Path {
		m.toFirstChoice()
	}
}

func (m *menu) toFirstChoice() {
	m.GoToFirst(func(n node) bool { return n.Launchable || n.Unavailable || n.entry != nil })
}

func (m *menu) describe(n node) []widget.Block {
	w := m.workspace
	blocks := []widget.Block{widget.Heading(n.Title), widget.Paragraph(n.Description), {}}
	switch {
	case n.Path == ownPath:
		return append(blocks, widget.Labelled("User", w.Info.User), widget.Labelled("Name", w.Info.FullName), widget.Labelled("Roles", w.Info.Roles...),
			widget.Labelled("Since", w.FormatTime(w.Info.Started)), widget.Labelled("Station", w.Info.Station), widget.Labelled("Address", w.Info.IP))
	case n.Unavailable && !n.Asking:
		return append(blocks, widget.Block{Text: moduleDown, Style: widget.Warning})
	case !n.Launchable:
		return blocks
	}
	if p := w.runningAt(n.Path); p != nil {
		blocks = append(blocks, widget.Block{Text: "Running since " + w.FormatTime(p.Started) + ".", Style: widget.Good}, widget.Block{})
	}
	blocks = append(blocks, widget.Block{Text: safeguardsNote(n.Safeguards), Style: widget.Warning}, widget.Block{})
	switch n.Mode {
	case api.Window:
		blocks = append(blocks, widget.Note("Opens in a window of its own."))
	case api.Web:
		blocks = append(blocks, widget.Note("Opens in the browser."))
	default:
		blocks = append(blocks, widget.Note("Takes the whole screen. "+widget.KeyCap(menuKey)+" comes back here and leaves it running."))
	}
	return append(blocks, widget.Note(phrase.If(n.Essential, "Essential: only you can stop it.")), widget.Block{}, widget.Note(n.Path))
}

// moduleNote is what the menu says beside an application whose module has not answered.
func moduleNote(item api.MenuItem) string {
	return cmp.Or(phrase.If(item.Asking, "asking…"), phrase.If(item.Unavailable, "unavailable"))
}

const moduleDown = "Its module, which says what you may use, has not answered. It comes back here by itself. If that takes long, tell an administrator."
