package ui

import (
	"cmp"
	"slices"
	"strings"

	tea "charm.land/bubbletea/v2"

	"github.com/icp/icp/internal/client/prompting"
	"github.com/icp/icp/ism/api"
)

// prompts is what waits for a seat's user, as the watch last had it.
type prompts struct {
	all        []api.Prompt
	cancelling map[string]bool
	asking     *asking // the one of their own that is on the screen
}

// An asking is a prompt of the user's own, on top of whatever they were doing.
// It takes all input, so none reaches a program below.
type asking struct {
	api.Prompt
	seat   *seat
	screen screen // the lowest of its screens
	// granted is optional. It is for a launch that was asked for here.
	granted func()
}

func (ps *prompts) find(id string) int {
	return slices.IndexFunc(ps.all, func(p api.Prompt) bool { return p.ID == id })
}

// takePrompts rings the bell for any that is new.
func (s *seat) takePrompts(list []api.Prompt) {
	list = slices.DeleteFunc(list, func(p api.Prompt) bool { return s.prompts.cancelling[p.ID] })
	if s.inFront() && slices.ContainsFunc(list, func(p api.Prompt) bool { return p.State == api.PromptWaiting && s.prompts.find(p.ID) < 0 }) {
		s.panel.commands = append(s.panel.commands, tea.Raw("\a"))
	}
	s.prompts.all = list
	if q, ok := s.top().(*queue); ok {
		q.refresh()
	}
}

// tookAnswer takes in a prompt that a call returned, and drops the watch under way, which may know an older one.
func (s *seat) tookAnswer(p api.Prompt) {
	if i := s.prompts.find(p.ID); i >= 0 {
		s.prompts.all[i] = p
	} else {
		s.prompts.all = append(s.prompts.all, p)
	}
	s.takePrompts(s.prompts.all)
	s.dropTypeahead()
	s.rewatch()
}

func (s *seat) cancelPrompt(p api.Prompt) {
	if s.prompts.cancelling == nil {
		s.prompts.cancelling = map[string]bool{}
	}
	s.prompts.cancelling[p.ID] = true
	s.takePrompts(s.prompts.all)
	start(s, tell(api.PromptCancel, api.PromptRef{ID: p.ID}), func(_ api.None, err error) {
		delete(s.prompts.cancelling, p.ID)
		if err != nil && !api.Is(err, api.NotFound) {
			s.fail(err)
		}
		s.rewatch()
	})
}

// asker returns the program of this seat that p is from, or nil.
func (s *seat) asker(p api.Prompt) *program {
	if i := slices.IndexFunc(s.programs, func(from *program) bool { return from.ID == p.Launch && from.running() }); i >= 0 {
		return s.programs[i]
	}
	return nil
}

// attend keeps the screen in step with the prompts. It runs for the seat in
// front alone, so they wait through a lock and through somebody else's turn.
func (s *seat) attend() {
	if len(s.prompts.all) == 0 && s.prompts.asking == nil || s.holding() {
		return
	}
	if a := s.prompts.asking; a != nil && slices.Contains(s.stack, a.screen) {
		a.follow()
		return
	}
	s.prompts.asking = nil
	for _, p := range s.prompts.all {
		// A terminal program that is out of sight gets a banner instead.
		if from := s.asker(p); from != nil && p.State == api.PromptWaiting && (from.terminal() != nil || from.Mode != api.Terminal && !from.putAside) {
			s.put(p, nil)
			return
		}
	}
}

// put puts a prompt of the user's own to them.
func (s *seat) put(p api.Prompt, granted func()) {
	a := &asking{Prompt: p, seat: s, granted: granted}
	if p.Needs.Reauth {
		a.screen = a.passwordForm()
	} else {
		a.screen = a.waitingScreen()
	}
	s.prompts.asking, s.status = a, fact{}
	s.open(a.screen)
}

// keys are those of each screen of an asking.
func (a *asking) keys(cancel string) []binding {
	s := a.seat
	table := []binding{bind("esc ctrl+c", cancel, func() {
		s.cancelPrompt(a.Prompt)
		s.close(a.screen)
		s.warn("Cancelled: " + sentence(prompting.What(a.Prompt)))
	})}
	from := s.asker(a.Prompt)
	if from == nil {
		return table
	}
	if from.Mode == api.Terminal {
		table = append(table, bind("f2", "see the program", from.peek))
	}
	return append(table, bind(menuKey, "later", func() {
		from.putAside = true
		s.close(a.screen)
		if t, ok := s.top().(*terminal); ok { // F12 never leads to a program, which could imitate the panel
			s.close(t)
		}
	}))
}

// peek shows a program's screen without giving it the keys.
func (p *program) peek() {
	p.seat.open(&viewer{seat: p.seat, name: p.title, verbatim: p.Transcript(), first: 1 << 30})
}

func (a *asking) passwordForm() *form {
	s, password := a.seat, secretField("password", "Password").needed().explained("The panel is asking. The program never sees your password.")
	var now api.Prompt
	f := &form{
		seat: s, name: "Confirm", verb: "Confirm", fields: []*field{password}, casual: true,
		intro: append([]fact{heading(a.Title + " asks for your password again."), {}}, brief(a.Prompt)...),
		submit: func() job {
			defer password.editor.set("")
			return keeping(&now, ask(api.PromptAnswer, api.Answer{PromptRef: api.PromptRef{ID: a.ID}, Password: password.text()}))
		},
	}
	said := "Confirmed."
	if signing := a.Signing; signing != nil {
		f.name, f.verb, said = "Electronic signature", "Sign", "Signed as "+sentence(signing.Meaning)
		f.intro = append([]fact{heading("Sign this record as “" + signing.Meaning + "”?"), {}, labelled("Signer", prompting.Who(a.Prompt))}, details(a.Prompt)...)
	}
	f.keys = append([]binding{bind("enter", strings.ToLower(f.verb), f.send)}, a.keys("decline")...)
	f.done = func() {
		if from := s.asker(now); from != nil {
			from.putAside = false
		}
		s.tookAnswer(now)
		if now.State == api.PromptWaiting {
			s.put(now, a.granted)
		} else if s.status == (fact{}) { // unless it says how the program ended
			s.say(said)
		}
	}
	return f
}

// follow takes the screen away once the prompt has moved on.
func (a *asking) follow() {
	s, now := a.seat, prompting.Gone(a.Prompt, api.WatchReply{})
	if i := s.prompts.find(a.ID); i >= 0 {
		now = s.prompts.all[i]
	}
	if now.State == a.State && now.Needs == a.Needs {
		return
	}
	what, then := prompting.What(now), func() {}
	news := fact{text: "No longer waiting: " + sentence(what), tone: warning}
	switch {
	case now.State == api.PromptWaiting:
		news.text, then = "It now waits for "+sentence(prompting.Wanted(now)), func() { s.put(now, a.granted) }
	case now.State == api.PromptGranted:
		news = fact{text: "Approved" + only(now.Approver != "", " by "+now.Approver) + ": " + sentence(what), tone: good}
		if a.granted != nil {
			then = a.granted
		}
	case a.granted != nil:
		s.cancelPrompt(now)
		a.giveWay(fact{text: what + " was not approved.", tone: bad}, now.Reason, then)
		return
	}
	// Were a password being typed, the rest of it would go to the program. So
	// only the screen that has no field goes by itself.
	if _, waiting := a.screen.(*viewer); waiting && s.top() == a.screen {
		s.prompts.asking, s.status = nil, news
		s.close(a.screen)
		then()
		return
	}
	a.giveWay(news, only(now.State != api.PromptCancelled, now.Reason), then)
}

// giveWay leaves news in the asking's place, until the user has read it.
func (a *asking) giveWay(news fact, why string, then func()) {
	s := a.seat
	v := &viewer{seat: s, name: cmp.Or(a.AppTitle, a.Title), facts: []fact{news, {}, paragraph(sentence(why))}}
	v.keys = []binding{bind("enter esc", "go on", func() {
		s.close(v)
		then()
	})}
	s.prompts.asking = nil
	s.replace(a.screen, v)
}

// details are all that answering p agrees to.
func details(p api.Prompt) (facts []fact) {
	for _, line := range prompting.Details(p) {
		if line.Label == "" {
			facts[len(facts)-1].text += "\n" + line.Text
		} else {
			facts = append(facts, labelled(line.Label, line.Text))
		}
	}
	return facts
}

// brief is as much of details as leaves room for a form.
func brief(p api.Prompt) []fact {
	const longest = 240 // bytes, where a line break counts as a line of them
	facts, size := details(p), 0
	for i, f := range facts[min(2, len(facts)):] {
		for _, r := range f.text + "\n" {
			size++
			if r == '\n' {
				size += longest / 6
			}
		}
		if size > longest {
			return append(facts[:2+i], fact{label: f.label, text: "too long for this screen", tone: dim})
		}
	}
	return facts
}
