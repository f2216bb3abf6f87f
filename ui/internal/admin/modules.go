package admin

import (
	"cmp"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// Modules lists the modules, and whether their events reach them.
func Modules(s *session.Session) *widget.List[api.ModuleState] {
	waits := func(m api.ModuleState) bool { return m.Waiting > 0 }
	return &widget.List[api.ModuleState]{
		Stack: s.Stack, Name: "Modules", Noun: "module", Load: task.Items(api.ModuleStatus, api.None{}), Live: true,
		About:   "Applications that keep their own authorisation.",
		Empty:   "No application has a module. Give one its address under Applications.",
		Columns: []widget.Column{{Title: "Name", Width: 22}, {Title: "Events", Width: 16}, {Title: "Waiting", Width: 11}, {Title: "Lost", Width: 9}, {Title: "Last delivery", Width: 18}},
		ID:      func(m api.ModuleState) string { return m.Name },
		Cells: func(m api.ModuleState) []string {
			state := cmp.Or(phrase.If(m.Failure != "", "not taken"), phrase.If(waits(m), "being sent"), "up to date")
			return []string{m.Name, state, phrase.Number(m.Waiting), phrase.Number(m.Lost), s.FormatTime(m.Delivered)}
		},
		Style: func(m api.ModuleState) widget.Style {
			if m.Failure != "" {
				return widget.Warning
			}
			return widget.Normal
		},
		Detail: func(m api.ModuleState) []widget.Block {
			return []widget.Block{
				widget.Heading(m.Name), {Text: phrase.If(m.Failure != "", phrase.Sentence(m.Failure)), Style: widget.Warning}, widget.Labelled("Address", m.URL),
				widget.Labelled("Waiting", phrase.Number(m.Waiting)+" of at most "+phrase.Number(m.Limit)), widget.Labelled("First", phrase.If(waits(m), m.Next+" of "+s.FormatTime(m.Oldest))),
				widget.Labelled("Next try", s.FormatSeconds(m.Retry)), widget.Labelled("Credential", cmp.Or(s.FormatTime(m.Credential), "none")),
			}
		},
		Actions: []widget.Action[api.ModuleState]{
			{Keys: "enter", Help: "deliver now", One: func(m api.ModuleState) { deliver(s, m) }},
			{Keys: "c", Help: "new credential", One: func(m api.ModuleState) { issueCredential(s, m) }},
			{Keys: "s", Help: "skip the first", When: waits, One: func(m api.ModuleState) {
				s.Confirm("Skip the "+m.Next+" for "+m.Name+"?", "The module will never hear of it. The events after it are then sent.", "skip it",
					func() {
						s.Change(task.Do(api.ModuleSkip, api.ModuleSkipRequest{Name: m.Name, ID: m.NextID}), "Skipped it.")
					})
			}},
		},
	}
}

func deliver(s *session.Session, m api.ModuleState) {
	widget.Start(s.Stack, task.Call(api.ModuleDeliver, api.Named{Name: m.Name}), func(now api.ModuleState, err error) {
		s.Refresh()
		switch {
		case err != nil:
			s.Fail(err)
		case now.Failure != "":
			s.Warn(m.Name + " has not taken its events: " + now.Failure + ".")
		default:
			s.Say(m.Name + " has " + phrase.Count(now.Waiting, "event") + " waiting.")
		}
	})
}

func issueCredential(s *session.Session, m api.ModuleState) {
	s.Confirm("Issue a new credential for "+m.Name+"?", "Any that it has stops working at once.", "issue it", func() {
		widget.Fetch(s.Stack, task.Call(api.ModuleCredential, api.ModuleCredentialRequest{Name: m.Name}), func(issued api.ModuleToken) {
			s.Refresh()
			s.Show("Credential of "+m.Name, widget.Paragraph("Give this to the module. It is not shown again."), widget.Block{}, widget.Block{Text: issued.Token, Style: widget.Strong})
		})
	})
}
