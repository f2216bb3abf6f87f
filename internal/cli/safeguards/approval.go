package safeguards

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/client/prompting"
	"github.com/icp/icp/ism/api"
)

func approvalCommand(e *command.Env) *cobra.Command {
	return command.Group("approval", "Approve or refuse what others need a second person for",
		promptListCommand(e, "List what waits for your approval", false),
		command.SignedIn(e, "show ID", "Show all that a request would do", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
			p, err := findPrompt(ctx, c, args[0])
			if err != nil {
				return cmp.Or(refuseIfOffline(e), err)
			}
			return console.Show(e.Console, p, printPrompt)
		}),
		verdictCommand(e, "approve ID", "Approve a request, with your password", api.ApprovalApprove),
		verdictCommand(e, "refuse ID --reason TEXT", "Refuse a request", api.ApprovalRefuse),
	)
}

func promptListCommand(e *command.Env, short string, own bool) *cobra.Command {
	return command.SignedIn(e, "list", short, cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		list, err := waitingPrompts(ctx, c, own)
		if !own {
			err = cmp.Or(err, refuseIfOffline(e))
		}
		if err != nil {
			return err
		}
		if len(list) == 0 && !e.Console.JSON {
			e.Console.Say("Nothing is waiting.")
			return nil
		}
		return console.Show(e.Console, list, func(out *console.Page, list []api.Prompt) {
			out.Row("ID", "USER", "ACTION", "PATH", "WAITS FOR", "ASKED")
			for _, p := range list {
				wanted := p.Needs.Approval
				if p.Needs.Reauth {
					wanted = prompting.Wanted(p)
				}
				out.Row(p.ID, p.User, prompting.What(p), p.Path, wanted, console.WhenAndWhere(p.Attempt))
			}
		})
	})
}

func waitingPrompts(ctx context.Context, c api.Client, own bool) ([]api.Prompt, error) {
	list, err := api.Items(api.PromptList.Call(ctx, c, api.MenuRequest{Locale: command.Locale()}))
	return slices.DeleteFunc(list, func(p api.Prompt) bool { return p.Own != own || p.State != api.PromptWaiting }), err
}

func findPrompt(ctx context.Context, c api.Client, id string) (api.Prompt, error) {
	list, err := api.Items(api.PromptList.Call(ctx, c, api.MenuRequest{Locale: command.Locale()}))
	if i := slices.IndexFunc(list, func(p api.Prompt) bool { return strings.EqualFold(p.ID, strings.TrimSpace(id)) }); i >= 0 {
		return list[i], nil
	}
	return api.Prompt{}, cmp.Or(err, error(api.Errorf(api.NotFound, "nothing waits for you as %.64q", id).
		WithHint("It may have been answered or cancelled, or have expired. `icp approval list` and `icp prompt list` show what waits.")))
}

func printPrompt(out *console.Page, p api.Prompt) {
	out.Field("ID", p.ID)
	out.Field("User", prompting.Who(p))
	for _, line := range prompting.Details(p) {
		out.Row(line.Label, line.Text)
	}
	out.Field("Asked", console.WhenAndWhere(p.Attempt))
	out.Field("Expires", console.Time(p.Expires))
	if p.State != api.PromptWaiting {
		out.Field("State", strings.TrimSuffix(string(p.State)+": "+p.Reason, ": "))
	}
}

// sayPrompt shows what a password is about to be asked for.
func sayPrompt(con *console.Console, p api.Prompt) {
	_ = console.Show(&console.Console{Stdout: con.Stderr}, p, printPrompt) // a message that cannot be printed is ignored
}

func verdictCommand(e *command.Env, use, short string, op api.Op[api.Verdict, api.Prompt]) *cobra.Command {
	var v api.Verdict
	var onStdin bool
	cmd := command.SignedIn(e, use, short, cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) (err error) {
		v.ID = args[0]
		if op == api.ApprovalApprove || v.Name != "" {
			p, err := findPrompt(ctx, c, v.ID)
			if err != nil {
				return cmp.Or(refuseIfOffline(e), err)
			}
			if !onStdin {
				sayPrompt(e.Console, p)
			}
			if v.Password, err = e.Console.Password(onStdin, "Password", false); err != nil {
				return err
			}
		}
		p, err := giveVerdict(ctx, e.Console, c, op, v)
		if err != nil {
			return err
		}
		if p.State == api.PromptRefused {
			e.Console.Say("Refused %s for %s.", p.Title, p.User)
		} else {
			e.Console.Say("Approved %s for %s.", p.Title, p.User)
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

func giveVerdict(ctx context.Context, con *console.Console, c api.Client, op api.Op[api.Verdict, api.Prompt], v api.Verdict) (api.Prompt, error) {
	return command.WithCode(con, v.Code, func(code string) (api.Prompt, error) {
		v.Code = code
		return op.Call(ctx, c, v)
	})
}

// refuseIfOffline fails during an outage. The station's own list of prompts has no approvals, and would mislead.
func refuseIfOffline(e *command.Env) error {
	if !e.InOutage() {
		return nil
	}
	return api.Errorf(api.Unavailable, "the ISM cannot be reached, and only it knows what waits for an approval").WithHint("Try again once it is back.")
}
