package ism

import (
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// askPrompt opens the prompt for a question that lacks only its safeguards.
func (c *call) askPrompt(req api.CanRequest) (api.Prompt, error) {
	n, reply, err := c.can(req)
	switch {
	case err != nil:
		return api.Prompt{}, err
	case !reply.Allow:
		return api.Prompt{}, api.Errorf(api.Denied, "%s", reply.Reason)
	case n.Safeguards() == api.Safeguards{}:
		return api.Prompt{}, api.Errorf(api.Invalid, "%s needs neither a password nor an approval", n.Path).WithHint("Ask again.")
	}
	if err := c.spendRecord(); err != nil {
		return api.Prompt{}, err
	}
	opened, err := c.openPrompt(&prompt{Prompt: api.Prompt{Form: req.Form, Data: req.Data}}, n)
	if role := opened.Needs.Approval; role != "" {
		c.entry.Event, c.detail["role"] = api.ApprovalRequest.Name, role
		for key, values := range map[string]map[string]api.Value{"form": req.Form, "data": req.Data} {
			if len(values) > 0 {
				c.detail[key] = values
			}
		}
	}
	return opened, err
}

// askCollect decides the question once more, on the form and data that people were shown.
func (c *call) askCollect(req api.CollectRequest) (out api.Collected, err error) {
	p := promptTable.get(c.records, req.ID)
	if p == nil || p.Launch != c.running.ID {
		return out, api.Errorf(api.NotFound, "this launch has no prompt %.64q, or has collected it", req.ID)
	}
	now := c.standing(p, "")
	switch {
	case now.Reason != "":
		out.Reason = now.Reason
	case req.Withdraw || now.State != api.PromptGranted:
		out.Reason = "the program stopped waiting"
	case p.Signing != nil:
		out.Allow, out.Signature = true, p.Signature
	default:
		function := c.policy.Offered(p.Path).Function.Path
		if _, out.CanReply, err = c.can(api.CanRequest{Function: function, Form: p.Form, Data: p.Data}); err != nil {
			return out, err
		}
	}
	c.closePrompt(p, now.State)
	c.entry.Path = p.Path
	p.naming(c.detail)
	if !out.Allow {
		c.entry.Outcome, c.detail["reason"] = api.OutcomeDenied, plain.Clip(out.Reason, 1024)
		return out, nil
	}
	out.ApprovedBy = p.Approver
	c.recordUse(p)
	return out, nil
}
