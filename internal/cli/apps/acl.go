package apps

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/cli/integration"
	"github.com/icp/icp/ism/api"
)

func aclCommand(e *command.Env) *cobra.Command {
	cmd := command.Group("acl", "Manage who may do what to an application's own files, folders and rows",
		aclSetCommand(e),
		aclRemoveCommand(e),
		aclListCommand(e),
		command.SignedIn(e, "check APP USER ACTION RESOURCE", "Say whether a user may act on a resource, and why", cobra.ExactArgs(4), func(ctx context.Context, c api.Client, args []string) error {
			d, err := api.ACLCheck.Call(ctx, c, api.ACLCheckRequest{App: args[0], User: args[1], Action: args[2], Resource: args[3]})
			if err != nil {
				return err
			}
			return console.ShowVerdict(e.Console, d, d.Allow, d.Reasons...)
		}),
	)
	cmd.Long = "A resource is a path that the application makes up, such as invoices/2026/17. An entry covers all below\n" +
		"it, and / is above everything. The action * stands for any. Nothing is allowed without an entry, and a deny wins."
	return cmd
}

func holderFlags(cmd *cobra.Command, h *api.Holder, required bool) {
	cmd.Flags().StringVar(&h.Role, "role", "", "the entries of the role of this `name`")
	cmd.Flags().StringVar(&h.User, "user", "", "the entries of the user of this `name`")
	cmd.MarkFlagsMutuallyExclusive("role", "user")
	if required {
		cmd.MarkFlagsOneRequired("role", "user")
	}
}

// aclEditCommand returns a command that changes one holder's entries. Its arguments
// start with APP RESOURCE.
func aclEditCommand(e *command.Env, use, short string, args cobra.PositionalArgs,
	edit func(ctx context.Context, c api.Client, target api.ACLTarget, rest []string) (api.ACLReply, error),
) *cobra.Command {
	var holder api.Holder
	cmd := command.SignedIn(e, use, short, args, func(ctx context.Context, c api.Client, args []string) error {
		resources, err := integration.Resources(e.Console, args[1:2])
		if err != nil {
			return err
		}
		reply, err := edit(ctx, c, api.ACLTarget{App: args[0], Resources: resources, Holder: holder}, args[2:])
		switch {
		case err != nil:
			return err
		case e.Console.JSON:
			return console.Show(e.Console, reply, nil)
		case reply.Changed == 0:
			e.Console.Say("No changes.")
		case reply.DeniesLifted > 0:
			e.Console.Say("Changed the access of %s to %s, and lifted a deny on %d.", holder.Label(), console.Count(reply.Changed, "resource"), reply.DeniesLifted)
		default:
			e.Console.Say("Changed the access of %s to %s.", holder.Label(), console.Count(reply.Changed, "resource"))
		}
		return nil
	})
	cmd.Long = short + ".\nWith - as RESOURCE it reads resources from standard input, one a line, and changes all or none."
	holderFlags(cmd, &holder, true)
	return cmd
}

func aclSetCommand(e *command.Env) *cobra.Command {
	var allow, deny []string
	cmd := aclEditCommand(e, "set APP RESOURCE (--role R | --user U) (--allow | --deny) ACTION,...", "Allow or deny actions on a resource and all below it", cobra.ExactArgs(2),
		func(ctx context.Context, c api.Client, target api.ACLTarget, _ []string) (api.ACLReply, error) {
			return api.ACLSet.Call(ctx, c, api.ACLSetRequest{ACLTarget: target, Allow: allow, Deny: deny})
		})
	cmd.Flags().StringSliceVar(&allow, "allow", nil, "the `actions` to allow, between commas")
	cmd.Flags().StringSliceVar(&deny, "deny", nil, "the `actions` to deny, between commas")
	cmd.MarkFlagsOneRequired("allow", "deny")
	return cmd
}

func aclRemoveCommand(e *command.Env) *cobra.Command {
	return aclEditCommand(e, "remove APP RESOURCE (--role R | --user U) [ACTION,...]", "Take some actions, or the whole entry, off a resource", cobra.RangeArgs(2, 3),
		func(ctx context.Context, c api.Client, target api.ACLTarget, rest []string) (api.ACLReply, error) {
			req := api.ACLRemoveRequest{ACLTarget: target}
			if len(rest) > 0 {
				req.Actions = strings.Split(rest[0], ",")
			}
			return api.ACLRemove.Call(ctx, c, req)
		})
}

func aclListCommand(e *command.Env) *cobra.Command {
	var q api.ACLQuery
	cmd := command.SignedIn(e, "list APP [RESOURCE]", "List the entries, or those above, at and below a resource", cobra.RangeArgs(1, 2), func(ctx context.Context, c api.Client, args []string) error {
		q.App = args[0]
		if len(args) > 1 {
			q.Resource = args[1]
		}
		entries, err := command.EveryPage(ctx, c, api.ACLList, &q, &q.Page)
		if err != nil {
			return err
		}
		return console.Show(e.Console, entries, func(p *console.Page, entries []api.ACLEntry) {
			p.Row("RESOURCE", "FOR", "ALLOW", "DENY")
			for _, entry := range entries {
				p.Row(entry.Resource, entry.Label(), strings.Join(entry.Allow, ","), strings.Join(entry.Deny, ","))
			}
		})
	})
	holderFlags(cmd, &q.Holder, false)
	return cmd
}
