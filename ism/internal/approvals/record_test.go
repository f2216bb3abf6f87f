package approvals_test

import (
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestWhatTheApproverSawIsRecorded(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[apps.dam]\ncommand = ['true']\nallow_args = true\n[apps.dam.functions.open]\napproval = 'lead'\n"+
		"[roles.lead]\n[users.lead1]\nroles = ['lead']\n[users.op1]\ngrants = ['dam/*']")
	op, req := p.SignIn("op1"), api.LaunchRequest{Path: "dam/open", Args: []string{"gate3", "100%"}, System: "linux", Reason: " flood warning "}
	asked := planttest.Do(t, op, api.ApprovalRequest, req)
	seen := planttest.Do(t, p.SignIn("lead1"), api.ApprovalApprove, api.Verdict{PromptRef: api.PromptRef{ID: asked.ID}, Password: planttest.Password})
	if seen.RequesterReason != "flood warning" {
		t.Errorf("the approver is shown the reason %q", seen.RequesterReason)
	}
	req.Approval = asked.ID
	planttest.Do(t, op, api.LaunchStart, req)
	for _, event := range []string{"approval.request", "approval.approve", "approval.use"} {
		planttest.WantText(t, p.LastEvent(event), `"arguments":["gate3","100%"]`, `"requester_reason":"flood warning"`)
	}
}
