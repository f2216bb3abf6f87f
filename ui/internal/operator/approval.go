package ui

import (
	"cmp"
	"context"
	"runtime"
	"slices"

	"github.com/icp/icp/internal/client/prompting"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

const queueKey = "w"

// launchGuarded launches an item once its safeguards are met.
func launchGuarded(s *seat, item api.MenuItem) {
	req := api.LaunchRequest{Path: item.Path, System: runtime.GOOS}
	wait := func(p api.Prompt) {
		s.tookAnswer(p)
		s.put(p, func() { s.launchWith(item, api.LaunchRequest{Approval: p.ID}) })
	}
	if !item.Reauth {
		fetch(s, ask(api.ApprovalRequest, req), wait)
		return
	}
	password := secretField("password", "Password").needed()
	f := &form{
		seat: s, name: item.Title, verb: "Launch", fields: []*field{password}, casual: true,
		intro: []fact{heading(item.Title + " asks for your password again."), {}, labelled("User", s.session.User)},
	}
	if item.Approval != "" {
		f.verb = "Ask for approval"
	}
	f.submit = func() job {
		defer password.editor.set("")
		req := req
		req.Password = password.text()
		if item.Approval != "" {
			var p api.Prompt
			f.done = func() { wait(p) }
			return keeping(&p, ask(api.ApprovalRequest, req))
		}
		var started *launcher.Program
		l, size := s.panel.plant.Launcher, launcher.Size{Width: s.panel.width, Height: s.panel.height}
		f.done = func() { s.launched(item, started, size) }
		return keeping(&started, func(ctx context.Context, c api.Client) (*launcher.Program, error) { return l.Start(ctx, c, req, size) })
	}
	s.open(f)
}

// safeguardsNote says what each launch asks for, or returns "".
func safeguardsNote(needs api.Safeguards) string {
	second := "a second person with the role " + needs.Approval + "."
	switch {
	case needs.Approval == "":
		return only(needs.Reauth, "Asks for your password again.")
	case needs.Reauth:
		return "Asks for your password again, and needs " + second
	}
	return "Needs " + second
}

func describePrompt(s *seat, p api.Prompt) []fact {
	return slices.Concat([]fact{labelled("Asked by", prompting.Who(p))}, details(p),
		[]fact{labelled("Asked", s.whenAndWhere(p.Attempt)), labelled("Expires", s.clock(p.Expires)), labelled("Request", p.ID)})
}

// waitingScreen is what the requester sees, and what a second person reads before signing beside them.
func (a *asking) waitingScreen() *viewer {
	s := a.seat
	return &viewer{
		seat: s, name: "Waiting for approval",
		facts: append([]fact{
			heading("Waiting for " + sentence(prompting.Wanted(a.Prompt))),
			paragraph("They can approve from their own panel, or press Enter to sign here."), {},
		}, describePrompt(s, a.Prompt)...),
		keys: append([]binding{
			bind("enter", "sign here", func() { s.open(verdictForm(s, a.Prompt, api.ApprovalApprove, func() {})) }),
			bind("r", "refuse here", func() { s.open(verdictForm(s, a.Prompt, api.ApprovalRefuse, func() {})) }),
		}, a.keys("cancel")...),
	}
}

// verdictForm is for a second person: at their own seat, or at the requester's if p is the seat's own.
func verdictForm(s *seat, p api.Prompt, op api.Op[api.Verdict, api.Prompt], then func()) *form {
	visiting, refusing := p.Own, op == api.ApprovalRefuse
	var (
		name     = textField("name", "User name", "").needed().explained("Of somebody with the role " + p.Needs.Approval + ". This does not sign them in.")
		password = secretField("password", "Password").needed()
		code     = textField("code", "One-time code", "").orElse("only if you have a second factor")
		reason   = textField("reason", "Reason", "").needed().explained(p.User + " will be shown it, and it is recorded.")
		now      api.Prompt
	)
	f := &form{seat: s, name: "Approve", verb: "Approve", casual: true, fields: []*field{password}}
	if visiting {
		f.fields = []*field{name, password, code}
	}
	if refusing {
		f.name, f.verb = "Refuse", "Refuse"
		if !visiting {
			f.fields = nil
		}
		f.fields = append(f.fields, reason)
	}
	f.intro = append([]fact{heading(f.verb + " this for " + prompting.Who(p) + "?"), {}}, brief(p)...)
	f.submit = func() job {
		defer password.editor.set("")
		defer code.editor.set("")
		v := api.Verdict{PromptRef: api.PromptRef{ID: p.ID}, Name: name.trimmed(), Password: password.text(), Code: code.trimmed(), Reason: reason.trimmed()}
		return keeping(&now, func(ctx context.Context, c api.Client) (api.Prompt, error) {
			reply, err := op.Call(ctx, c, v)
			switch {
			case api.NeedsCode(err) && v.Code == "":
				err = api.Errorf(api.Invalid, "Give your one-time code too, and the password once more").At("password")
			case api.Is(err, api.NotFound):
				err = api.Errorf(api.NotFound, "This no longer waits: it was answered or cancelled, or has expired")
			}
			return reply, err
		})
	}
	f.done = func() {
		then()
		s.tookAnswer(now)
		if !visiting {
			s.say(cmp.Or(only(refusing, "Refused "), "Approved ") + p.Title + " for " + p.User + ".")
		}
	}
	return f
}

// A queue lists the prompts that the seat's user can answer.
type queue struct{ list[api.Prompt] }

func (s *seat) waiting() []api.Prompt {
	return slices.DeleteFunc(slices.Clone(s.prompts.all), func(p api.Prompt) bool { return p.State != api.PromptWaiting })
}

func (q *queue) refresh() { q.show(q.seat.waiting()) }

func queueList(s *seat) *queue {
	own := func(p api.Prompt) bool { return p.Own }
	return &queue{list[api.Prompt]{
		seat: s, name: "Approvals and signatures", noun: "request", empty: "Nothing waits for you now.",
		columns: []column{{"Action", 34}, {"Asked by", 20}, {"Asked", 18}},
		id:      func(p api.Prompt) string { return p.ID },
		cells: func(p api.Prompt) []string {
			return []string{prompting.What(p), cmp.Or(only(p.Own, "you"), p.FullName, p.User), s.clock(p.Time)}
		},
		detail: func(p api.Prompt) []fact { return describePrompt(s, p) },
		actions: []action[api.Prompt]{
			{keys: "enter", help: "answer", when: own, one: func(p api.Prompt) { s.put(p, nil) }},
			{keys: "enter", help: "review", one: func(p api.Prompt) { reviewPrompt(s, p) }},
			{keys: "x delete", help: "cancel", when: own, one: s.cancelPrompt},
		},
	}}
}

// reviewPrompt shows a second person all of a request before they decide.
func reviewPrompt(s *seat, p api.Prompt) {
	v := s.view(p.Title, append([]fact{heading("This needs your approval, as " + sentence(p.Needs.Approval)), {}}, describePrompt(s, p)...)...)
	decide := func(op api.Op[api.Verdict, api.Prompt]) func() {
		return func() { s.open(verdictForm(s, p, op, func() { s.close(v) })) }
	}
	v.keys = []binding{bind("enter a", "approve", decide(api.ApprovalApprove)), bind("r", "refuse", decide(api.ApprovalRefuse))}
}

// promptAlerts tell of what waits for the user and is not in front of them.
func promptAlerts(s *seat) []string {
	if len(s.prompts.all) == 0 || s.prompts.asking != nil || slices.ContainsFunc(s.stack, func(sc screen) bool { _, ok := sc.(*queue); return ok }) {
		return nil
	}
	const how = " Press " + queueKey + " in the menu."
	switch due := slices.DeleteFunc(s.waiting(), func(p api.Prompt) bool { return p.Own && !p.Needs.Reauth }); {
	case len(due) == 0:
		return nil
	case len(due) > 1:
		return []string{count(len(due), "request") + " wait for you." + how}
	case due[0].Own:
		return []string{due[0].AppTitle + " waits for " + sentence(prompting.Wanted(due[0])) + how}
	default:
		return []string{due[0].User + " asks for your approval: " + sentence(due[0].Title) + how}
	}
}
