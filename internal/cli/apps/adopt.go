package apps

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
)

func adoptCommand(e *command.Env) *cobra.Command {
	return command.SignedIn(e, "adopt APP FILE", "Seal a program's configuration file, so that it exists only during launches", cobra.ExactArgs(2),
		func(ctx context.Context, c api.Client, args []string) error {
			l := launcher.New(e.HomeDir())
			defer l.Close()
			stored, err := l.Adopt(ctx, c, args[0], args[1])
			if err == nil {
				e.Console.Say("Sealed %s as version %d and removed the file. It appears at %s while %s runs.", stored.Name, stored.Version, stored.FixedPath, args[0])
			}
			return err
		})
}

func releaseCommand(e *command.Env) *cobra.Command {
	return command.SignedIn(e, "release APP NAME", "Put an adopted file back for good, and remove it from the store", cobra.ExactArgs(2),
		func(ctx context.Context, c api.Client, args []string) error {
			l := launcher.New(e.HomeDir())
			defer l.Close()
			path, err := l.Release(ctx, c, args[0], args[1])
			if err == nil {
				e.Console.Say("Wrote %s, readable by this account alone, and removed %s from the store.", path, args[1])
			}
			return err
		})
}
