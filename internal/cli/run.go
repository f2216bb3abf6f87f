package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

func (e *env) runCommand() *cobra.Command {
	cmd := e.command("run PATH [-- ARGS]", "Launch an application or a function on this terminal", nil, e.run)
	cmd.Long = "Launch an application or a function with its sealed configuration, and wait for it.\n" +
		"ARGS are allowed only where the application sets allow_args.\n\n" +
		"It ends as the program did (128 + signal), or with 125 if icp failed, 126 if the\n" +
		"launch was denied or nobody is signed in, and 127 if the program was not found."
	// Status 2 could be the program's own.
	misused := func(cmd *cobra.Command, err error) error {
		if err == nil {
			return nil
		}
		e.started = true
		return notLaunched(usageError(cmd, err))
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error { return misused(cmd, cobra.MinimumNArgs(1)(cmd, args)) }
	cmd.SetFlagErrorFunc(misused)
	return cmd
}

func (e *env) run(ctx context.Context, args []string) error {
	c, err := e.client(ctx)
	if err != nil {
		return notLaunched(err)
	}
	l := launcher.New(e.home.Dir)
	defer l.Close()
	exit, err := l.Run(ctx, c, api.LaunchRequest{Path: args[0], Args: args[1:]}, launcher.Streams{In: e.stdin, Out: e.stdout, Err: e.stderr})
	if exit.Stopped != "" {
		e.say("icp: %s was stopped: %s.", args[0], strings.TrimSuffix(exit.Stopped, "."))
	}
	for _, note := range exit.Notes {
		e.say("icp: %s", note)
	}
	return exitStatus{exit.Status, err}
}

func notLaunched(err error) error { return exitStatus{launcher.RefusalStatus(err), err} }
