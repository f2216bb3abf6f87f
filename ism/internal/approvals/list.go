package approvals

import (
	"cmp"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
)

// mayApprove reports whether p waits for a role that who has active.
func mayApprove(who gate.Caller, p api.Prompt) bool {
	return !p.Own && p.State == api.PromptWaiting && !p.Needs.Reauth && names.Has(who.Access.Active(), p.Needs.Approval)
}

// OfPerson returns who's own prompts and those that they may approve, oldest first.
func OfPerson(r *gate.Read, who gate.Caller, locale string) []api.Prompt {
	return collect(r, func(p *prompt) (api.Prompt, bool) {
		now := current(r, p, locale)
		now.Own = p.UserID == who.Account.ID
		return now, now.Own || mayApprove(who, now)
	})
}

// OfLaunch returns the prompts that a program has opened, oldest first.
func OfLaunch(r *gate.Read, launch string) []api.Prompt {
	return collect(r, func(p *prompt) (api.Prompt, bool) {
		if p.Launch != launch {
			return api.Prompt{}, false
		}
		return current(r, p, ""), true
	})
}

func collect(r *gate.Read, choose func(*prompt) (api.Prompt, bool)) (list []api.Prompt) {
	if r.Now.Unix() >= r.PendingUntil() {
		return nil
	}
	for _, p := range slices.Collect(table.All(r)) {
		if now, chosen := choose(p); chosen {
			list = append(list, now)
		}
	}
	slices.SortFunc(list, func(a, b api.Prompt) int { return cmp.Or(a.Time.Compare(b.Time), strings.Compare(a.ID, b.ID)) })
	return list
}

func list(r *gate.Read, req api.MenuRequest) ([]api.Prompt, error) {
	return append([]api.Prompt{}, OfPerson(r, r.Caller, req.Locale)...), nil
}

func errNoPrompt(id string) error {
	return api.NewError(api.NotFound, "approvals.nothing_waits", "nothing waits for you as %.64q", id).
		WithHint("It may have been answered or cancelled, or have expired. `icp prompt list` and `icp approval list` show what waits.")
}

// findPrompt returns a prompt that OfPerson would list for the caller, and names it in the record.
func findPrompt(r *gate.Read, id string) (*prompt, api.Prompt, error) {
	r.Detail["prompt"] = plain.Clip(id, 64)
	if p := table.Get(r, strings.TrimSpace(id)); p != nil {
		if now := current(r, p, ""); now.Own || mayApprove(r.Caller, now) {
			r.Entry.Path, r.Entry.Launch = p.Path, p.Launch
			p.addTo(r.Detail)
			return p, now, nil
		}
	}
	return nil, api.Prompt{}, errNoPrompt(id)
}
