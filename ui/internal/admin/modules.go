package ui

import (
	"cmp"

	"github.com/icp/icp/ism/api"
)

func modulesList(s *seat) *list[api.ModuleState] {
	waits := func(m api.ModuleState) bool { return m.Waiting > 0 }
	return &list[api.ModuleState]{
		seat: s, name: "Modules", noun: "module", load: askItems(api.ModuleStatus, api.None{}), live: true,
		about:   "Applications that keep their own authorisation.",
		empty:   "No application has a module. Give one its address under Applications.",
		columns: []column{{"Name", 22}, {"Events", 16}, {"Waiting", 11}, {"Lost", 9}, {"Last delivery", 18}},
		id:      func(m api.ModuleState) string { return m.Name },
		cells: func(m api.ModuleState) []string {
			state := cmp.Or(only(m.Failure != "", "not taken"), only(waits(m), "being sent"), "up to date")
			return []string{m.Name, state, number(m.Waiting), number(m.Lost), s.clock(m.Delivered)}
		},
		tone: func(m api.ModuleState) tone {
			if m.Failure != "" {
				return warning
			}
			return normal
		},
		detail: func(m api.ModuleState) []fact {
			return []fact{
				heading(m.Name), {text: only(m.Failure != "", sentence(m.Failure)), tone: warning}, labelled("Address", m.URL),
				labelled("Waiting", number(m.Waiting)+" of at most "+number(m.Limit)), labelled("First", only(waits(m), m.Next+" of "+s.clock(m.Oldest))),
				labelled("Next try", s.second(m.Retry)), labelled("Credential", cmp.Or(s.clock(m.Credential), "none")),
			}
		},
		actions: []action[api.ModuleState]{
			{keys: "enter", help: "deliver now", one: func(m api.ModuleState) { deliver(s, m) }},
			{keys: "c", help: "new credential", one: func(m api.ModuleState) { issueCredential(s, m) }},
			{keys: "s", help: "skip the first", when: waits, one: func(m api.ModuleState) {
				s.confirm("Skip the "+m.Next+" for "+m.Name+"?", "The module will never hear of it. The events after it are then sent.", "skip it",
					func() {
						s.change(tell(api.ModuleSkip, api.ModuleSkipRequest{Name: m.Name, ID: m.NextID}), "Skipped it.")
					})
			}},
		},
	}
}

func deliver(s *seat, m api.ModuleState) {
	start(s, ask(api.ModuleDeliver, api.Named{Name: m.Name}), func(now api.ModuleState, err error) {
		s.refresh()
		switch {
		case err != nil:
			s.fail(err)
		case now.Failure != "":
			s.warn(m.Name + " has not taken its events: " + now.Failure + ".")
		default:
			s.say(m.Name + " has " + count(now.Waiting, "event") + " waiting.")
		}
	})
}

func issueCredential(s *seat, m api.ModuleState) {
	s.confirm("Issue a new credential for "+m.Name+"?", "Any that it has stops working at once.", "issue it", func() {
		fetch(s, ask(api.ModuleCredential, api.ModuleCredentialRequest{Name: m.Name}), func(issued api.ModuleToken) {
			s.refresh()
			s.view("Credential of "+m.Name, paragraph("Give this to the module. It is not shown again."), fact{}, fact{text: issued.Token, tone: strong})
		})
	})
}
