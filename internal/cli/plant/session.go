package plant

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

func sessionCommand(e *command.Env) *cobra.Command {
	return command.Group("session", "List and end login sessions, or change your own active roles",
		command.SignedIn(e, "list", "List login sessions and their programs; an ended one stays while those run", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
			return listSessions(ctx, e.Console, c)
		}),
		command.Action(e, "end ID", "End a login session, which stops its programs", cobra.ExactArgs(1), api.SessionEnd,
			func(args []string) (api.SessionRef, string) {
				return api.SessionRef{ID: args[0]}, "Ended " + args[0] + "."
			}),
		activeRolesCommand(e, "activate ROLE...", "Add roles to those active in your login session", func(active, given []string) []string {
			return append(active, given...)
		}),
		activeRolesCommand(e, "drop ROLE...", "Take roles out of those active in your login session", func(active, given []string) []string {
			return slices.DeleteFunc(active, func(role string) bool { return names.Has(given, role) })
		}),
	)
}

func listSessions(ctx context.Context, con *console.Console, c api.Client) error {
	var req api.Page
	sessions, err := command.EveryPage(ctx, c, api.SessionList, &req, &req)
	if err != nil {
		return err
	}
	return console.Show(con, sessions, func(p *console.Page, sessions []api.LiveSession) {
		p.Row("ID", "USER", "STATION", "ADDRESS", "SINCE", "STATE", "RUNNING")
		for _, s := range sessions {
			state := "active"
			if s.Ended != "" {
				state = "ended"
			} else if s.Locked {
				state = "locked"
			}
			p.Row(s.ID, s.User, s.Station, s.IP, console.Time(s.Started), state, strings.Join(s.Running, ", "))
		}
	})
}

func activeRolesCommand(e *command.Env, use, short string, edit func(chosen, given []string) []string) *cobra.Command {
	return command.SignedIn(e, use, short, cobra.MinimumNArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		s, err := api.Whoami.Call(ctx, c, api.None{})
		if err != nil {
			return err
		}
		if s, err = api.Activate.Call(ctx, c, api.ActivateRequest{Roles: edit(s.Chosen, args)}); err != nil {
			return err
		}
		return console.Show(e.Console, s, func(p *console.Page, s api.Session) { p.Field("Active roles", s.Roles...) })
	})
}
