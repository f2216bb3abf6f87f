// Package prompting is what the panel, the commands and the launcher share
// about a prompt: how to wait for it, and how to describe it to a person.
// Of this project, it may import ism/api and internal/text.
package prompting

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/icp/icp/ism/api"
)

// Await returns p once it has changed. It watches the launch with that token or,
// if launch is empty, the client's login session. During an outage it retries
// for as long as the prompt can last. A prompt that is gone counts as cancelled.
func Await(ctx context.Context, c api.Client, launch string, p api.Prompt) (api.Prompt, error) {
	giveUp := time.Now().Add(p.Expires.Sub(p.Time)) // the two clocks may disagree
	for since := ""; ; {
		// The ISM answers within 25 seconds, but a broken connection may never report an error.
		call, cancel := context.WithTimeout(ctx, 40*time.Second)
		reply, err := api.Watch.Call(call, c, api.WatchRequest{Launch: launch, Since: since})
		outage := err != nil && (api.Is(err, api.Unavailable) || call.Err() != nil)
		cancel()
		switch i := slices.IndexFunc(reply.Prompts, func(other api.Prompt) bool { return other.ID == p.ID }); {
		case ctx.Err() != nil:
			return p, ctx.Err()
		case outage && time.Now().Before(giveUp):
			select {
			case <-time.After(time.Second):
			case <-ctx.Done():
			}
		case err != nil:
			return p, err
		case i < 0:
			return Gone(p, reply), nil
		case reply.Prompts[i].State != p.State || reply.Prompts[i].Needs != p.Needs:
			return reply.Prompts[i], nil
		default:
			since = reply.Stamp
		}
	}
}

// Gone returns p as it stands when a watch no longer shows it.
func Gone(p api.Prompt, reply api.WatchReply) api.Prompt {
	p.State, p.Needs, p.Reason = api.PromptCancelled, api.Safeguards{}, cmp.Or(reply.Ended, "it was closed elsewhere")
	if reply.Session != nil && reply.Session.Locked {
		p.Reason = "the login session is locked"
	}
	return p
}
