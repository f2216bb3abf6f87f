package integration

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/sdk"
)

// askModuleCommands are those of `icp ask` for an application that has a module.
func askModuleCommands(e *command.Env) []*cobra.Command {
	var raise raiseFlags
	return []*cobra.Command{
		askContentCommand(e, "table ACTION TABLE", "Have the application's module decide an action on a table", sdk.CanTable),
		askContentCommand(e, "file ACTION FILE", "Have the application's module decide an action on a file", sdk.CanFile),
		askLoggedInCommand(e),
		raise.addTo(launchAPICommand(e, "raise EVENT", "As the application's module, send an event to other modules", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
			req, err := raise.request(args[0])
			if err != nil {
				return err
			}
			answers, err := sdk.Raise(ctx, req.Event, req.Fields, req.To...)
			if err != nil {
				return err
			}
			return console.Show(e.Console, answers, func(p *console.Page, answers []sdk.Answer) {
				for _, a := range answers {
					answerRows(p, a.Module, a.Objects, a.Unavailable)
				}
			})
		})),
	}
}

func askLoggedInCommand(e *command.Env) *cobra.Command {
	var session string
	cmd := launchAPICommand(e, "logged-in USER", "As the application's module, ask whether a user is signed in", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		reply, err := sdk.IsLoggedIn(ctx, args[0], session)
		if err != nil {
			return err
		}
		return showLoggedIn(e.Console, api.LoggedInReply(reply))
	})
	cmd.Flags().StringVar(&session, "session", "", "ask only about the login session with this `ID`")
	return cmd
}

func askContentCommand(e *command.Env, use, short string, can func(context.Context, string, string, map[string]string) (sdk.Decision, error)) *cobra.Command {
	var pairs []string
	cmd := launchAPICommand(e, use, short, cobra.ExactArgs(2), func(ctx context.Context, args []string) error {
		fields, err := eventFields(pairs)
		if err != nil {
			return err
		}
		d, err := can(ctx, args[0], args[1], fields)
		if err != nil {
			return err
		}
		return console.ShowVerdict(e.Console, d, d.Allow, d.Reason)
	})
	cmd.Flags().StringArrayVar(&pairs, "field", nil, "more for the module to go by, as `NAME=VALUE`; may be repeated")
	return cmd
}
