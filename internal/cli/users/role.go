package users

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

func roleCommand(e *command.Env) *cobra.Command {
	cmd := command.Group("role", "Manage roles, grants and assignments",
		roleAddCommand(e),
		roleListCommand(e),
		roleShowCommand(e),
		roleMembersCommand(e),
		roleSetCommand(e),
		command.Action(e, "remove NAME", "Remove a role from the policy and from its members", cobra.ExactArgs(1), api.RoleRemove,
			func(args []string) (api.Named, string) { return command.Named(args), "Removed " + args[0] + "." }),
		roleAssignCommand(e),
		command.Action(e, "unassign USER ROLE", "Take a role from a user", cobra.ExactArgs(2), api.RoleUnassign,
			func(args []string) (api.Assignment, string) {
				return api.Assignment{Users: args[:1], Role: args[1]}, args[0] + " is no longer assigned " + args[1] + "."
			}),
		roleEditCommand(e, "inherit ROLE OTHER", "Make ROLE hold all that OTHER has", 2, func(role *api.Role, args []string) error {
			role.Inherits = append(role.Inherits, args[1])
			return nil
		}),
		roleEditCommand(e, "disinherit ROLE OTHER", "Stop ROLE inheriting OTHER", 2, func(role *api.Role, args []string) error {
			i := names.Index(role.Inherits, args[1])
			if i < 0 {
				return api.Errorf(api.NotFound, "%s does not directly inherit %q", role.Name, args[1])
			}
			role.Inherits = slices.Delete(role.Inherits, i, i+1)
			return nil
		}),
	)
	cmd.AddCommand(entryCommands(e, "ROLE", func(name string) api.Grant { return api.Grant{Role: name} })...)
	return cmd
}

func roleAddCommand(e *command.Env) *cobra.Command {
	var req api.RoleAddRequest
	cmd := command.Action(e, "add NAME", "Add a role", cobra.ExactArgs(1), api.RoleAdd, func(args []string) (api.RoleAddRequest, string) {
		req.Name = args[0]
		return req, "Added " + args[0] + "."
	})
	flags := cmd.Flags()
	flags.StringVar(&req.Description, "description", "", "what the role is for, in `words`")
	flags.StringSliceVar(&req.Inherits, "inherits", nil, "a `role` that it inherits (repeatable)")
	flags.StringSliceVar(&req.Heirs, "inherited-by", nil, "a `role` that is to inherit it (repeatable)")
	flags.StringSliceVar(&req.Grants, "grant", nil, "a `path` that it grants (repeatable)")
	flags.StringSliceVar(&req.Denies, "deny", nil, "a `path` that it denies (repeatable)")
	flags.StringVar(&req.Auto, "auto", "", "a `rule`; every user of whom it is true holds the role")
	return cmd
}

// roleEditCommand returns a command that edits the role that its first argument names.
func roleEditCommand(e *command.Env, use, short string, args int, edit func(*api.Role, []string) error) *cobra.Command {
	return command.SignedIn(e, use, short, cobra.ExactArgs(args), func(ctx context.Context, c api.Client, args []string) error {
		role, err := api.RoleGet.Call(ctx, c, command.Named(args))
		if err != nil {
			return err
		}
		if err := edit(&role.Role, args); err != nil {
			return err
		}
		saved, err := api.RoleEdit.Call(ctx, c, api.RoleEditRequest{Name: args[0], Role: role.Role})
		if err == nil {
			e.Console.Say("Saved %s.", saved.Name)
		}
		return err
	})
}

func roleSetCommand(e *command.Env) *cobra.Command {
	var cmd *cobra.Command
	cmd = roleEditCommand(e, "set NAME", "Change a role's description or rule, or rename it", 1, func(role *api.Role, _ []string) error {
		for name, field := range map[string]*string{"name": &role.Name, "description": &role.Description, "auto": &role.Auto} {
			if flag := cmd.Flag(name); flag.Changed {
				*field = flag.Value.String()
			}
		}
		return nil
	})
	cmd.Flags().String("name", "", "a new `name`")
	cmd.Flags().String("description", "", "what the role is for, in `words`")
	cmd.Flags().String("auto", "", "a `rule`; every user of whom it is true holds the role")
	cmd.MarkFlagsOneRequired("name", "description", "auto")
	return cmd
}

// entryCommands change the grants and denies of one kind of holder.
func entryCommands(e *command.Env, holder string, of func(name string) api.Grant) []*cobra.Command {
	entry := func(verb, short string, op api.Op[api.Grant, api.None], deny bool, done string) *cobra.Command {
		return command.Action(e, verb+" "+holder+" PATH", short, cobra.ExactArgs(2), op, func(args []string) (api.Grant, string) {
			g := of(args[0])
			g.Path, g.Deny = args[1], deny
			return g, fmt.Sprintf(done, args[0], args[1])
		})
	}
	return []*cobra.Command{
		entry("grant", "Grant PATH alone, or PATH/* with all below it", api.RoleGrant, false, "%s is granted %s."),
		entry("revoke", "Take a grant away", api.RoleRevoke, false, "%s no longer has the grant of %s."),
		entry("deny", "Deny PATH and all below it, whatever is granted", api.RoleGrant, true, "%s is denied %s."),
		entry("undeny", "Take a deny away", api.RoleRevoke, true, "%s no longer has the deny of %s."),
	}
}

func roleAssignCommand(e *command.Env) *cobra.Command {
	var until string
	cmd := command.Action(e, "assign USER ROLE", "Give a user a role", cobra.ExactArgs(2), api.RoleAssign, func(args []string) (api.Assignment, string) {
		return api.Assignment{Users: args[:1], Role: args[1], Until: api.When(until)}, args[0] + " is assigned " + args[1] + "."
	})
	cmd.Flags().StringVar(&until, "until", "", "the assignment's last `day` or its end, such as 2026-12-31 or 8h")
	return cmd
}

func roleListCommand(e *command.Env) *cobra.Command {
	return command.SignedIn(e, "list [WORD...]", "List roles", cobra.ArbitraryArgs, func(ctx context.Context, c api.Client, args []string) error {
		q := api.RoleQuery{Search: strings.Join(args, " ")}
		roles, err := command.EveryPage(ctx, c, api.RoleList, &q, &q.Page)
		if err != nil {
			return err
		}
		return console.Show(e.Console, roles, func(p *console.Page, roles []api.Role) {
			p.Row("NAME", "GRANTS", "DENIES", "INHERITS", "DESCRIPTION")
			for _, r := range roles {
				p.Row(r.Name, fmt.Sprint(len(r.Grants)), fmt.Sprint(len(r.Denies)), strings.Join(r.Inherits, ", "), r.Description)
			}
		})
	})
}

func roleShowCommand(e *command.Env) *cobra.Command {
	var below string
	cmd := command.SignedIn(e, "show NAME", "Show a role, with all that it inherits and permits", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		role, err := api.RoleGet.Call(ctx, c, command.Named(args))
		if err != nil {
			return err
		}
		if below != "" {
			prefix := names.Key(strings.TrimSuffix(below, "/*")) + "/"
			role.Access = slices.DeleteFunc(role.Access, func(a api.PathAccess) bool { return !strings.HasPrefix(names.Key(a.Path)+"/", prefix) })
		}
		return console.Show(e.Console, role, printRole)
	})
	cmd.Flags().StringVar(&below, "path", "", "only the access at and below this `path`")
	return cmd
}

func printRole(p *console.Page, r api.RoleDetail) {
	p.Field("Name", r.Name)
	p.Field("ID", r.ID)
	p.Field("Description", r.Description)
	p.Field("Automatic if", r.Auto)
	p.Field("Inherits", r.Inherits...)
	if len(r.Inherited) > len(r.Inherits) {
		p.Field("All inherited", r.Inherited...)
	}
	p.Field("Inherited by", r.Heirs...)
	p.Field("Grants", r.Grants...)
	p.Field("Denies", r.Denies...)
	if len(r.Access) > 0 {
		p.Line("")
		p.Row("PATH", "ACCESS", "BY ROLE", "ENTRY")
	}
	for _, a := range r.Access {
		p.Row(a.Path, console.Verdict(a.Allow), a.Role, a.Entry)
	}
}

func roleMembersCommand(e *command.Env) *cobra.Command {
	var q api.UserQuery
	cmd := command.SignedIn(e, "members NAME", "List the users assigned a role", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		q.Role = args[0]
		return listUsers(ctx, e.Console, c, q)
	})
	cmd.Flags().BoolVar(&q.Authorized, "all", false, "all who hold it now, also by inheritance or automatically")
	return cmd
}
