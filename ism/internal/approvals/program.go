package approvals

import (
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/launches"
	"github.com/icp/icp/ism/internal/programs"
)

// askPrompt opens the prompt for a program's question that lacks only its safeguards.
func (sub *Subject) askPrompt(w *gate.Write, req api.CanRequest) (api.Prompt, error) {
	n, reply, err := programs.Can(w.Read, sub.modules, req)
	switch {
	case err != nil:
		return api.Prompt{}, err
	case !reply.Allow:
		return api.Prompt{}, api.NewError(api.Denied, "programs.question_denied", "%s", reply.Reason)
	case n.Safeguards() == api.Safeguards{}:
		return api.Prompt{}, api.NewError(api.Invalid, "approvals.needs_neither_password_nor_approval",
			"%s needs neither a password nor an approval", n.Path).
			WithHint("Ask again.")
	}
	if err := w.SpendRecord(); err != nil {
		return api.Prompt{}, err
	}
	p := &prompt{Prompt: api.Prompt{Form: req.Form, Data: req.Data}}
	opened, err := openPrompt(w, p, n)
	if role := opened.Needs.Approval; role != "" {
		w.Entry.Event, w.Detail["role"] = api.ApprovalRequest.Name, role
		p.addShownTo(w.Detail)
	}
	return opened, err
}

// askCollect decides the question once more, on the form and data that people were shown.
func (sub *Subject) askCollect(w *gate.Write, req api.CollectRequest) (out api.Collected, err error) {
	p := table.Get(w, req.ID)
	if p == nil || p.Launch != launches.Of(w.Caller).ID {
		return out, api.NewError(api.NotFound, "approvals.launch_no_prompt", "this launch has no prompt %.64q, or has collected it", req.ID)
	}
	now := current(w.Read, p, "")
	switch {
	case now.Reason != "":
		out.Reason = now.Reason
	case req.Withdraw || now.State != api.PromptGranted:
		out.Reason = "the program stopped waiting"
	case p.Signing != nil:
		out.Allow, out.Signature = true, p.Signature
	default:
		function := w.Policy.Offered(p.Path).Function.Path
		if _, out.CanReply, err = programs.Can(w.Read, sub.modules, api.CanRequest{Function: function, Form: p.Form, Data: p.Data}); err != nil {
			return out, err
		}
	}
	closePrompt(w, w.Self(), p, now.State)
	w.Entry.Path = p.Path
	p.addTo(w.Detail)
	if !out.Allow {
		w.Entry.Outcome, w.Detail["reason"] = api.OutcomeDenied, plain.Clip(out.Reason, 1024)
		return out, nil
	}
	out.ApprovedBy = p.Approver
	recordUse(w, p)
	return out, nil
}
