package ism

import (
	"cmp"
	"crypto/rand"
	"slices"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A prompt is stored as it was asked and answered. What it still needs is
// worked out at each look, so it follows every change to the policy and to the
// people concerned, up to the transaction that uses it and deletes it.
const promptTable table[prompt] = "pt/"

const (
	maxPrompts       = 1000
	maxUserPrompts   = 10
	maxLaunchPrompts = 4
	// maxPromptDetails bounds the JSON of arguments, form and data, which a person must read.
	maxPromptDetails = 4096
	// promptGrace is the least time in which to use an answer, and to learn of an expiry.
	promptGrace = time.Minute
)

type prompt struct {
	api.Prompt
	Session    string         `json:"session"`
	UserID     string         `json:"user_id"`
	AppID      string         `json:"app_id"`
	Answered   bool           `json:"answered,omitempty"` // by its user's password
	ApproverID string         `json:"approver_id,omitempty"`
	Signature  *api.Signature `json:"signature,omitempty"`
}

// about returns a record of something that happened to p.
func (p *prompt) about(event string) api.Record {
	return api.Record{Event: event, User: p.User, UserID: p.UserID, Session: p.Session, Launch: p.Launch, Station: p.Station, IP: p.IP, Path: p.Path}
}

// naming adds p and both of its people to a record's detail.
func (p *prompt) naming(d detail) detail {
	d["prompt"], d["requester"] = p.ID, p.User
	if p.Approver != "" {
		d["approver"], d["approver_id"] = p.Approver, p.ApproverID
	}
	return d
}

// openPrompt completes and stores a prompt of the caller's about n.
func (c *call) openPrompt(p *prompt, n *policy.Node) (api.Prompt, error) {
	if size := len(encode(c.records, &[]any{p.Args, p.Form, p.Data})); size > maxPromptDetails {
		return api.Prompt{}, api.Errorf(api.Invalid, "what %s is to be confirmed with has %d bytes as JSON, and the limit is %d", n.Path, size, maxPromptDetails).
			WithHint("A person has to read it. Give only what matters, and a digest of the rest.")
	}
	p.Launch = orZero(c.running).ID
	if err := c.checkRoomFor(p); err != nil {
		return api.Prompt{}, err
	}
	for p.ID == "" || promptTable.get(c.records, p.ID) != nil {
		p.ID = rand.Text()[:6]
	}
	p.User, p.FullName, p.UserID, p.Session = c.account.Name, c.account.FullName, c.account.ID, c.session.ID
	p.Path, p.Title, p.AppID = n.Path, titleOf(n, ""), n.App.ID
	p.State, p.Attempt = api.PromptWaiting, c.attempt()
	p.Expires = p.Time.Add(c.settings.PromptTimeout.Duration)
	c.entry.Path = p.Path
	p.naming(c.detail)
	return c.savePrompt(p), nil
}

func (c *call) checkRoomFor(p *prompt) error {
	var all, users, launches int
	for other := range promptTable.all(c.records) {
		if state := c.standing(other, "").State; state != api.PromptWaiting && state != api.PromptGranted {
			continue
		}
		if all++; other.UserID == c.account.ID {
			users++
		}
		if p.Launch != "" && other.Launch == p.Launch {
			launches++
		}
	}
	const hint = "Answer or cancel one first: `icp prompt list` shows them."
	switch {
	case launches >= maxLaunchPrompts:
		return api.Errorf(api.Denied, "%s has %d prompts open, which is the limit", c.running.Path, launches).WithHint(hint)
	case users >= maxUserPrompts:
		return api.Errorf(api.Denied, "%s has %d prompts open, which is the limit", c.account.Name, users).WithHint(hint)
	case all >= maxPrompts:
		return api.Errorf(api.Denied, "%d prompts are open in the plant, which is the limit", all).WithHint("Try again in a few minutes.")
	}
	return nil
}

func titleOf(n *policy.Node, locale string) string {
	return policy.Items([]*policy.Node{n}, locale)[0].Title
}

// savePrompt stores p, and returns it as the caller sees it.
func (c *call) savePrompt(p *prompt) api.Prompt {
	if least := c.now.Add(promptGrace).UTC().Truncate(time.Second); p.Expires.Before(least) {
		p.Expires = least
	}
	promptTable.put(c.records, p.ID, p)
	c.state.PromptsUntil = max(c.state.PromptsUntil, p.Expires.Add(promptGrace).Unix())
	c.announce(p)
	return c.standing(p, "")
}

// closePrompt deletes p, and records its expiry if that is how it ended.
func (c *call) closePrompt(p *prompt, state api.PromptState) {
	promptTable.delete(c.records, p.ID)
	c.announce(p)
	if state == api.PromptExpired {
		record := p.about("prompt.expire")
		record.Outcome = api.OutcomeFailed
		c.record(record, p.naming(detail{}))
	}
}

// announce wakes the watches of p's user, and the panels of those who may approve it.
func (c *call) announce(p *prompt) {
	c.concerned = append(c.concerned, names.Key(cmp.Or(orZero(sessionTable.get(c.records, p.Session)).User, p.User)))
	n := c.policy.Offered(p.Path)
	if n == nil || p.Signing != nil || n.Safeguards().Approval == "" {
		return
	}
	role, looked := n.Safeguards().Approval, map[string]bool{p.UserID: true}
	for _, s := range slices.Collect(sessionTable.all(c.records)) {
		if !s.Panel || s.Ended != "" || looked[s.UserID] {
			continue
		}
		looked[s.UserID] = true
		if a := c.accountOf(s); a != nil && c.policy.Subject(&a.User, c.now).Holds(role) {
			c.concerned = append(c.concerned, names.Key(a.Name))
		}
	}
}

// standing returns p as it stands now.
func (c *call) standing(p *prompt, locale string) api.Prompt {
	out := p.Prompt
	out.Own = p.UserID == orZero(c.account).ID
	ended := func(state api.PromptState, why string) api.Prompt {
		out.State, out.Reason = state, why
		return out
	}
	n := c.policy.Offered(p.Path)
	if n == nil || n.App.ID != p.AppID {
		return ended(api.PromptCancelled, p.Path+" was removed or renamed")
	}
	if out.AppTitle = titleOf(c.policy.Node(n.App.Name), locale); n.Function == nil || n.Function.Titles != nil {
		out.Title = titleOf(n, locale) // otherwise it may be a module's
	}
	switch {
	case p.State != api.PromptWaiting:
		return out
	case !c.now.Before(p.Expires) && (p.Approver != "" || p.Signature != nil):
		return ended(api.PromptExpired, "the answer was not used in time")
	case !c.now.Before(p.Expires):
		return ended(api.PromptExpired, "nobody answered in time")
	}
	if why := c.orphaned(p); why != "" {
		return ended(api.PromptCancelled, why)
	}
	needs := api.Safeguards{Reauth: true}
	if p.Signing == nil {
		needs = n.Safeguards()
	}
	needs.Reauth = needs.Reauth && !p.Answered
	if p.Approver != "" && needs.Approval != "" {
		a := accountTable.get(c.records, p.Approver)
		if a == nil || a.ID != p.ApproverID {
			return ended(api.PromptCancelled, "the approval no longer counts: "+p.Approver+" was removed or renamed")
		} else if why := c.unfitToApprove(a, needs.Approval); why != "" {
			return ended(api.PromptCancelled, "the approval of "+a.Name+" no longer counts: "+why)
		}
		needs.Approval = ""
	}
	if out.Needs = needs; needs == (api.Safeguards{}) {
		out.State = api.PromptGranted
	}
	return out
}

// orphaned says why nobody is left to use p, or returns "".
func (c *call) orphaned(p *prompt) string {
	if p.Launch == "" {
		if s := sessionTable.get(c.records, p.Session); s == nil || s.Ended != "" {
			return "the login session that asked is over"
		}
		return ""
	}
	l := launchTable.get(c.records, p.Launch)
	if l == nil || l.Lost {
		return "the program that asked has ended"
	}
	return c.revoked(l, c.sessionOfLaunch(l))
}

// checkWaiting refuses to answer a prompt that is past answering.
func checkWaiting(p api.Prompt) error {
	if p.State == api.PromptWaiting {
		return nil
	}
	return api.Errorf(api.Conflict, "%s no longer waits: %s", p.Title, cmp.Or(p.Reason, "it has been answered"))
}

// cancelPrompt is also how a launch's prompt that has ended is cleared away.
// That of a program stays until the program has been told.
func (c *call) cancelPrompt(ref api.PromptRef) (api.None, error) {
	p, now, err := c.findPrompt(ref.ID)
	if err != nil {
		return api.None{}, err
	} else if !now.Own {
		return api.None{}, api.Errorf(api.Denied, "only %s can cancel %s", p.User, p.ID).WithHint("You can refuse it.")
	}
	open := now.State == api.PromptWaiting || now.State == api.PromptGranted
	if c.silent = now.State == api.PromptRefused || now.State == api.PromptExpired; now.Reason != "" {
		c.detail["reason"] = now.Reason
	}
	switch {
	case p.Launch == "":
		c.closePrompt(p, now.State)
	case p.Signature != nil:
		return api.None{}, checkWaiting(now)
	case open:
		p.State, p.Reason = api.PromptCancelled, p.User+" cancelled it"
		c.savePrompt(p)
	}
	return api.None{}, nil
}

// promptChores close the prompts that nobody came back for.
func (c *call) promptChores() (chores []func()) {
	if c.state.PromptsUntil == 0 {
		return nil
	}
	for p := range promptTable.all(c.records) {
		if c.now.Sub(p.Expires) > promptGrace {
			chores = append(chores, func() { c.closePrompt(p, c.standing(p, "").State) })
		}
	}
	return chores
}
