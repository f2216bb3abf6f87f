package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/ism/api"
)

func (e *env) requestCommand() *cobra.Command {
	var approval api.RequestApproval
	approve := e.signedIn("approve REFERENCE", "Add the account, with the password that its user chose", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		approval.Reference = args[0]
		u, err := api.RequestApprove.Call(ctx, c, approval)
		if err == nil {
			e.say("Added %s.", u.Name)
		}
		return err
	})
	approve.Flags().StringSliceVar(&approval.Roles, "role", nil, "a `role` to hold (repeatable)")
	approve.Flags().StringVar(&approval.Name, "name", "", "another user `name` than the one asked for")
	return group("request", "Ask for an account, or decide on those asked for",
		e.requestAddCommand(),
		listing(e, "list", "List the requests that wait", cobra.NoArgs, api.RequestList, noRequest, func(p *page, list []api.AccountRequest) {
			p.row("REFERENCE", "NAME", "FULL NAME", "DEPARTMENT", "ASKED", "NOTE")
			for _, r := range list {
				if r.Taken {
					r.Name += " (taken)"
				}
				p.row(r.Reference, r.Name, r.FullName, r.Department, whenAndWhere(r.Attempt), r.Note)
			}
		}),
		approve,
		acting(e, "decline REFERENCE", "Throw a request away", cobra.ExactArgs(1), api.RequestDecline, func(args []string) (api.RequestRef, string) {
			return api.RequestRef{Reference: args[0]}, "Declined."
		}),
	)
}

func (e *env) requestAddCommand() *cobra.Command {
	var req api.NewAccountRequest
	var onStdin bool
	cmd := e.command("add NAME", "Ask for an account, and print the request's reference", cobra.ExactArgs(1), func(ctx context.Context, args []string) (err error) {
		var c api.Client
		if c.Conn, err = e.connect(); err != nil {
			return err
		}
		req.Name = args[0]
		if req.Password, err = e.password(onStdin, "Password", true); err != nil {
			return err
		}
		ref, err := api.RequestAdd.Call(ctx, c, req)
		if err != nil {
			return err
		}
		e.say("Tell an administrator this reference. You can sign in once they have approved it.")
		return show(e, ref, func(p *page, ref api.RequestRef) { p.line("%s", ref.Reference) })
	})
	flags := cmd.Flags()
	flags.BoolVar(&onStdin, "password-stdin", false, "read the password from standard input")
	flags.StringVar(&req.FullName, "full-name", "", "your `name`")
	flags.StringVar(&req.Email, "email", "", "your e-mail `address`")
	flags.StringVar(&req.Department, "department", "", "your department's `name`")
	flags.StringVar(&req.Note, "note", "", "a `line` for the administrator, such as your job")
	return cmd
}
