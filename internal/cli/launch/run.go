package launch

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/safeguards"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

// RunCommand returns `icp run`.
func RunCommand(e *command.Env) *cobra.Command {
	var onStdin bool
	var reason string
	cmd := command.New(e, "run PATH [-- ARGS]", "Launch an application or a function on this terminal", nil, func(ctx context.Context, args []string) error {
		return run(ctx, e, api.LaunchRequest{Path: args[0], Args: args[1:], Reason: reason}, onStdin)
	})
	cmd.Flags().BoolVar(&onStdin, "password-stdin", false, "for a function with reauth, take the first line of standard input as the password")
	cmd.Flags().StringVar(&reason, "reason", "", "for a function that needs a second person, the `text` that tells them why")
	cmd.Long = "Launch an application or a function with its sealed configuration, and wait for it.\n" +
		"ARGS are allowed only where the application sets allow_args. Where the function asks for\n" +
		"your password or a second person's approval, it gets those first.\n\n" +
		"It ends as the program did (128 + signal), or with 125 if icp failed, 126 if the\n" +
		"launch was denied or nobody is signed in, and 127 if the program was not found."
	// A usage error must not end with status 2, which could be the program's own.
	usageFailure := func(cmd *cobra.Command, err error) error {
		if err == nil {
			return nil
		}
		e.Started = true
		return notLaunched(command.UsageError(cmd, err))
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		return usageFailure(cmd, cobra.MinimumNArgs(1)(cmd, args))
	}
	cmd.SetFlagErrorFunc(usageFailure)
	return cmd
}

func run(ctx context.Context, e *command.Env, req api.LaunchRequest, passwordOnStdin bool) error {
	c, err := e.Client(ctx)
	if err != nil {
		return notLaunched(err)
	}
	if passwordOnStdin { // read it even if it is not needed, so that the program does not get it
		if req.Password, err = e.Console.Password(true, "Password", false); err != nil {
			return notLaunched(err)
		}
	}
	l := launcher.New(e.HomeDir())
	defer l.Close()
	streams := launcher.Streams{In: e.Console.Stdin, Out: e.Console.Stdout, Err: e.Console.Stderr}
	exit, err := l.Run(ctx, c, req, streams)
	if api.NeedsPassword(err) || api.NeedsApproval(err) {
		if req, err = safeguards.Meet(ctx, e.Console, c, req, err); err != nil {
			return notLaunched(err)
		}
		exit, err = l.Run(ctx, c, req, streams)
		if err != nil && req.Approval != "" {
			safeguards.Withdraw(ctx, c, req.Approval)
		}
	}
	if exit.Stopped != "" {
		e.Console.Say("icp: %s was stopped: %s.", req.Path, strings.TrimSuffix(exit.Stopped, "."))
	}
	for _, note := range exit.Notes {
		e.Console.Say("icp: %s", note)
	}
	return command.Exit{Status: exit.Status, Err: err, Interrupt: exit.Interrupt, ToGroup: exit.HadTerminal}
}

func notLaunched(err error) error { return command.Exit{Status: launcher.RefusalStatus(err), Err: err} }
