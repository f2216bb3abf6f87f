package command

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
)

// New returns a command that needs no login session.
func New(e *Env, use, short string, args cobra.PositionalArgs, run func(ctx context.Context, args []string) error) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		e.Started = true
		return run(cmd.Context(), args)
	}}
}

// SignedIn returns a command that acts as the signed-in user.
func SignedIn(e *Env, use, short string, args cobra.PositionalArgs, run func(ctx context.Context, c api.Client, args []string) error) *cobra.Command {
	return New(e, use, short, args, func(ctx context.Context, args []string) error {
		c, err := e.Client(ctx)
		if err != nil {
			return err
		}
		return run(ctx, c, args)
	})
}

// Action returns a command that performs one operation, and prints nothing but
// what done says.
func Action[Request, Reply any](e *Env, use, short string, args cobra.PositionalArgs, op api.Op[Request, Reply],
	request func(args []string) (req Request, done string),
) *cobra.Command {
	return SignedIn(e, use, short, args, func(ctx context.Context, c api.Client, args []string) error {
		req, done := request(args)
		if _, err := op.Call(ctx, c, req); err != nil {
			return err
		}
		e.Console.Say("%s", done)
		return nil
	})
}

// Query returns a command that performs one operation, and prints its reply
// as JSON or as text prints it.
func Query[Request, Reply any](e *Env, use, short string, args cobra.PositionalArgs, op api.Op[Request, Reply],
	request func(args []string) Request, text func(*console.Page, Reply),
) *cobra.Command {
	return SignedIn(e, use, short, args, func(ctx context.Context, c api.Client, args []string) error {
		reply, err := op.Call(ctx, c, request(args))
		if err != nil {
			return err
		}
		return console.Show(e.Console, reply, text)
	})
}

// List is Query for a list that has no pages. Its JSON is the bare array.
func List[Request, T any](e *Env, use, short string, args cobra.PositionalArgs, op api.Op[Request, api.List[T]],
	request func(args []string) Request, text func(*console.Page, []T),
) *cobra.Command {
	return SignedIn(e, use, short, args, func(ctx context.Context, c api.Client, args []string) error {
		items, err := api.Items(op.Call(ctx, c, request(args)))
		if err != nil {
			return err
		}
		return console.Show(e.Console, items, text)
	})
}

// NoRequest is the request of an operation that takes none.
func NoRequest([]string) api.None { return api.None{} }

// Named is the request of an operation on what the first argument names.
func Named(args []string) api.Named { return api.Named{Name: args[0]} }

// Group returns a command that only holds others.
func Group(use, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, SuggestionsMinimumDistance: 2, RunE: NeedsSubcommand}
	cmd.AddCommand(commands...)
	return cmd
}

// EveryPage fetches all pages of a list. The page argument must point into req.
func EveryPage[Request, T any](ctx context.Context, c api.Client, op api.Op[Request, api.List[T]], req *Request, page *api.Page) ([]T, error) {
	all := []T{}
	for page.Limit = 5000; ; {
		list, err := op.Call(ctx, c, *req)
		all = append(all, list.Items...)
		if err != nil || list.Next == "" {
			return all, err
		}
		page.Cursor = list.Next
	}
}
