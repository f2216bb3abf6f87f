package ism

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

const maxRefusalReason = 200 // characters

// wanting words what safeguards ask for.
func wanting(needs api.Safeguards) string {
	var parts []string
	if needs.Reauth {
		parts = append(parts, "the user's password again")
	}
	if needs.Approval != "" {
		parts = append(parts, "the approval of a second person with the role "+needs.Approval)
	}
	return strings.Join(parts, ", and ")
}

// errWanting is what api.NeedsPassword and api.NeedsApproval look for.
func errWanting(n *policy.Node, needs api.Safeguards) error {
	err := api.Errorf(api.Denied, "%s needs %s", n.Path, wanting(needs)).WithHint("Launch it from the panel, or with `icp run`.")
	if needs.Approval != "" {
		err = err.At("approval")
	}
	if needs.Reauth {
		err = err.At("password")
	}
	return err
}

// proveLaunch costs a launch without a password nothing.
func (r *request) proveLaunch(req api.LaunchRequest) (proof, error) {
	if req.Password == "" {
		return proof{}, nil
	}
	r.entry.Path = req.Path
	return r.proveFor("", req.Password, func(*call) error { return nil })
}

// safeguard lets a launch of n pass if it brings all that n asks for. It uses an approval up.
func (c *call) safeguard(n *policy.Node, req api.LaunchRequest, given proof) error {
	switch needs := n.Safeguards(); {
	case req.Approval != "":
		return c.useApproval(n, req)
	case needs.Approval != "" || needs.Reauth && req.Password == "":
		return errWanting(n, needs)
	case needs.Reauth:
		return c.acceptOwn(given)
	}
	return nil
}

func (c *call) useApproval(n *policy.Node, req api.LaunchRequest) error {
	c.detail["prompt"] = plain.Clip(req.Approval, 64)
	refuse := func(why string) error {
		return api.Errorf(api.Denied, "%s is not approved: %s", n.Path, why).WithHint("Launch it again, to ask afresh.")
	}
	p := promptTable.get(c.records, req.Approval)
	if p == nil || p.Session != c.session.ID || p.Launch != "" {
		return refuse("this login session has no such approval, or has used it")
	}
	p.naming(c.detail)
	switch now := c.standing(p, ""); {
	case p.Path != n.Path || !slices.Equal(p.Args, req.Args):
		return refuse("the approval is for another function, or for other arguments")
	case now.State != api.PromptGranted:
		return refuse(cmp.Or(now.Reason, "it still needs "+wanting(now.Needs)))
	}
	c.closePrompt(p, api.PromptGranted)
	c.recordUse(p)
	return nil
}

func (c *call) recordUse(p *prompt) {
	if p.Approver != "" {
		c.record(p.about("approval.use"), p.naming(detail{}))
	}
}

func (c *call) requestApproval(req api.LaunchRequest, given proof) (api.Prompt, error) {
	n, err := c.permitted(req)
	if err != nil {
		return api.Prompt{}, err
	}
	needs := n.Safeguards()
	switch {
	case needs.Approval == "":
		err = api.Errorf(api.Invalid, "%s needs no approval", n.Path).WithHint("Launch it again.")
	case needs.Reauth && req.Password == "":
		err = errWanting(n, api.Safeguards{Reauth: true})
	case needs.Reauth:
		err = c.acceptOwn(given)
	}
	if err != nil {
		return api.Prompt{}, err
	}
	if c.detail["role"] = needs.Approval; len(req.Args) > 0 {
		c.detail["args"] = len(req.Args) // as for a launch
	}
	return c.openPrompt(&prompt{Prompt: api.Prompt{Args: req.Args}, Answered: needs.Reauth}, n)
}

// unfitToApprove says why a cannot be a second person for a role, or returns "".
// A password that must be changed may be known to whoever set it.
func (c *call) unfitToApprove(a *account, role string) string {
	who := caller{account: a, subject: c.policy.Subject(&a.User, c.now)}
	switch {
	case who.subject.Barred() != "":
		return who.subject.Barred()
	case !who.subject.Holds(role):
		return "the account does not hold the role " + role
	case c.mustChangePassword(a):
		return "the password must be changed first"
	case c.mustEnroll(who):
		return "a second factor must be enrolled first"
	}
	return ""
}

// awaitingVerdict returns the prompt that v is about, and the role that it waits for.
func (c *call) awaitingVerdict(v *api.Verdict) (p *prompt, role string, _ error) {
	p, now, err := c.findPrompt(v.ID)
	if err != nil {
		return nil, "", err
	}
	v.Name, v.Reason = strings.TrimSpace(v.Name), strings.TrimSpace(v.Reason)
	c.detail["approver"] = plain.Clip(cmp.Or(v.Name, c.account.Name), 512)
	switch {
	case now.State != api.PromptWaiting:
		err = checkWaiting(now)
	case now.Needs.Reauth:
		err = api.Errorf(api.Invalid, "%s waits for your own password", p.ID).WithHint("Give it with `icp prompt answer`.")
	case now.Own && (v.Name == "" || orZero(c.users.get(v.Name)).ID == p.UserID):
		err = api.Errorf(api.Denied, "nobody can be the second person for their own action").
			WithHint("Somebody else with the role %s must sign.", now.Needs.Approval).At("name")
	case !now.Own && v.Name != "":
		err = api.Errorf(api.Denied, "only %s can have somebody else sign for %s", p.User, p.ID).At("name")
	case v.Reason == "" && c.op == api.ApprovalRefuse.Declaration:
		err = api.Errorf(api.Invalid, "a refusal needs a reason").WithHint("%s will be shown it.", p.User).At("reason")
	case utf8.RuneCountInString(v.Reason) > maxRefusalReason:
		err = api.Errorf(api.Invalid, "the reason is longer than %d characters", maxRefusalReason).At("reason")
	}
	return p, now.Needs.Approval, err
}

// signs reports whether a verdict takes a password.
func (r *request) signs(v api.Verdict) bool {
	return strings.TrimSpace(v.Name) != "" || r.op == api.ApprovalApprove.Declaration
}

func (r *request) proveVerdict(v api.Verdict) (proof, error) {
	if !r.signs(v) {
		return proof{}, nil
	}
	return r.proveFor(strings.TrimSpace(v.Name), v.Password, func(c *call) error {
		_, _, err := c.awaitingVerdict(&v)
		return err
	})
}

// giveVerdict approves or refuses. The record is the second person's once they have proved who they are.
func (c *call) giveVerdict(v api.Verdict, given proof) (api.Prompt, error) {
	p, role, err := c.awaitingVerdict(&v)
	if err != nil {
		return api.Prompt{}, err
	}
	a := c.account
	if v.Name != "" {
		a, err = c.acceptVisitor(v.Name, v.Code, given)
	} else if c.signs(v) {
		err = c.acceptOwn(given)
	}
	if err != nil {
		return api.Prompt{}, err
	}
	if why := c.unfitToApprove(a, role); why != "" {
		return api.Prompt{}, api.Errorf(api.Denied, "%s cannot sign for this: %s", a.Name, why).At("name")
	}
	approver := c.policy.Subject(&a.User, c.now)
	if hold := approver.Emergency(); hold != nil && v.Name != "" {
		c.detail["approver_emergency"] = hold.ID
	}
	c.markEmergency(caller{subject: approver})
	p.Approver, p.ApproverID = a.Name, a.ID
	if c.op == api.ApprovalRefuse.Declaration {
		p.State, p.Reason = api.PromptRefused, a.Name+" refused: "+v.Reason
	}
	c.entry.User, c.entry.UserID = a.Name, a.ID
	p.naming(c.detail)
	if c.detail["role"], c.detail["at_requester"] = role, v.Name != ""; v.Reason != "" {
		c.detail["reason"] = v.Reason
	}
	return c.savePrompt(p), nil
}
