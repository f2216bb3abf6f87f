package ui

import (
	"cmp"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
)

// A menu is a seat's first screen: what the user may launch, then the panel's own entries.
type menu struct {
	list[node]
	granted []api.MenuItem
	entered *entry // the entry whose screens are open above the menu
}

// A node is a row of the menu.
type node struct {
	api.MenuItem
	entry *entry
}

// The path of the user's own entries. No application can have this name.
const ownPath = "~"

func appOf(path string) string {
	app, _, _ := strings.Cut(path, "/")
	return app
}

func newMenu(s *seat) *menu {
	m := &menu{}
	m.list = list[node]{
		seat: s, name: "Menu", eager: true,
		columns: []column{{"", 33}, {"", 12}},
		id:      func(n node) string { return n.Path },
		depth:   func(n node) int { return depthOf(n.Path) },
		cells: func(n node) []string {
			return []string{n.Title, cmp.Or(only(s.runningAt(n.Path) != nil, "running"), moduleNote(n.MenuItem))}
		},
		detail: m.describe,
		tone: func(n node) tone {
			if depthOf(n.Path) == 0 {
				return strong
			}
			return normal
		},
	}
	runs := func(n node) bool { return s.runningAt(n.Path) != nil }
	m.actions = []action[node]{
		{keys: "enter", help: "go back to it", when: runs, one: func(n node) { s.runningAt(n.Path).show() }},
		{keys: "enter", help: "launch", when: func(n node) bool { return n.Launchable }, one: func(n node) { s.launch(n.MenuItem) }},
		{keys: "enter", help: "open", when: func(n node) bool { return n.entry != nil }, one: func(n node) { m.enter(n.entry) }},
		{keys: "enter", help: "fold or unfold", one: func(n node) { m.fold(!m.folded[n.Path]) }},
		{keys: "x", help: "stop", when: runs, one: func(n node) { s.runningAt(n.Path).askToStop() }},
		{keys: "n", help: "launch another", when: runs, one: func(n node) { s.launch(n.MenuItem) }, quiet: true},
	}
	return m
}

func (m *menu) bindings() []binding {
	table := m.list.bindings()
	for _, e := range entries() {
		if e.key != "" && !m.searching && e.offeredTo(m.seat) {
			table = append(table, bind(e.key, strings.ToLower(e.title), func() { m.enter(&e) }))
		}
	}
	return table
}

func (m *menu) enter(e *entry) {
	m.entered = e
	e.open(m.seat)
}

// refresh leaves the next choice to start from the whole menu.
func (m *menu) refresh() {
	m.entered = nil
	if m.search != nil {
		m.clearSearch()
	}
}

// follow shows the menu as the ISM now has it, and closes screens that the user has lost the right to.
func (m *menu) follow(items []api.MenuItem) {
	s := m.seat
	wasEmpty := len(m.granted) == 0
	m.granted = items
	m.rebuild()
	if wasEmpty && (len(items) > 0 || m.at == 0) {
		m.toFirstChoice()
	}
	if e := m.entered; e != nil && e.needs != nil && !s.worksOffline() && !s.may(e.needs...) && len(s.stack) > 1 {
		s.close(s.stack[1])
		s.warn("You no longer have the right to “" + e.title + "”.")
	}
}

func (m *menu) rebuild() {
	s := m.seat
	administration := []node{{MenuItem: api.MenuItem{Path: api.BuiltInApp, Title: "Administration"}}}
	own := []node{{MenuItem: api.MenuItem{Path: ownPath, Title: "My session"}}}
	nodes := make([]node, 0, len(m.granted))
	for _, item := range m.granted {
		if item.Path == api.BuiltInApp {
			administration[0].MenuItem = item
		} else if appOf(item.Path) != api.BuiltInApp {
			nodes = append(nodes, node{MenuItem: item})
		}
	}
	for _, e := range entries() {
		group := &administration
		if e.needs == nil {
			group = &own
		}
		if e.offeredTo(s) {
			*group = append(*group, node{api.MenuItem{Path: (*group)[0].Path + "/" + e.title, Title: e.title, Description: e.about}, &e})
		}
	}
	// The menu cannot tell a missing grant from a rule that does not hold just now.
	m.about = only(len(nodes) == 0 && len(administration) == 1,
		"Nothing is open to you at this time and station. If something should be, ask an administrator.")
	if s.worksOffline() {
		m.about = aboutOffline(s)
	}
	if len(administration) > 1 {
		nodes = append(nodes, administration...)
	}
	was, _ := m.current()
	m.show(append(nodes, own...))
	// Left where it is in a shorter menu, the cursor would come to rest on "Sign out".
	if now, _ := m.current(); was.Path != "" && now.Path != was.Path {
		m.toFirstChoice()
	}
}

func (m *menu) toFirstChoice() {
	m.at = max(slices.IndexFunc(m.items, func(n node) bool { return n.Launchable || n.Unavailable || n.entry != nil }), 0)
}

func (m *menu) describe(n node) []fact {
	s := m.seat
	facts := []fact{heading(n.Title), paragraph(n.Description), {}}
	switch {
	case n.Path == ownPath:
		return append(facts, labelled("User", s.session.User), labelled("Name", s.session.FullName), labelled("Roles", s.session.Roles...),
			labelled("Since", s.clock(s.session.Started)), labelled("Station", s.session.Station), labelled("Address", s.session.IP))
	case n.Unavailable && !n.Asking:
		return append(facts, fact{text: moduleDown, tone: warning})
	case !n.Launchable:
		return facts
	}
	if p := s.runningAt(n.Path); p != nil {
		facts = append(facts, fact{text: "Running since " + s.clock(p.Started) + ".", tone: good}, fact{})
	}
	facts = append(facts, fact{text: safeguardsNote(n.Safeguards), tone: warning}, fact{})
	switch n.Mode {
	case api.Window:
		facts = append(facts, aside("Opens in a window of its own."))
	case api.Web:
		facts = append(facts, aside("Opens in the browser."))
	default:
		facts = append(facts, aside("Takes the whole screen. "+keyCap(menuKey)+" comes back here and leaves it running."))
	}
	return append(facts, aside(only(n.Essential, "Essential: only you can stop it.")), fact{}, aside(n.Path))
}

// moduleNote is what the menu says beside an application whose module has not answered.
func moduleNote(item api.MenuItem) string {
	return cmp.Or(only(item.Asking, "asking…"), only(item.Unavailable, "unavailable"))
}

const moduleDown = "Its module, which says what you may use, has not answered. It comes back here by itself. If that takes long, tell an administrator."
