package safeguards

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
)

// Meet gets the password or the approval that refusal asks for, and returns the launch request to try next.
func Meet(ctx context.Context, con *console.Console, c api.Client, req api.LaunchRequest, refusal error) (_ api.LaunchRequest, err error) {
	if api.NeedsPassword(refusal) && req.Password == "" {
		if !con.Interactive() {
			return req, api.AsError(refusal).WithHint("Run it on a terminal, or pass the password with --password-stdin.")
		}
		con.Say("%s asks for your password again.", req.Path)
		if req.Password, err = con.Ask("Password: ", true); err != nil {
			return req, err
		}
	}
	if !api.NeedsApproval(refusal) {
		return req, nil
	}
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	p, err := api.ApprovalRequest.Call(ctx, c, req)
	if err != nil {
		return req, err
	}
	req.Password, req.Approval = "", p.ID
	sayPrompt(con, p)
	p, err = awaitSecondPerson(ctx, con, c, p)
	switch {
	case err == nil && p.State == api.PromptGranted:
		con.Say("Approved by %s.", p.Approver)
		return req, nil
	case err == nil:
		err = api.Errorf(api.Denied, "%s was not approved: %s", p.Path, p.Reason)
	case ctx.Err() != nil || errors.Is(err, console.ErrCancelled):
		err = api.Errorf(api.Denied, "the request to approve %s was cancelled", p.Path)
	}
	Withdraw(ctx, c, p.ID)
	return req, err
}

// Withdraw closes a launch's prompt, even after an interrupt. If that fails, the prompt expires.
func Withdraw(ctx context.Context, c api.Client, id string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 3*time.Second)
	defer cancel()
	_, _ = api.PromptCancel.Call(ctx, c, api.PromptRef{ID: id})
}
