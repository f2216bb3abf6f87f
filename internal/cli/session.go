package cli

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

func (e *env) sessionCommand() *cobra.Command {
	return group("session", "List and end login sessions, or change your own active roles",
		e.signedIn("list", "List login sessions and their programs; an ended one stays while those run", cobra.NoArgs, e.listSessions),
		acting(e, "end ID", "End a login session, which stops its programs", cobra.ExactArgs(1), api.SessionEnd,
			func(args []string) (api.SessionRef, string) {
				return api.SessionRef{ID: args[0]}, "Ended " + args[0] + "."
			}),
		e.activating("activate ROLE...", "Add roles to those active in your login session", func(active, given []string) []string {
			return append(active, given...)
		}),
		e.activating("drop ROLE...", "Take roles out of those active in your login session", func(active, given []string) []string {
			return slices.DeleteFunc(active, func(role string) bool { return names.Has(given, role) })
		}),
	)
}

func (e *env) listSessions(ctx context.Context, c api.Client, _ []string) error {
	var req api.Page
	sessions, err := everyPage(ctx, c, api.SessionList, &req, &req)
	if err != nil {
		return err
	}
	return show(e, sessions, func(p *page, sessions []api.LiveSession) {
		p.row("ID", "USER", "STATION", "ADDRESS", "SINCE", "STATE", "RUNNING")
		for _, s := range sessions {
			state := "active"
			if s.Ended != "" {
				state = "ended"
			} else if s.Locked {
				state = "locked"
			}
			p.row(s.ID, s.User, s.Station, s.IP, moment(s.Started), state, strings.Join(s.Running, ", "))
		}
	})
}

func (e *env) activating(use, short string, edit func(chosen, given []string) []string) *cobra.Command {
	return e.signedIn(use, short, cobra.MinimumNArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		s, err := api.Whoami.Call(ctx, c, api.None{})
		if err != nil {
			return err
		}
		if s, err = api.Activate.Call(ctx, c, api.ActivateRequest{Roles: edit(s.Chosen, args)}); err != nil {
			return err
		}
		return show(e, s, func(p *page, s api.Session) { p.field("Active roles", s.Roles...) })
	})
}
