package ui

import (
	"cmp"
	"context"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
)

// moduleNote is what the menu says beside an application whose module has not answered.
func moduleNote(item api.MenuItem) string {
	return cmp.Or(only(item.Asking, "asking…"), only(item.Unavailable, "unavailable"))
}

const moduleDown = "Its module, which says what you may use, has not answered. It comes back here by itself. If that takes long, tell an administrator."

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
			{keys: "enter", help: "deliver now", one: s.deliver},
			{keys: "c", help: "new credential", one: s.issueCredential},
			{keys: "s", help: "skip the first", when: waits, one: func(m api.ModuleState) {
				s.confirm("Skip the "+m.Next+" for "+m.Name+"?", "The module will never hear of it. The events after it are then sent.", "skip it",
					func() {
						s.change(tell(api.ModuleSkip, api.ModuleSkipRequest{Name: m.Name, ID: m.NextID}), "Skipped it.")
					})
			}},
		},
	}
}

func (s *seat) deliver(m api.ModuleState) {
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

func (s *seat) issueCredential(m api.ModuleState) {
	s.confirm("Issue a new credential for "+m.Name+"?", "Any that it has stops working at once.", "issue it", func() {
		fetch(s, ask(api.ModuleCredential, api.ModuleCredentialRequest{Name: m.Name}), func(issued api.ModuleToken) {
			s.refresh()
			s.view("Credential of "+m.Name, paragraph("Give this to the module. It is not shown again."), fact{}, fact{text: issued.Token, tone: strong})
		})
	})
}

// withModuleRecords adds to a login session's records what the modules say its user did meanwhile.
func (s *seat) withModuleRecords(user string, load task[[]api.Record]) task[[]api.Record] {
	if !s.session.HasModules {
		return load
	}
	return func(ctx context.Context, c api.Client) ([]api.Record, error) {
		records, err := load(ctx, c)
		if err != nil || len(records) == 0 {
			return records, err
		}
		at := func(t time.Time) api.When { return api.When(t.Format(time.RFC3339)) }
		req := api.ModuleLogRequest{User: user, Since: at(records[0].Time)}
		for _, r := range records {
			if r.Event == api.Logout.Name || req.Until != "" { // a program may outlast its session
				req.Until = at(r.Time.Add(time.Second))
			}
		}
		timelines, err := api.Items(api.ModuleLog.Call(ctx, c, req))
		if err != nil {
			timelines = []api.ModuleTimeline{{Unavailable: err.Error()}} // the trail's own records are still worth showing
		}
		return audit.WithModules(records, user, timelines), nil
	}
}

func (s *seat) moduleRecordFacts(r api.Record) []fact {
	facts := []fact{heading(r.Event + ": " + r.Path), aside("From the module itself. It is not in the audit trail, and no signature covers it."), {}}
	for _, line := range audit.Details(r.Detail) {
		facts = append(facts, paragraph(line))
	}
	return append(facts, fact{}, labelled("Time", s.second(r.Time)))
}
