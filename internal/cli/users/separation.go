package users

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

func separationCommand(e *command.Env) *cobra.Command {
	return command.Group("separation", "Manage separations of duty",
		separationAddCommand(e),
		command.List(e, "list", "List separations", cobra.NoArgs, api.SeparationList, command.NoRequest, printSeparations),
		command.SignedIn(e, "show NAME", "Show a separation", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
			s, err := findSeparation(ctx, c, args[0])
			if err != nil {
				return err
			}
			return console.Show(e.Console, s, func(p *console.Page, s api.Separation) { printSeparations(p, []api.Separation{s}) })
		}),
		separationSetCommand(e),
		command.Action(e, "remove NAME", "Remove a separation", cobra.ExactArgs(1), api.SeparationRemove,
			func(args []string) (api.Named, string) { return command.Named(args), "Removed " + args[0] + "." }),
	)
}

func printSeparations(p *console.Page, list []api.Separation) {
	p.Row("NAME", "KIND", "MAX", "ROLES")
	for _, s := range list {
		p.Row(s.Name, string(s.Kind), strconv.Itoa(s.Max), strings.Join(s.Roles, ", "))
	}
}

func findSeparation(ctx context.Context, c api.Client, name string) (api.Separation, error) {
	list, err := api.Items(api.SeparationList.Call(ctx, c, api.None{}))
	if err != nil {
		return api.Separation{}, err
	}
	i := slices.IndexFunc(list, func(s api.Separation) bool { return names.Same(s.Name, name) })
	if i < 0 {
		return api.Separation{}, api.Errorf(api.NotFound, "there is no separation %q", name).WithHint("`icp separation list` shows them.")
	}
	return list[i], nil
}

const kindUsage = "the `kind`: static limits the roles that a user holds; dynamic, those active at once"

func separationAddCommand(e *command.Env) *cobra.Command {
	var req api.SeparationSetRequest
	cmd := command.Action(e, "add NAME ROLE ROLE...", "Keep roles apart", cobra.MinimumNArgs(3), api.SeparationSet, func(args []string) (api.SeparationSetRequest, string) {
		req.Name, req.Roles = args[0], args[1:]
		return req, "Added " + args[0] + "."
	})
	cmd.Flags().IntVar(&req.Max, "max", 1, "the `number` of the roles that one person may have")
	cmd.Flags().StringVar((*string)(&req.Kind), "kind", string(api.Static), kindUsage)
	return cmd
}

func separationSetCommand(e *command.Env) *cobra.Command {
	var add, remove []string
	var given api.Separation
	var cmd *cobra.Command
	cmd = command.SignedIn(e, "set NAME", "Change a separation", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		old, err := findSeparation(ctx, c, args[0])
		if err != nil {
			return err
		}
		s := old
		for _, role := range remove {
			if !names.Has(s.Roles, role) {
				return api.Errorf(api.NotFound, "the separation %s has no role %q", s.Name, role)
			}
		}
		s.Roles = slices.DeleteFunc(slices.Concat(s.Roles, add), func(role string) bool { return names.Has(remove, role) })
		if cmd.Flags().Changed("max") {
			s.Max = given.Max
		}
		if cmd.Flags().Changed("kind") {
			s.Kind = given.Kind
		}
		if _, err = api.SeparationSet.Call(ctx, c, api.SeparationSetRequest{Separation: s, Replaces: &old}); err == nil {
			e.Console.Say("Saved %s.", s.Name)
		}
		return err
	})
	cmd.Flags().StringSliceVar(&add, "add-role", nil, "a `role` to add (repeatable)")
	cmd.Flags().StringSliceVar(&remove, "remove-role", nil, "a `role` to take out (repeatable)")
	cmd.Flags().IntVar(&given.Max, "max", 0, "the `number` of the roles that one person may have")
	cmd.Flags().StringVar((*string)(&given.Kind), "kind", "", kindUsage)
	cmd.MarkFlagsOneRequired("add-role", "remove-role", "max", "kind")
	return cmd
}
