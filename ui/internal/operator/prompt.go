package operator

import (
	"cmp"
	"slices"
	"strings"

	tea "charm.land/bubbletea/v2"

	"github.com/icp/icp/internal/client/prompting"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// prompts holds what waits for the user, as the watch last reported it.
type prompts struct {
	all        []api.Prompt
	cancelling map[string]bool
	active     *activePrompt // the one of their own that is on the screen
}

// An activePrompt is a prompt of the user's own, on top of whatever they were doing.
// It takes all input, so none reaches a program below.
type activePrompt struct {
	api.Prompt
	workspace *Workspace
	screen    widget.Screen // the lowest of its screens
	// granted is optional. It is for a launch that was asked for here.
	granted func()
}

func (ps *prompts) find(id string) int {
	return slices.IndexFunc(ps.all, func(p api.Prompt) bool { return p.ID == id })
}

// SetPrompts replaces the prompts, and rings the bell if one of them is new.
func (w *Workspace) SetPrompts(list []api.Prompt) {
	list = slices.DeleteFunc(list, func(p api.Prompt) bool { return w.prompts.cancelling[p.ID] })
	if w.InFront() && slices.ContainsFunc(list, func(p api.Prompt) bool { return p.State == api.PromptWaiting && w.prompts.find(p.ID) < 0 }) {
		w.Loop.Send(tea.Raw("\a"))
	}
	w.prompts.all = list
	if q, ok := w.Top().(*approvalList); ok {
		q.Refresh()
	}
}

// ForgetPrompts is for a login session that has ended.
func (w *Workspace) ForgetPrompts() { w.prompts = prompts{} }

// updatePrompt stores a prompt that a call returned. It restarts the watch, whose reply may hold an older state.
func (w *Workspace) updatePrompt(p api.Prompt) {
	if i := w.prompts.find(p.ID); i >= 0 {
		w.prompts.all[i] = p
	} else {
		w.prompts.all = append(w.prompts.all, p)
	}
	w.SetPrompts(w.prompts.all)
	w.DropTypeahead()
	w.panel.Rewatch()
}

func (w *Workspace) cancelPrompt(p api.Prompt) {
	if w.prompts.cancelling == nil {
		w.prompts.cancelling = map[string]bool{}
	}
	w.prompts.cancelling[p.ID] = true
	w.SetPrompts(w.prompts.all)
	widget.Start(w.Stack, task.Do(api.PromptCancel, api.PromptRef{ID: p.ID}), func(_ api.None, err error) {
		delete(w.prompts.cancelling, p.ID)
		if err != nil && !api.Is(err, api.NotFound) {
			w.Fail(err)
		}
		w.panel.Rewatch()
	})
}

// programOf returns the user's running program that p is from, or nil.
func (w *Workspace) programOf(p api.Prompt) *program {
	if i := slices.IndexFunc(w.programs, func(from *program) bool { return from.ID == p.Launch && from.running() }); i >= 0 {
		return w.programs[i]
	}
	return nil
}

// SyncPrompts opens and closes the screens of prompts. Call it only for the session in front,
// so that prompts wait while the panel is locked or somebody else uses it.
func (w *Workspace) SyncPrompts() {
	if len(w.prompts.all) == 0 && w.prompts.active == nil || w.HoldsInput() {
		return
	}
	if a := w.prompts.active; a != nil && w.Has(a.screen) {
		a.sync()
		return
	}
	w.prompts.active = nil
	for _, p := range w.prompts.all {
		// A terminal program that is out of sight gets a banner instead.
		if from := w.programOf(p); from != nil && p.State == api.PromptWaiting && (from.terminal() != nil || from.Mode != api.Terminal && !from.postponed) {
			w.showPrompt(p, nil)
			return
		}
	}
}

// showPrompt opens the screen of a prompt of the user's own.
func (w *Workspace) showPrompt(p api.Prompt, granted func()) {
	a := &activePrompt{Prompt: p, workspace: w, granted: granted}
	if p.Needs.Reauth {
		a.screen = a.passwordForm()
	} else {
		a.screen = a.waitingScreen()
	}
	w.prompts.active, w.Status = a, widget.Block{}
	w.Open(a.screen)
}

// keys returns the bindings that all screens of the prompt have.
func (a *activePrompt) keys(cancel string) []widget.Binding {
	w := a.workspace
	table := []widget.Binding{widget.Bind("esc ctrl+c", cancel, func() {
		w.cancelPrompt(a.Prompt)
		w.Close(a.screen)
		w.Warn("Cancelled: " + phrase.Sentence(prompting.What(a.Prompt)))
	})}
	from := w.programOf(a.Prompt)
	if from == nil {
		return table
	}
	if from.Mode == api.Terminal {
		table = append(table, widget.Bind("f2", "see the program", from.showReadOnly))
	}
	return append(table, widget.Bind(menuKey, "later", func() {
		from.postponed = true
		w.Close(a.screen)
		if t, ok := w.Top().(*Terminal); ok { // F12 never leads to a program, which could imitate the panel
			w.Close(t)
		}
	}))
}

// showReadOnly shows a program's screen without giving it the keys.
func (p *program) showReadOnly() {
	p.workspace.Open(p.transcript())
}

func (a *activePrompt) passwordForm() *widget.Form {
	w, password := a.workspace, widget.SecretField("password", "Password").Required().WithHelp("The panel is asking. The program never sees your password.")
	var now api.Prompt
	f := &widget.Form{
		Stack: w.Stack, Name: "Confirm", Verb: "Confirm", Fields: []*widget.Field{password}, Discardable: true,
		Intro: append([]widget.Block{widget.Heading(a.Title + " asks for your password again."), {}}, shortPromptDetails(a.Prompt)...),
		Submit: func() task.Job {
			defer password.Set("")
			return task.Into(&now, task.Call(api.PromptAnswer, api.Answer{PromptRef: api.PromptRef{ID: a.ID}, Password: password.Text()}))
		},
	}
	said := "Confirmed."
	if signing := a.Signing; signing != nil {
		f.Name, f.Verb, said = "Electronic signature", "Sign", "Signed as "+phrase.Sentence(signing.Meaning)
		f.Intro = append([]widget.Block{widget.Heading("Sign this record as “" + signing.Meaning + "”?"), {}, widget.Labelled("Signer", prompting.Who(a.Prompt))}, promptDetails(a.Prompt)...)
	}
	f.Keys = append([]widget.Binding{widget.Bind("enter", strings.ToLower(f.Verb), f.Send)}, a.keys("decline")...)
	f.Done = func() {
		if from := w.programOf(now); from != nil {
			from.postponed = false
		}
		w.updatePrompt(now)
		if now.State == api.PromptWaiting {
			w.showPrompt(now, a.granted)
		} else if w.Status == (widget.Block{}) { // unless it says how the program ended
			w.Say(said)
		}
	}
	return f
}

// sync closes or replaces the screen once the prompt's state has changed.
func (a *activePrompt) sync() {
	w, now := a.workspace, prompting.Gone(a.Prompt, api.WatchReply{})
	if i := w.prompts.find(a.ID); i >= 0 {
		now = w.prompts.all[i]
	}
	if now.State == a.State && now.Needs == a.Needs {
		return
	}
	what, then := prompting.What(now), func() {}
	news := widget.Block{Text: "No longer waiting: " + phrase.Sentence(what), Style: widget.Warning}
	switch {
	case now.State == api.PromptWaiting:
		news.Text, then = "It now waits for "+phrase.Sentence(prompting.Wanted(now)), func() { w.showPrompt(now, a.granted) }
	case now.State == api.PromptGranted:
		news = widget.Block{Text: "Approved" + phrase.If(now.Approver != "", " by "+now.Approver) + ": " + phrase.Sentence(what), Style: widget.Good}
		if a.granted != nil {
			then = a.granted
		}
	case a.granted != nil:
		w.cancelPrompt(now)
		a.replaceWithOutcome(widget.Block{Text: what + " was not approved.", Style: widget.Bad}, now.Reason, then)
		return
	}
	// If a form closed while a password is typed, the rest of the password would
	// go to the program. So only the screen that has no field closes by itself.
	if _, waiting := a.screen.(*widget.Viewer); waiting && w.Top() == a.screen {
		w.prompts.active, w.Status = nil, news
		w.Close(a.screen)
		then()
		return
	}
	a.replaceWithOutcome(news, phrase.If(now.State != api.PromptCancelled, now.Reason), then)
}

// replaceWithOutcome shows news in place of the prompt's screen, until the user has read it.
func (a *activePrompt) replaceWithOutcome(news widget.Block, why string, then func()) {
	w := a.workspace
	v := &widget.Viewer{Stack: w.Stack, Name: cmp.Or(a.AppTitle, a.Title), Blocks: []widget.Block{news, {}, widget.Paragraph(phrase.Sentence(why))}}
	v.Keys = []widget.Binding{widget.Bind("enter esc", "go on", func() {
		w.Close(v)
		then()
	})}
	w.prompts.active = nil
	w.Replace(a.screen, v)
}

// promptDetails lists all that the user agrees to by answering p.
func promptDetails(p api.Prompt) (blocks []widget.Block) {
	for _, line := range prompting.Details(p) {
		if line.Label == "" {
			blocks[len(blocks)-1].Text += "\n" + line.Text
		} else {
			blocks = append(blocks, widget.Labelled(line.Label, line.Text))
		}
	}
	return blocks
}

// shortPromptDetails cuts promptDetails short, to leave room for a form.
func shortPromptDetails(p api.Prompt) []widget.Block {
	const longest = 240 // bytes, where a line break counts as a line of them
	blocks, size := promptDetails(p), 0
	for i, f := range blocks[min(2, len(blocks)):] {
		for _, r := range f.Text + "\n" {
			size++
			if r == '\n' {
				size += longest / 6
			}
		}
		if size > longest {
			return append(blocks[:2+i], widget.Block{Label: f.Label, Text: "too long for this screen", Style: widget.Dim})
		}
	}
	return blocks
}
