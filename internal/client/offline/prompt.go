package offline

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"maps"
	"strings"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

// The offline answers to a program's question that waits for its user's password. A
// station can take no approval and no signature.

const (
	maxLaunchPrompts = 4
	maxPromptDetails = 4096 // bytes of form and data, which a person must read
	// promptGrace is the time in which to learn that a prompt has expired, or to collect a late answer.
	promptGrace = time.Minute
)

// A prompt is in the state, since its user may answer in another terminal.
type prompt struct {
	api.Prompt
	UserID   string `json:"user_id"`
	Recorded string `json:"recorded,omitempty"` // as in its launch
}

func (p *prompt) newRecord(event string) api.OfflineRecord {
	return api.OfflineRecord{Event: event, User: p.User, UserID: p.UserID, Session: p.Recorded, Launch: p.Launch, Path: p.Path}
}

func (p *prompt) end(state api.PromptState, why string) {
	p.State, p.Needs, p.Reason = state, api.Safeguards{}, why
}

func (t *transaction) expirePrompts() {
	maps.DeleteFunc(t.Prompts, func(_ string, p *prompt) bool { return t.now.Sub(p.Expires) > promptGrace })
	for _, p := range t.Prompts {
		if p.Reason == "" && !t.now.Before(p.Expires) {
			p.end(api.PromptExpired, "nobody answered in time")
		}
	}
}

// promptsOf returns a user's prompts, oldest first: all, or those of one launch.
func (t *transaction) promptsOf(userID, launch string) (list []api.Prompt) {
	for _, id := range inOrder(t.Prompts, func(p *prompt) time.Time { return p.Time }) {
		if p := t.Prompts[id]; p.UserID == userID && cmp.Or(launch, p.Launch) == p.Launch {
			list = append(list, p.Prompt)
		}
	}
	return list
}

// whyUnavailable says why the station cannot meet the safeguards of n, or returns "".
func (t *transaction) whyUnavailable(n *policy.Node) string {
	switch needs := n.Safeguards(); {
	case needs.Approval != "":
		return n.Path + " needs the approval of a holder of the role " + needs.Approval + ", which cannot be given offline"
	case needs.Reauth && !t.conn.InOutage(): // its user's panel now shows only the ISM's prompts
		return n.Path + " needs a password, and the ISM is back: launch the program again"
	}
	return ""
}

func (x *exchange) askPrompt(req api.CanRequest) (opened api.Prompt, _ error) {
	err := x.withAsker(func(t *transaction, a asker) error {
		n, reply := t.can(a, req)
		details, _ := json.Marshal([]any{req.Form, req.Data}) // they were decoded from JSON
		switch {
		case reply.Allow:
			return api.NewError(api.Invalid, "approvals.needs_neither_password_nor_approval", "%s needs neither a password nor an approval", n.Path).
				WithHint("Ask again.")
		case !reply.Needs.Reauth:
			return api.NewError(api.Denied, "programs.question_denied", "%s", reply.Reason)
		case len(details) > maxPromptDetails:
			return api.NewError(api.Invalid, "offline.what_confirmed_bytes_json",
				"what %s is to be confirmed with has %d bytes as JSON, and the limit is %d", n.Path, len(details), maxPromptDetails)
		case len(t.promptsOf(a.UserID, a.ID)) >= maxLaunchPrompts:
			return api.NewError(api.Denied, "offline.prompts_open", "%s has %d prompts open, which is the limit", a.Path, maxLaunchPrompts).
				WithHint("Answer or cancel one first.")
		}
		titles := policy.Items([]*policy.Node{n, a.cache.policy.Node(n.App.Name)}, "")
		opened = api.Prompt{
			State: api.PromptWaiting, Needs: reply.Needs, Own: true, User: a.User, FullName: a.cache.User.FullName,
			Attempt: api.Attempt{Time: t.now, Station: t.Terms.Station, IP: t.Terms.IP}, Expires: t.now.Add(seconds(t.Terms.PromptSeconds)),
			Path: n.Path, Title: titles[0].Title, AppTitle: titles[1].Title, Launch: a.ID, Form: req.Form, Data: req.Data,
		}
		for opened.ID == "" || t.Prompts[opened.ID] != nil {
			opened.ID = rand.Text()[:6]
		}
		t.Prompts[opened.ID] = &prompt{opened, a.UserID, a.Recorded}
		return nil
	})
	return opened, err
}

func (x *exchange) listPrompts(api.MenuRequest) (list api.List[api.Prompt], _ error) {
	err := x.withCaller(func(t *transaction, who caller) error {
		list.Items = append([]api.Prompt{}, t.promptsOf(who.UserID, "")...)
		return nil
	})
	return list, err
}

// waitingFor returns a prompt of the caller that can still be answered. One that is
// not known here may be the ISM's.
func (x *exchange) waitingFor(t *transaction, who caller, id string) (*prompt, error) {
	switch p := t.Prompts[strings.ToUpper(strings.TrimSpace(id))]; {
	case p == nil || p.UserID != who.UserID:
		return nil, x.outage
	case p.State != api.PromptWaiting:
		return nil, api.NewError(api.Conflict, "approvals.no_longer_waits", "%s no longer waits: %s", p.Title, cmp.Or(p.Reason, "it has been answered"))
	default:
		return p, nil
	}
}

func (x *exchange) answerPrompt(a api.Answer) (answered api.Prompt, _ error) {
	given := x.callerKey(a.Password)
	err := x.withCaller(func(t *transaction, who caller) error {
		p, err := x.waitingFor(t, who, a.ID)
		if err = cmp.Or(err, t.checkRoom()); err != nil {
			return err
		}
		r := p.newRecord(api.PromptAnswer.Name)
		if err := t.reauthenticate(who, a.Password, given, &r); err != nil {
			return err
		}
		t.record(r)
		p.State, p.Needs = api.PromptGranted, api.Safeguards{}
		if least := t.now.Add(promptGrace); p.Expires.Before(least) {
			p.Expires = least
		}
		answered = p.Prompt
		return nil
	})
	return answered, err
}

func (x *exchange) cancelPrompt(ref api.PromptRef) (api.None, error) {
	return api.None{}, x.withCaller(func(t *transaction, who caller) error {
		p, err := x.waitingFor(t, who, ref.ID)
		if err == nil {
			p.end(api.PromptCancelled, p.User+" cancelled it")
		}
		return err
	})
}

// askCollect decides the question once more, on the form and data that its user was shown.
func (x *exchange) askCollect(req api.CollectRequest) (out api.Collected, _ error) {
	err := x.withAsker(func(t *transaction, a asker) error {
		p := t.Prompts[req.ID]
		if p == nil || p.Launch != a.ID {
			return cmp.Or[error](x.outage, api.NewError(api.NotFound, "approvals.launch_no_prompt",
				"this launch has no prompt %.64q, or has collected it", req.ID))
		}
		delete(t.Prompts, p.ID)
		out.Reason = cmp.Or(p.Reason, "the program stopped waiting")
		if p.State == api.PromptGranted && !req.Withdraw {
			_, function, _ := strings.Cut(p.Path, "/")
			_, out.CanReply = t.can(a, api.CanRequest{Function: function, Form: p.Form, Data: p.Data})
			if out.Needs.Reauth {
				out.CanReply = api.CanReply{Allow: true, Reason: p.User + " gave their password"}
			}
		}
		if r := p.newRecord(api.AskCollect.Name); out.Allow {
			t.record(r)
		} else {
			_ = t.refuse(r, api.NewError(api.Denied, "programs.question_denied", "%s", out.Reason)) // the reply carries the refusal
		}
		return nil
	})
	return out, err
}

// watchPrompts returns a launch's prompts. Once the ISM is back, nobody could answer them.
func (t *transaction) watchPrompts(l *launch) []api.Prompt {
	for _, p := range t.Prompts {
		if p.Launch == l.ID && p.State == api.PromptWaiting && !t.conn.InOutage() {
			p.end(api.PromptCancelled, "the ISM is back: launch the program again")
		}
	}
	return t.promptsOf(l.UserID, l.ID)
}
