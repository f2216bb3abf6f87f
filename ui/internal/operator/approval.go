package operator

import (
	"cmp"
	"context"
	"runtime"
	"slices"

	"github.com/icp/icp/internal/client/prompting"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

const approvalsKey = "w"

// launchWithSafeguards launches an item once its safeguards are met. With askReason, it first asks what to tell the second person.
func launchWithSafeguards(w *Workspace, item api.MenuItem, askReason bool) {
	req := api.LaunchRequest{Path: item.Path, System: runtime.GOOS}
	wait := func(p api.Prompt) {
		w.updatePrompt(p)
		w.showPrompt(p, func() { w.launchWith(item, api.LaunchRequest{Approval: p.ID}) })
	}
	if !item.Reauth && !askReason {
		widget.Fetch(w.Stack, task.Call(api.ApprovalRequest, req), wait)
		return
	}
	password := widget.SecretField("password", "Password").Required()
	reason := widget.TextField("reason", "Reason", "").WithHelp("The second person is shown it, and it is recorded.")
	f := &widget.Form{Stack: w.Stack, Name: item.Title, Verb: "Launch", Discardable: true}
	if askReason {
		f.Intro, f.Fields = []widget.Block{widget.Heading("Why do you need " + item.Title + "?")}, []*widget.Field{reason}
	}
	if item.Reauth {
		f.Intro = []widget.Block{widget.Heading(item.Title + " asks for your password again."), {}, widget.Labelled("User", w.Info.User)}
		f.Fields = append(f.Fields, password)
	}
	if item.Approval != "" {
		f.Verb = "Ask for approval"
	}
	f.Submit = func() task.Job {
		defer password.Set("")
		req := req
		req.Password, req.Reason = password.Text(), reason.Trimmed()
		if item.Approval != "" {
			var p api.Prompt
			f.Done = func() { wait(p) }
			return task.Into(&p, task.Call(api.ApprovalRequest, req))
		}
		var started Launch
		size := w.panel.Size()
		f.Done = func() { w.launched(item, started, size) }
		return task.Into(&started, w.start(req, size))
	}
	w.Open(f)
}

// safeguardsNote says what each launch asks for, or returns "".
func safeguardsNote(needs api.Safeguards) string {
	second := "a second person with the role " + needs.Approval + "."
	switch {
	case needs.Approval == "":
		return phrase.If(needs.Reauth, "Asks for your password again.")
	case needs.Reauth:
		return "Asks for your password again, and needs " + second
	}
	return "Needs " + second
}

func describePrompt(w *Workspace, p api.Prompt) []widget.Block {
	return slices.Concat([]widget.Block{widget.Labelled("Asked by", prompting.Who(p))}, promptDetails(p),
		[]widget.Block{widget.Labelled("Asked", w.WhenAndWhere(p.Attempt)), widget.Labelled("Expires", w.FormatTime(p.Expires)), widget.Labelled("Request", p.ID)})
}

// waitingScreen is what the requester sees, and what a second person reads before signing beside them.
func (a *activePrompt) waitingScreen() *widget.Viewer {
	w := a.workspace
	return &widget.Viewer{
		Stack: w.Stack, Name: "Waiting for approval",
		Blocks: append([]widget.Block{
			widget.Heading("Waiting for " + phrase.Sentence(prompting.Wanted(a.Prompt))),
			widget.Paragraph("They can approve from their own panel, or press Enter to sign here."), {},
		}, describePrompt(w, a.Prompt)...),
		Keys: append([]widget.Binding{
			widget.Bind("enter", "sign here", func() { w.Open(decisionForm(w, a.Prompt, api.ApprovalApprove, func() {})) }),
			widget.Bind("r", "refuse here", func() { w.Open(decisionForm(w, a.Prompt, api.ApprovalRefuse, func() {})) }),
		}, a.keys("cancel")...),
	}
}

// decisionForm lets a second person approve or refuse p. If p.Own is set, they do so at the requester's panel.
func decisionForm(w *Workspace, p api.Prompt, op api.Op[api.Verdict, api.Prompt], then func()) *widget.Form {
	atRequester, refusing := p.Own, op == api.ApprovalRefuse
	var (
		name     = widget.TextField("name", "User name", "").Required().WithHelp("Of somebody with the role " + p.Needs.Approval + ". This does not sign them in.")
		password = widget.SecretField("password", "Password").Required()
		code     = widget.TextField("code", "One-time code", "").Placeholder("only if you have a second factor")
		reason   = widget.TextField("reason", "Reason", "").Required().WithHelp(p.User + " will be shown it, and it is recorded.")
		now      api.Prompt
	)
	f := &widget.Form{Stack: w.Stack, Name: "Approve", Verb: "Approve", Discardable: true, Fields: []*widget.Field{password}}
	if atRequester {
		f.Fields = []*widget.Field{name, password, code}
	}
	if refusing {
		f.Name, f.Verb = "Refuse", "Refuse"
		if !atRequester {
			f.Fields = nil
		}
		f.Fields = append(f.Fields, reason)
	}
	f.Intro = append([]widget.Block{widget.Heading(f.Verb + " this for " + prompting.Who(p) + "?"), {}}, shortPromptDetails(p)...)
	f.Submit = func() task.Job {
		defer password.Set("")
		defer code.Set("")
		v := api.Verdict{PromptRef: api.PromptRef{ID: p.ID}, Name: name.Trimmed(), Password: password.Text(), Code: code.Trimmed(), Reason: reason.Trimmed()}
		return task.Into(&now, func(ctx context.Context, c api.Client) (api.Prompt, error) {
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
	f.Done = func() {
		then()
		w.updatePrompt(now)
		if !atRequester {
			w.Say(cmp.Or(phrase.If(refusing, "Refused "), "Approved ") + p.Title + " for " + p.User + ".")
		}
	}
	return f
}

// An approvalList lists the prompts that the user can answer.
type approvalList struct {
	widget.List[api.Prompt]
	workspace *Workspace
}

func (w *Workspace) waitingPrompts() []api.Prompt {
	return slices.DeleteFunc(slices.Clone(w.prompts.all), func(p api.Prompt) bool { return p.State != api.PromptWaiting })
}

func (q *approvalList) Refresh() { q.SetRows(q.workspace.waitingPrompts()) }

func newApprovalList(w *Workspace) *approvalList {
	own := func(p api.Prompt) bool { return p.Own }
	return &approvalList{workspace: w, List: widget.List[api.Prompt]{
		Stack: w.Stack, Name: "Approvals and signatures", Noun: "request", Empty: "Nothing waits for you now.",
		Columns: []widget.Column{{Title: "Action", Width: 34}, {Title: "Asked by", Width: 20}, {Title: "Asked", Width: 18}},
		ID:      func(p api.Prompt) string { return p.ID },
		Cells: func(p api.Prompt) []string {
			return []string{prompting.What(p), cmp.Or(phrase.If(p.Own, "you"), p.FullName, p.User), w.FormatTime(p.Time)}
		},
		Detail: func(p api.Prompt) []widget.Block { return describePrompt(w, p) },
		Actions: []widget.Action[api.Prompt]{
			{Keys: "enter", Help: "answer", When: own, One: func(p api.Prompt) { w.showPrompt(p, nil) }},
			{Keys: "enter", Help: "review", One: func(p api.Prompt) { reviewPrompt(w, p) }},
			{Keys: "x delete", Help: "cancel", When: own, One: w.cancelPrompt},
		},
	}}
}

// reviewPrompt shows a second person all of a request before they decide.
func reviewPrompt(w *Workspace, p api.Prompt) {
	v := w.Show(p.Title, append([]widget.Block{widget.Heading("This needs your approval, as " + phrase.Sentence(p.Needs.Approval)), {}}, describePrompt(w, p)...)...)
	decide := func(op api.Op[api.Verdict, api.Prompt]) func() {
		return func() { w.Open(decisionForm(w, p, op, func() { w.Close(v) })) }
	}
	v.Keys = []widget.Binding{widget.Bind("enter a", "approve", decide(api.ApprovalApprove)), widget.Bind("r", "refuse", decide(api.ApprovalRefuse))}
}

// promptAlerts names the prompts that wait for the user and are not on the screen.
func promptAlerts(w *Workspace) []string {
	if len(w.prompts.all) == 0 || w.prompts.active != nil || slices.ContainsFunc(w.Screens(), func(sc widget.Screen) bool { _, ok := sc.(*approvalList); return ok }) {
		return nil
	}
	const how = " Press " + approvalsKey + " in the menu."
	switch due := slices.DeleteFunc(w.waitingPrompts(), func(p api.Prompt) bool { return p.Own && !p.Needs.Reauth }); {
	case len(due) == 0:
		return nil
	case len(due) > 1:
		return []string{phrase.Count(len(due), "request") + " wait for you." + how}
	case due[0].Own:
		return []string{due[0].AppTitle + " waits for " + phrase.Sentence(prompting.Wanted(due[0])) + how}
	default:
		return []string{due[0].User + " asks for your approval: " + phrase.Sentence(due[0].Title) + how}
	}
}
