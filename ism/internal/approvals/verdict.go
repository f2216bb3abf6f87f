package approvals

import (
	"cmp"
	"strings"
	"unicode/utf8"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/passwords"
	"github.com/icp/icp/ism/internal/sessions"
)

const maxReason = 200 // characters

func errLongReason() error {
	return api.NewError(api.Invalid, "approvals.reason_longer_than_characters", "the reason is longer than %d characters", maxReason).At("reason")
}

// A verdict is a second person's approval or refusal.
type verdict struct {
	api.Verdict
	approve bool
}

func (sub *Subject) verdictHandler(op api.Op[api.Verdict, api.Prompt], approve bool) gate.Handler {
	prove := func(c *gate.Call, v api.Verdict) (passwords.Proof, error) {
		return sub.proveVerdict(c, verdict{v, approve})
	}
	give := func(w *gate.Write, v api.Verdict, given passwords.Proof) (api.Prompt, error) {
		return sub.giveVerdict(w, verdict{v, approve}, given)
	}
	return gate.Prepared(op, prove, give).PadRefusal(sub.passwords.LeastRefusalTime)
}

// takesPassword is false only for a refusal in one's own login session.
func (v verdict) takesPassword() bool { return v.approve || strings.TrimSpace(v.Name) != "" }

// unfitToApprove says why a cannot be a second person for a role, or returns the zero Phrase.
// A password that must be changed may be known to whoever set it.
func unfitToApprove(r *gate.Read, a *gate.Account, role string) api.Phrase {
	access := r.Policy.Subject(&a.User, r.Now)
	switch {
	case !access.Barred().IsZero():
		return access.Barred()
	case !access.Holds(role):
		return api.Say("unfit.lacks_role", "the account does not hold the role %s", role)
	case sessions.MustChangePassword(r, a):
		return api.Say("unfit.must_change_password", "the password must be changed first")
	case sessions.MustEnroll(r, a, access):
		return api.Say("unfit.must_enroll", "a second factor must be enrolled first")
	}
	return api.Phrase{}
}

// awaitingVerdict returns the prompt that v is about, and the role that it waits for.
func awaitingVerdict(r *gate.Read, v *verdict) (p *prompt, role string, _ error) {
	p, now, err := findPrompt(r, v.ID)
	if err != nil {
		return nil, "", err
	}
	v.Name, v.Reason = strings.TrimSpace(v.Name), strings.TrimSpace(v.Reason)
	r.Detail["approver"] = plain.Clip(cmp.Or(v.Name, r.Caller.Account.Name), 512)
	switch {
	case now.State != api.PromptWaiting:
		err = checkWaiting(now)
	case now.Needs.Reauth:
		err = api.NewError(api.Invalid, "approvals.waits_own_password", "%s waits for your own password", p.ID).
			WithHint("Give it with `icp prompt answer`.")
	case now.Own && (v.Name == "" || nilsafe.Value(r.Users.Get(v.Name)).ID == p.UserID):
		err = api.NewError(api.Denied, "approvals.nobody_can_second_person_own", "nobody can be the second person for their own action").
			WithHint("Somebody else with the role %s must sign.", now.Needs.Approval).At("name")
	case !now.Own && v.Name != "":
		err = api.NewError(api.Denied, "approvals.only_can_somebody_else_sign", "only %s can have somebody else sign for %s", p.User, p.ID).At("name")
	case v.Reason == "" && !v.approve:
		err = api.NewError(api.Invalid, "approvals.refusal_needs_reason", "a refusal needs a reason").
			WithHint("%s will be shown it.", p.User).At("reason")
	case utf8.RuneCountInString(v.Reason) > maxReason:
		err = errLongReason()
	}
	return p, now.Needs.Approval, err
}

func (sub *Subject) proveVerdict(c *gate.Call, v verdict) (passwords.Proof, error) {
	if !v.takesPassword() {
		return passwords.Proof{}, nil
	}
	return sub.passwords.ProveFor(c, strings.TrimSpace(v.Name), v.Password, func(r *gate.Read) error {
		_, _, err := awaitingVerdict(r, &v)
		return err
	})
}

// giveVerdict approves or refuses. The record is the second person's once they have proved who they are.
func (sub *Subject) giveVerdict(w *gate.Write, v verdict, given passwords.Proof) (api.Prompt, error) {
	p, role, err := awaitingVerdict(w.Read, &v)
	if err != nil {
		return api.Prompt{}, err
	}
	a, who := w.Caller.Account, sub.waiver.Unscoped(w).Anybody()
	if v.Name != "" {
		a, err = passwords.AcceptVisitor(w, who, v.Name, v.Code, given)
	} else if v.takesPassword() {
		err = passwords.AcceptOwn(w, given)
	}
	if err != nil {
		return api.Prompt{}, err
	}
	if why := unfitToApprove(w.Read, a, role); !why.IsZero() {
		return api.Prompt{}, api.NewError(api.Denied, "approvals.cannot_sign", "%s cannot sign for this: %s", a.Name, why).At("name")
	}
	approver := w.Policy.Subject(&a.User, w.Now)
	if hold := approver.Emergency(); hold != nil && v.Name != "" {
		w.Detail["approver_emergency"] = hold.ID
	}
	w.MarkEmergency(approver)
	p.Approver, p.ApproverID = a.Name, a.ID
	if !v.approve {
		p.State, p.Reason = api.PromptRefused, a.Name+" refused: "+v.Reason
	}
	w.Entry.User, w.Entry.UserID = a.Name, a.ID
	p.addShownTo(w.Detail)
	w.Detail["role"], w.Detail["at_requester"] = role, v.Name != ""
	if v.Reason != "" {
		w.Detail["reason"] = v.Reason
	}
	return savePrompt(w, who, p), nil
}
