package approvals

import (
	"github.com/icp/icp/internal/policy/decision"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/passwords"
)

// This file is about what users do with their own prompts.

// awaitingAnswer returns a prompt that waits for the caller's own password.
func awaitingAnswer(r *gate.Read, id string) (*prompt, error) {
	p, now, err := findPrompt(r, id)
	switch {
	case err != nil:
		return nil, err
	case !now.Own:
		return nil, api.NewError(api.Denied, "approvals.not_own_prompt", "%s is a prompt of %s", p.ID, p.User).
			WithHint("Approve it with `icp approval approve`.")
	case now.State == api.PromptWaiting && !now.Needs.Reauth:
		return nil, api.NewError(api.Invalid, "approvals.waits_not_password",
			"%s waits for %s, and not for your password", p.ID, decision.Wanting(now.Needs))
	case p.Signing != nil:
		r.Entry.Event = "signature"
		describeSigning(r.Detail, *p.Signing)
	}
	return p, checkWaiting(now)
}

func (sub *Subject) proveAnswer(c *gate.Call, a api.Answer) (passwords.Proof, error) {
	return sub.passwords.ProveFor(c, "", a.Password, func(r *gate.Read) error {
		_, err := awaitingAnswer(r, a.ID)
		return err
	})
}

func (sub *Subject) answer(w *gate.Write, a api.Answer, given passwords.Proof) (api.Prompt, error) {
	p, err := awaitingAnswer(w.Read, a.ID)
	if err == nil {
		err = passwords.AcceptOwn(w, given)
	}
	if err == nil && p.Signing != nil {
		err = sub.sign(w, p)
	}
	if err != nil {
		return api.Prompt{}, err
	}
	p.Answered = true
	return savePrompt(w, w.Self(), p), nil
}

// cancel is also how the ended prompt of a launch is cleared away. A program's prompt stays until the
// program has been told.
func (sub *Subject) cancel(w *gate.Write, ref api.PromptRef) (api.None, error) {
	p, now, err := findPrompt(w.Read, ref.ID)
	if err != nil {
		return api.None{}, err
	} else if !now.Own {
		return api.None{}, api.NewError(api.Denied, "approvals.only_can_cancel", "only %s can cancel %s", p.User, p.ID).WithHint("You can refuse it.")
	}
	open := now.State == api.PromptWaiting || now.State == api.PromptGranted
	if now.State == api.PromptRefused || now.State == api.PromptExpired { // which has its own record
		sub.waiver.SkipRecord(w)
	}
	if now.Reason != "" {
		w.Detail["reason"] = now.Reason
	}
	switch {
	case p.Launch == "":
		closePrompt(w, w.Self(), p, now.State)
	case p.Signature != nil:
		return api.None{}, checkWaiting(now)
	case open:
		p.State, p.Reason = api.PromptCancelled, p.User+" cancelled it"
		savePrompt(w, w.Self(), p)
	}
	return api.None{}, nil
}
