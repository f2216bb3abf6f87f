package users

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
)

func requestCommand(e *command.Env) *cobra.Command {
	var approval api.RequestApproval
	approve := command.SignedIn(e, "approve REFERENCE", "Add the account, with the password that its user chose", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		approval.Reference = args[0]
		u, err := api.RequestApprove.Call(ctx, c, approval)
		if err != nil {
			return err
		}
		e.Console.Say("Added %s.", u.Name)
		added, err := api.UserGet.Call(ctx, c, api.Named{Name: u.Name})
		if err == nil {
			e.Console.Say("They hold: %s.", strings.Join(added.Authorized, ", "))
		}
		return err
	})
	approve.Flags().StringSliceVar(&approval.Roles, "role", nil, "a `role` to hold (repeatable)")
	approve.Flags().StringVar(&approval.Name, "name", "", "another user `name` than the one asked for")
	return command.Group("request", "Ask for an account, or decide on those asked for",
		requestAddCommand(e),
		command.List(e, "list", "List the requests that wait", cobra.NoArgs, api.RequestList, command.NoRequest, func(p *console.Page, list []api.AccountRequest) {
			p.Row("REFERENCE", "NAME", "FULL NAME", "DEPARTMENT", "AUTOMATIC ROLES", "ASKED", "NOTE")
			for _, r := range list {
				if r.Taken {
					r.Name += " (taken)"
				}
				p.Row(r.Reference, r.Name, r.FullName, r.Department, strings.Join(r.Roles, ", "), console.WhenAndWhere(r.Attempt), r.Note)
			}
		}),
		approve,
		command.Action(e, "decline REFERENCE", "Throw a request away", cobra.ExactArgs(1), api.RequestDecline, func(args []string) (api.RequestRef, string) {
			return api.RequestRef{Reference: args[0]}, "Declined."
		}),
	)
}

func requestAddCommand(e *command.Env) *cobra.Command {
	var req api.NewAccountRequest
	var onStdin bool
	cmd := command.New(e, "add NAME", "Ask for an account, and print the request's reference", cobra.ExactArgs(1), func(ctx context.Context, args []string) (err error) {
		var c api.Client
		if c.Conn, err = e.Connect(); err != nil {
			return err
		}
		req.Name = args[0]
		if req.Password, err = e.Console.Password(onStdin, "Password", true); err != nil {
			return err
		}
		ref, err := api.RequestAdd.Call(ctx, c, req)
		if err != nil {
			return err
		}
		e.Console.Say("Tell an administrator this reference. You can sign in once they have approved it.")
		return console.Show(e.Console, ref, func(p *console.Page, ref api.RequestRef) { p.Line("%s", ref.Reference) })
	})
	flags := cmd.Flags()
	flags.BoolVar(&onStdin, "password-stdin", false, "read the password from standard input")
	flags.StringVar(&req.FullName, "full-name", "", "your `name`")
	flags.StringVar(&req.Email, "email", "", "your e-mail `address`")
	flags.StringVar(&req.Department, "department", "", "your department's `name`")
	flags.StringVar(&req.Note, "note", "", "a `line` for the administrator, such as your job")
	return cmd
}
