package approvals

import (
	"cmp"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/launches"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sessions"
)

// current returns p as it is now, as the caller sees it.
func current(r *gate.Read, p *prompt, locale string) api.Prompt {
	out := p.Prompt
	out.Own = p.UserID == nilsafe.Value(r.Caller.Account).ID
	ended := func(state api.PromptState, why string) api.Prompt {
		out.State, out.Reason = state, why
		return out
	}
	n := r.Policy.Offered(p.Path)
	if n == nil || n.App.ID != p.AppID {
		return ended(api.PromptCancelled, p.Path+" was removed or renamed")
	}
	out.AppTitle = titleOf(r.Policy.Node(n.App.Name), locale)
	if n.Function == nil || n.Function.Titles != nil {
		out.Title = titleOf(n, locale) // otherwise the stored title may be from a module
	}
	switch {
	case p.State != api.PromptWaiting:
		return out
	case !r.Now.Before(p.Expires) && (p.Approver != "" || p.Signature != nil):
		return ended(api.PromptExpired, "the answer was not used in time")
	case !r.Now.Before(p.Expires):
		return ended(api.PromptExpired, "nobody answered in time")
	}
	if why := orphaned(r, p); why != "" {
		return ended(api.PromptCancelled, why)
	}
	needs := api.Safeguards{Reauth: true}
	if p.Signing == nil {
		needs = n.Safeguards()
	}
	needs.Reauth = needs.Reauth && !p.Answered
	if p.Approver != "" && needs.Approval != "" {
		a := r.Users.Get(p.Approver)
		if a == nil || a.ID != p.ApproverID {
			return ended(api.PromptCancelled, "the approval no longer counts: "+p.Approver+" was removed or renamed")
		} else if why := unfitToApprove(r, a, needs.Approval); !why.IsZero() {
			return ended(api.PromptCancelled, "the approval of "+a.Name+" no longer counts: "+why.Text)
		}
		needs.Approval = ""
	}
	out.Needs = needs
	if needs == (api.Safeguards{}) {
		out.State = api.PromptGranted
	}
	return out
}

// orphaned says why nobody is left to use p, or returns "".
func orphaned(r *gate.Read, p *prompt) string {
	if p.Launch == "" {
		if s := sessions.Get(r, p.Session); s == nil || s.Ended != "" {
			return "the login session that asked is over"
		}
		return ""
	}
	l := launches.Get(r, p.Launch)
	if l == nil || l.Lost {
		return "the program that asked has ended"
	}
	return launches.Revoked(r, l, launches.SessionOf(r, l)).Text
}

// checkWaiting refuses to answer a prompt that no longer waits.
func checkWaiting(p api.Prompt) error {
	if p.State == api.PromptWaiting {
		return nil
	}
	return api.NewError(api.Conflict, "approvals.no_longer_waits", "%s no longer waits: %s", p.Title, cmp.Or(p.Reason, "it has been answered"))
}
