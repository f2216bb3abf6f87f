package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/sdk"
)

// askModuleCommands are those of `icp ask` for an application that has a module.
func (e *env) askModuleCommands() []*cobra.Command {
	var raise raiseFlags
	return []*cobra.Command{
		e.askContentCommand("table ACTION TABLE", "Have the application's module decide an action on a table", sdk.CanTable),
		e.askContentCommand("file ACTION FILE", "Have the application's module decide an action on a file", sdk.CanFile),
		e.askLoggedInCommand(),
		raise.on(e.asking("raise EVENT", "As the application's module, send an event to other modules", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
			req, err := raise.request(args[0])
			if err != nil {
				return err
			}
			answers, err := sdk.Raise(ctx, req.Event, req.Fields, req.To...)
			if err != nil {
				return err
			}
			return show(e, answers, func(p *page, answers []sdk.Answer) {
				for _, a := range answers {
					answerRows(p, a.Module, a.Objects, a.Unavailable)
				}
			})
		})),
	}
}

func (e *env) askLoggedInCommand() *cobra.Command {
	var session string
	cmd := e.asking("logged-in USER", "As the application's module, ask whether a user is signed in", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		reply, err := sdk.IsLoggedIn(ctx, args[0], session)
		if err != nil {
			return err
		}
		return e.showLoggedIn(api.LoggedInReply(reply))
	})
	cmd.Flags().StringVar(&session, "session", "", "ask only about the login session with this `ID`")
	return cmd
}

func (e *env) askContentCommand(use, short string, can func(context.Context, string, string, map[string]string) (sdk.Decision, error)) *cobra.Command {
	var pairs []string
	cmd := e.asking(use, short, cobra.ExactArgs(2), func(ctx context.Context, args []string) error {
		fields, err := eventFields(pairs)
		if err != nil {
			return err
		}
		d, err := can(ctx, args[0], args[1], fields)
		if err != nil {
			return err
		}
		return showVerdict(e, d, d.Allow, d.Reason)
	})
	cmd.Flags().StringArrayVar(&pairs, "field", nil, "more for the module to go by, as `NAME=VALUE`; may be repeated")
	return cmd
}
