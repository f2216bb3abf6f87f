package cli

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/client/prompting"
	"github.com/icp/icp/ism/api"
)

func (e *env) approvalCommand() *cobra.Command {
	return group("approval", "Approve or refuse what others need a second person for",
		e.promptListCommand("List what waits for your approval", false),
		e.signedIn("show ID", "Show all that a request would do", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
			p, err := findPrompt(ctx, c, args[0])
			if err != nil {
				return cmp.Or(e.approvalsOutOfReach(), err)
			}
			return show(e, p, printPrompt)
		}),
		e.verdictCommand("approve ID", "Approve a request, with your password", api.ApprovalApprove),
		e.verdictCommand("refuse ID --reason TEXT", "Refuse a request", api.ApprovalRefuse),
	)
}

func (e *env) promptListCommand(short string, own bool) *cobra.Command {
	return e.signedIn("list", short, cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		list, err := waitingPrompts(ctx, c, own)
		if !own {
			err = cmp.Or(err, e.approvalsOutOfReach())
		}
		if err != nil {
			return err
		}
		if len(list) == 0 && !e.json {
			e.say("Nothing is waiting.")
			return nil
		}
		return show(e, list, func(out *page, list []api.Prompt) {
			out.row("ID", "USER", "ACTION", "PATH", "WAITS FOR", "ASKED")
			for _, p := range list {
				wanted := p.Needs.Approval
				if p.Needs.Reauth {
					wanted = prompting.Wanted(p)
				}
				out.row(p.ID, p.User, prompting.What(p), p.Path, wanted, whenAndWhere(p.Attempt))
			}
		})
	})
}

func waitingPrompts(ctx context.Context, c api.Client, own bool) ([]api.Prompt, error) {
	list, err := api.Items(api.PromptList.Call(ctx, c, api.MenuRequest{Locale: locale()}))
	return slices.DeleteFunc(list, func(p api.Prompt) bool { return p.Own != own || p.State != api.PromptWaiting }), err
}

func findPrompt(ctx context.Context, c api.Client, id string) (api.Prompt, error) {
	list, err := api.Items(api.PromptList.Call(ctx, c, api.MenuRequest{Locale: locale()}))
	if i := slices.IndexFunc(list, func(p api.Prompt) bool { return strings.EqualFold(p.ID, strings.TrimSpace(id)) }); i >= 0 {
		return list[i], nil
	}
	return api.Prompt{}, cmp.Or(err, error(api.Errorf(api.NotFound, "nothing waits for you as %.64q", id).
		WithHint("It may have been answered or cancelled, or have expired. `icp approval list` and `icp prompt list` show what waits.")))
}

func printPrompt(out *page, p api.Prompt) {
	out.field("ID", p.ID)
	out.field("User", prompting.Who(p))
	for _, line := range prompting.Details(p) {
		out.row(line.Label, line.Text)
	}
	out.field("Asked", whenAndWhere(p.Attempt))
	out.field("Expires", moment(p.Expires))
	if p.State != api.PromptWaiting {
		out.field("State", strings.TrimSuffix(string(p.State)+": "+p.Reason, ": "))
	}
}

// sayPrompt shows what a password is about to be asked for.
func (e *env) sayPrompt(p api.Prompt) {
	_ = show(&env{stdout: e.stderr}, p, printPrompt) // as with any message
}

func (e *env) verdictCommand(use, short string, op api.Op[api.Verdict, api.Prompt]) *cobra.Command {
	var v api.Verdict
	var onStdin bool
	cmd := e.signedIn(use, short, cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) (err error) {
		if v.ID = args[0]; op == api.ApprovalApprove || v.Name != "" {
			p, err := findPrompt(ctx, c, v.ID)
			if err != nil {
				return cmp.Or(e.approvalsOutOfReach(), err)
			}
			if !onStdin {
				e.sayPrompt(p)
			}
			if v.Password, err = e.password(onStdin, "Password", false); err != nil {
				return err
			}
		}
		p, err := e.giveVerdict(ctx, c, op, v)
		if err != nil {
			return err
		}
		if p.State == api.PromptRefused {
			e.say("Refused %s for %s.", p.Title, p.User)
		} else {
			e.say("Approved %s for %s.", p.Title, p.User)
		}
		return nil
	})
	flags := cmd.Flags()
	flags.BoolVar(&onStdin, "password-stdin", false, "read the password from standard input")
	flags.StringVar(&v.Reason, "reason", "", "a `line` for the audit trail; a refusal needs one, and its requester is shown it")
	flags.StringVar(&v.Name, "as", "", "sign in the requester's login session, as the user of this `name`")
	flags.StringVar(&v.Code, "code", "", "with --as, that user's one-time `code`")
	return cmd
}

func (e *env) giveVerdict(ctx context.Context, c api.Client, op api.Op[api.Verdict, api.Prompt], v api.Verdict) (api.Prompt, error) {
	return withCode(e, v.Code, func(code string) (api.Prompt, error) {
		v.Code = code
		return op.Call(ctx, c, v)
	})
}
