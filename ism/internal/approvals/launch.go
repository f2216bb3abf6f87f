package approvals

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/decision"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/launches"
	"github.com/icp/icp/ism/internal/passwords"
	"github.com/icp/icp/ism/internal/sessions"
)

// errLacking is the refusal that api.NeedsPassword and api.NeedsApproval look for.
func errLacking(n *policy.Node, needs api.Safeguards) error {
	err := api.NewError(api.Denied, "approvals.safeguards_missing", "%s needs %s", n.Path, decision.Wanting(needs)).
		WithHint("Launch it from the panel, or with `icp run`.")
	if needs.Approval != "" {
		err = err.At("approval")
	}
	if needs.Reauth {
		err = err.At("password")
	}
	return err
}

// ProveLaunch checks the password of a request. A launch without one costs nothing here.
func (sub *Subject) ProveLaunch(c *gate.Call, req api.LaunchRequest) (passwords.Proof, error) {
	if req.Password == "" {
		return passwords.Proof{}, nil
	}
	c.Entry.Path = req.Path
	return sub.passwords.ProveFor(c, "", req.Password, func(*gate.Read) error { return nil })
}

// PassLaunch lets a launch of n pass if it brings all that n asks for. It uses up an approval.
func (sub *Subject) PassLaunch(w *gate.Write, n *policy.Node, req api.LaunchRequest, given passwords.Proof) error {
	switch needs := n.Safeguards(); {
	case req.Approval != "":
		return useApproval(w, n, req)
	case needs.Approval != "" || needs.Reauth && req.Password == "":
		return errLacking(n, needs)
	case needs.Reauth:
		return passwords.AcceptOwn(w, given)
	}
	return nil
}

func useApproval(w *gate.Write, n *policy.Node, req api.LaunchRequest) error {
	w.Detail["prompt"] = plain.Clip(req.Approval, 64)
	refuse := func(why string) error {
		return api.NewError(api.Denied, "approvals.not_approved", "%s is not approved: %s", n.Path, why).WithHint("Launch it again, to ask afresh.")
	}
	p := table.Get(w, req.Approval)
	if p == nil || p.Session != sessions.Of(w.Caller).ID || p.Launch != "" {
		return refuse("this login session has no such approval, or has used it")
	}
	p.addTo(w.Detail)
	switch now := current(w.Read, p, ""); {
	case p.Path != n.Path || !slices.Equal(p.Args, req.Args):
		return refuse("the approval is for another function, or for other arguments")
	case now.State != api.PromptGranted:
		return refuse(cmp.Or(now.Reason, "it still needs "+decision.Wanting(now.Needs).Text))
	}
	closePrompt(w, w.Self(), p, api.PromptGranted)
	recordUse(w, p)
	return nil
}

func recordUse(w *gate.Write, p *prompt) {
	if p.Approver != "" {
		w.Record(p.about("approval.use"), p.addShownTo(gate.Detail{}))
	}
}

func (sub *Subject) requestApproval(w *gate.Write, req api.LaunchRequest, given passwords.Proof) (api.Prompt, error) {
	n, err := launches.Permitted(w.Read, sub.modules, req)
	if err != nil {
		return api.Prompt{}, err
	}
	needs := n.Safeguards()
	switch {
	case needs.Approval == "":
		err = api.NewError(api.Invalid, "approvals.needs_no_approval", "%s needs no approval", n.Path).WithHint("Launch it again.")
	case utf8.RuneCountInString(req.Reason) > maxReason:
		err = errLongReason()
	case needs.Reauth && req.Password == "":
		err = errLacking(n, api.Safeguards{Reauth: true})
	case needs.Reauth:
		err = passwords.AcceptOwn(w, given)
	}
	if err != nil {
		return api.Prompt{}, err
	}
	w.Detail["role"] = needs.Approval
	p := &prompt{Prompt: api.Prompt{Args: req.Args, RequesterReason: strings.TrimSpace(req.Reason)}, Answered: needs.Reauth}
	opened, err := openPrompt(w, p, n)
	if err == nil {
		p.addShownTo(w.Detail)
	}
	return opened, err
}
