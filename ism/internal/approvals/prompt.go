package approvals

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"slices"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/launches"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sessions"
)

// A prompt is stored as it was asked and answered. What it still needs is worked out at each look. So it follows
// every change to the policy and to the people concerned, up to the transaction that uses it and deletes it.
var table = gate.NewUserTable("pt/", func(p *prompt) string { return p.ID }, func(_ *gate.Read, p *prompt) string { return p.UserID })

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

// addTo adds p and both of its people to a record's detail.
func (p *prompt) addTo(d gate.Detail) gate.Detail {
	d["prompt"], d["requester"], d["requester_id"] = p.ID, p.User, p.UserID
	if p.Approver != "" {
		d["approver"], d["approver_id"] = p.Approver, p.ApproverID
	}
	return d
}

// addShownTo is addTo with what a second person is shown.
func (p *prompt) addShownTo(d gate.Detail) gate.Detail {
	if len(p.Args) > 0 {
		d["arguments"], d["args"] = p.Args, len(p.Args)
	}
	for key, values := range map[string]map[string]api.Value{"form": p.Form, "data": p.Data} {
		if len(values) > 0 {
			d[key] = values
		}
	}
	if p.RequesterReason != "" {
		d["requester_reason"] = p.RequesterReason
	}
	return p.addTo(d)
}

// openPrompt completes and stores a prompt of the caller's about n.
func openPrompt(w *gate.Write, p *prompt, n *policy.Node) (api.Prompt, error) {
	shown, _ := json.Marshal([]any{p.Args, p.Form, p.Data}) // all of it was JSON
	if size := len(shown); size > maxPromptDetails {
		return api.Prompt{}, api.NewError(api.Invalid, "approvals.what_confirmed_bytes_json",
			"what %s is to be confirmed with has %d bytes as JSON, and the limit is %d", n.Path, size, maxPromptDetails).
			WithHint("A person has to read it. Give only what matters, and a digest of the rest.")
	}
	p.Launch = nilsafe.Value(launches.Of(w.Caller)).ID
	if err := checkRoomFor(w.Read, p); err != nil {
		return api.Prompt{}, err
	}
	for p.ID == "" || table.Get(w, p.ID) != nil {
		p.ID = rand.Text()[:6]
	}
	p.User, p.FullName, p.UserID, p.Session = w.Caller.Account.Name, w.Caller.Account.FullName, w.Caller.Account.ID, sessions.Of(w.Caller).ID
	p.Path, p.Title, p.AppID = n.Path, titleOf(n, ""), n.App.ID
	p.State, p.Attempt = api.PromptWaiting, w.Attempt()
	p.Expires = p.Time.Add(w.Settings.PromptTimeout.Duration)
	w.Entry.Path = p.Path
	p.addTo(w.Detail)
	return savePrompt(w, w.Self(), p), nil
}

func checkRoomFor(r *gate.Read, p *prompt) error {
	var all, users, inLaunch int
	for other := range table.All(r) {
		if state := current(r, other, "").State; state != api.PromptWaiting && state != api.PromptGranted {
			continue
		}
		all++
		if other.UserID == r.Caller.Account.ID {
			users++
		}
		if p.Launch != "" && other.Launch == p.Launch {
			inLaunch++
		}
	}
	hint := api.Say("hint.answer_a_prompt", "Answer or cancel one first: `icp prompt list` shows them.")
	switch {
	case inLaunch >= maxLaunchPrompts:
		return api.NewError(api.Denied, "approvals.prompts_open", "%s has %d prompts open, which is the limit", launches.Of(r.Caller).Path, inLaunch).
			Advise(hint)
	case users >= maxUserPrompts:
		return api.NewError(api.Denied, "approvals.prompts_open", "%s has %d prompts open, which is the limit", r.Caller.Account.Name, users).
			Advise(hint)
	case all >= maxPrompts:
		return api.NewError(api.Denied, "approvals.prompts_open_plant", "%d prompts are open in the plant, which is the limit", all).
			WithHint("Try again in a few minutes.")
	}
	return nil
}

func titleOf(n *policy.Node, locale string) string {
	return policy.Items([]*policy.Node{n}, locale)[0].Title
}

// savePrompt stores p, and returns it as the caller sees it.
func savePrompt(w *gate.Write, who gate.User, p *prompt) api.Prompt {
	if least := w.Now.Add(promptGrace).UTC().Truncate(time.Second); p.Expires.Before(least) {
		p.Expires = least
	}
	table.Put(w, who, p)
	w.ExtendPending(p.Expires.Add(promptGrace))
	announce(w, p)
	return current(w.Read, p, "")
}

// closePrompt deletes p, and records its expiry if that is how it ended.
func closePrompt(w *gate.Write, who gate.User, p *prompt, state api.PromptState) {
	table.Delete(w, who, p)
	announce(w, p)
	if state == api.PromptExpired {
		record := p.about("prompt.expire")
		record.Outcome = api.OutcomeFailed
		w.Record(record, p.addTo(gate.Detail{}))
	}
}

// announce wakes the watches of p's user, and the panels of those who may approve it.
func announce(w *gate.Write, p *prompt) {
	w.Notify(cmp.Or(nilsafe.Value(sessions.Get(w.Read, p.Session)).User, p.User))
	n := w.Policy.Offered(p.Path)
	if n == nil || p.Signing != nil || n.Safeguards().Approval == "" {
		return
	}
	role, looked := n.Safeguards().Approval, map[string]bool{p.UserID: true}
	for _, s := range slices.Collect(sessions.All(w.Read)) {
		if !s.Panel || s.Ended != "" || looked[s.UserID] {
			continue
		}
		looked[s.UserID] = true
		if a := sessions.AccountOf(w.Read, s); a != nil && w.Policy.Subject(&a.User, w.Now).Holds(role) {
			w.Notify(a.Name)
		}
	}
}
