// Package approvals owns prompts: a user's password again, a second person's approval, and signatures.
// It may import the gate, identity, sessions, passwords, modules, launches and programs.
package approvals

import (
	"slices"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
	"github.com/icp/icp/ism/internal/modules"
	"github.com/icp/icp/ism/internal/passwords"
)

// Subject is the prompts' part of the ISM.
type Subject struct {
	waiver    gate.Waiver
	passwords *passwords.Subject
	modules   *modules.Subject
	deriveKey func(r *gate.Read, purpose string) ([]byte, error)
}

// New returns the subject. DeriveKey returns 32 secret bytes for a purpose, which are the same for the whole life of the store.
func New(waiver gate.Waiver, p *passwords.Subject, m *modules.Subject, deriveKey func(*gate.Read, string) ([]byte, error)) *Subject {
	return &Subject{waiver, p, m, deriveKey}
}

// Handlers returns the operations on prompts.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Prepared(api.ApprovalRequest, sub.ProveLaunch, sub.requestApproval),
		sub.verdictHandler(api.ApprovalApprove, true),
		sub.verdictHandler(api.ApprovalRefuse, false),
		gate.Reads(api.PromptList, listing.Whole(list)),
		gate.Prepared(api.PromptAnswer, sub.proveAnswer, sub.answer),
		gate.Writes(api.PromptCancel, sub.cancel),
		gate.Writes(api.AskPrompt, sub.askPrompt),
		gate.Writes(api.AskSign, askSign),
		gate.Writes(api.AskCollect, sub.askCollect),
		gate.Reads(api.SignatureKeys, sub.signatureKeys),
	}
}

// Changed has nothing to do: a prompt is judged again at each look. One whose function or approver was renamed
// or removed is cancelled then.
func (*Subject) Changed(*gate.Write, gate.Unscoped, gate.Diff) {}

// Restored deletes every prompt, because any approval may have been used since the backup.
func (*Subject) Restored(w *gate.Write, all gate.Unscoped) {
	table.DeleteIf(w, all, func(*prompt) bool { return true })
}

// Expire closes the prompts that nobody came back for.
func (*Subject) Expire(w *gate.Write, all gate.Unscoped) {
	if w.PendingUntil() == 0 {
		return
	}
	for _, p := range slices.Collect(table.All(w)) {
		if w.Now.Sub(p.Expires) > promptGrace {
			closePrompt(w, all.Anybody(), p, current(w.Read, p, "").State)
		}
	}
}
