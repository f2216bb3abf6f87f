package safeguards

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

func emergencyCommand(e *command.Env) *cobra.Command {
	cmd := command.Group("emergency", "Take a role for a time in an emergency, and review such uses",
		emergencyTakeCommand(e),
		command.SignedIn(e, "end [ID]", "Give your emergency role back, or end somebody else's by its ID", cobra.MaximumNArgs(1), func(ctx context.Context, c api.Client, args []string) error {
			return endEmergency(ctx, e.Console, c, args)
		}),
		emergencyListCommand(e),
		emergencyReviewCommand(e),
	)
	cmd.Long = cmd.Short + ".\n\nAn administrator names who may take what: `icp user set NAME --emergency-role ROLE`."
	return cmd
}

func emergencyTakeCommand(e *command.Env) *cobra.Command {
	var req api.EmergencyRequest
	var onStdin bool
	cmd := command.SignedIn(e, "take [ROLE]", "Take one of your emergency roles, giving a reason and your password", cobra.MaximumNArgs(1),
		func(ctx context.Context, c api.Client, args []string) (err error) {
			req.Role = strings.Join(args, "")
			if req.Reason == "" && !onStdin && e.Console.Interactive() {
				if req.Reason, err = e.Console.Ask("Reason: ", false); err != nil {
					return err
				}
			}
			if strings.TrimSpace(req.Reason) == "" {
				return api.Errorf(api.Invalid, "emergency access needs a reason").WithHint("Give it with --reason. An auditor will read it.")
			}
			if req.Password, err = e.Console.Password(onStdin, "Password", false); err != nil {
				return err
			}
			s, err := api.EmergencyTake.Call(ctx, c, req)
			if err != nil || s.Emergency == nil {
				return err
			}
			if !names.Has(s.Roles, s.Emergency.Role) {
				command.SaySeparations(e.Console, s)
				e.Console.Say("So %s is not active yet. Choose with `icp session drop` and `icp session activate`.", s.Emergency.Role)
			}
			return console.Show(e.Console, s.Emergency, func(p *console.Page, hold *api.EmergencyHold) {
				p.Line("You hold %s until %s, as emergency access %s. An auditor will review it.", hold.Role, console.Time(hold.Until), hold.ID)
			})
		})
	cmd.Example = `  icp emergency take shift_lead --reason "Boiler 2 tripped, and no lead is on site" --for 30m`
	cmd.Flags().StringVar(&req.Reason, "reason", "", "what has happened, in `words`")
	cmd.Flags().StringVar(&req.For, "for", "", "a shorter `time` than the plant allows, such as 30m")
	cmd.Flags().BoolVar(&onStdin, "password-stdin", false, "read your password from standard input")
	return cmd
}

func endEmergency(ctx context.Context, con *console.Console, c api.Client, args []string) error {
	s, err := api.Whoami.Call(ctx, c, api.None{})
	if err != nil {
		return err
	}
	var ended api.Emergency
	if len(args) == 0 || s.Emergency != nil && s.Emergency.ID == args[0] {
		ended, err = api.EmergencyEnd.Call(ctx, c, api.None{})
	} else {
		ended, err = api.EmergencyRevoke.Call(ctx, c, api.EmergencyRef{ID: args[0]})
	}
	if err == nil {
		con.Say("%s no longer holds %s.", ended.User, ended.Role)
	}
	return err
}

func emergencyListCommand(e *command.Env) *cobra.Command {
	var q api.EmergencyQuery
	cmd := command.SignedIn(e, "list", "List the emergency access that lasts or awaits a review", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		all, err := command.EveryPage(ctx, c, api.EmergencyList, &q, &q.Page)
		if err != nil {
			return err
		}
		return console.Show(e.Console, all, PrintEmergencies)
	})
	cmd.Long = cmd.Short + ".\n\n`icp audit export --emergency ID` has the records made under one."
	cmd.Flags().BoolVar(&q.All, "all", false, "also what has been reviewed")
	return cmd
}

// PrintEmergencies prints uses of emergency access, each with its reviews.
func PrintEmergencies(p *console.Page, all []api.Emergency) {
	p.Row("ID", "USER", "ROLE", "FROM", "TO", "STATE", "REASON")
	for _, e := range all {
		state := cmp.Or(e.How, "in use")
		if len(e.Reviews) > 0 {
			state = "reviewed"
		}
		p.Row(e.ID, e.User, e.Role, console.Time(e.Started), cmp.Or(console.Time(e.Ended), console.Time(e.Until)), state, e.Reason)
		for _, r := range e.Reviews {
			p.Row("", "", "", "", "", "by "+r.By, r.Note)
		}
	}
}

func emergencyReviewCommand(e *command.Env) *cobra.Command {
	var note string
	cmd := command.Action(e, "review ID --note TEXT", "Append an auditor's review, which takes it off the overview", cobra.ExactArgs(1), api.EmergencyReview,
		func(args []string) (api.EmergencyReviewRequest, string) {
			return api.EmergencyReviewRequest{ID: args[0], Note: note}, "Your review of " + args[0] + " is on record."
		})
	cmd.Flags().StringVar(&note, "note", "", "what you found, in `words`")
	return cmd
}
