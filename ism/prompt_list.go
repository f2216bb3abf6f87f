package ism

import (
	"cmp"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// mayApprove reports whether p waits for a role that the caller has active.
func (c *call) mayApprove(p api.Prompt) bool {
	return !p.Own && p.State == api.PromptWaiting && !p.Needs.Reauth && names.Has(c.subject.Active(), p.Needs.Approval)
}

// promptsOf returns, oldest first, the prompts of a launch; or with no launch,
// the caller's own and those that they may approve.
func (c *call) promptsOf(launch, locale string) (list []api.Prompt) {
	if c.now.Unix() >= c.state.PromptsUntil {
		return nil
	}
	for _, p := range slices.Collect(promptTable.all(c.records)) {
		if launch != "" && p.Launch != launch {
			continue
		}
		if now := c.standing(p, locale); launch != "" || now.Own || c.mayApprove(now) {
			list = append(list, now)
		}
	}
	slices.SortFunc(list, func(a, b api.Prompt) int { return cmp.Or(a.Time.Compare(b.Time), strings.Compare(a.ID, b.ID)) })
	return list
}

// sightPrompts adds promptsOf to what a watch sees.
func (c *call) sightPrompts(seen *sighting, launch, locale string) {
	seen.reply.Prompts = c.promptsOf(launch, locale)
	for _, p := range seen.reply.Prompts {
		if p.Expires.After(c.now) {
			seen.lasts = min(seen.lasts, p.Expires.Sub(c.now))
		}
	}
}

func (c *call) listPrompts(req api.MenuRequest) ([]api.Prompt, error) {
	return append([]api.Prompt{}, c.promptsOf("", req.Locale)...), nil
}

func errNoPrompt(id string) error {
	return api.Errorf(api.NotFound, "nothing waits for you as %.64q", id).
		WithHint("It may have been answered or cancelled, or have expired. `icp prompt list` and `icp approval list` show what waits.")
}

// findPrompt returns a prompt that promptsOf would list, and names it in the record.
func (c *call) findPrompt(id string) (*prompt, api.Prompt, error) {
	c.detail["prompt"] = plain.Clip(id, 64)
	if p := promptTable.get(c.records, strings.TrimSpace(id)); p != nil {
		if now := c.standing(p, ""); now.Own || c.mayApprove(now) {
			c.entry.Path, c.entry.Launch = p.Path, p.Launch
			p.naming(c.detail)
			return p, now, nil
		}
	}
	return nil, api.Prompt{}, errNoPrompt(id)
}
