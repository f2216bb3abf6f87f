package apps

import (
	"context"
	"io"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

func configCommand(e *command.Env) *cobra.Command {
	return command.Group("config", "Manage the values that applications are given at launch",
		configSetCommand(e),
		command.List(e, "list APP", "List an application's stored values, without their contents", cobra.ExactArgs(1), api.ConfigList, configRef,
			func(p *console.Page, values []api.StoredValue) {
				p.Row("NAME", "VERSION", "BYTES", "SAVED", "BY", "FIXED PATH")
				for _, v := range values {
					p.Row(v.Name, strconv.Itoa(v.Version), strconv.Itoa(v.Size), console.Time(v.Saved), v.By, v.FixedPath)
				}
			}),
		configGetCommand(e),
		command.List(e, "history APP NAME", "List a value's versions", cobra.ExactArgs(2), api.ConfigHistory, configRef,
			func(p *console.Page, versions []api.ValueVersion) {
				p.Row("VERSION", "BYTES", "SAVED", "BY", "NOTE")
				for _, v := range versions {
					number := strconv.Itoa(v.Version)
					if v.Current {
						number += " (current)"
					}
					p.Row(number, strconv.Itoa(v.Size), console.Time(v.Saved), v.By, v.Note)
				}
			}),
		command.SignedIn(e, "rollback APP NAME VERSION", "Store an earlier version again as the newest", cobra.ExactArgs(3), func(ctx context.Context, c api.Client, args []string) error {
			return rollBack(ctx, e.Console, c, args)
		}),
		command.Action(e, "remove APP NAME", "Remove a value with all its versions", cobra.ExactArgs(2), api.ConfigRemove,
			func(args []string) (api.ConfigRef, string) { return configRef(args), "Removed " + args[1] + "." }),
	)
}

func configRef(args []string) api.ConfigRef {
	ref := api.ConfigRef{App: args[0]}
	if len(args) > 1 {
		ref.Name = args[1]
	}
	return ref
}

func configSetCommand(e *command.Env) *cobra.Command {
	var path string
	var cmd *cobra.Command
	cmd = command.SignedIn(e, "set APP NAME", "Store standard input, byte for byte, as a value's new version", cobra.ExactArgs(2), func(ctx context.Context, c api.Client, args []string) (err error) {
		req := api.ConfigSetRequest{App: args[0], Name: args[1]}
		if cmd.Flags().Changed("path") {
			req.FixedPath = &path
		}
		if console.IsTerminal(e.Console.Stdin) {
			var typed string
			typed, err = e.Console.AskTwice("Value")
			req.Data = []byte(typed)
		} else {
			req.Data, err = io.ReadAll(io.LimitReader(e.Console.Stdin, api.MaxValueSize+1))
		}
		if err != nil {
			return err
		}
		v, err := api.ConfigSet.Call(ctx, c, req)
		if err != nil {
			return err
		}
		e.Console.Say("Stored %s as version %d (%s).", v.Name, v.Version, console.Count(v.Size, "byte"))
		if v.Warning != "" {
			e.Console.Say("Warning: %s", v.Warning)
		}
		return console.Show(e.Console, v, func(*console.Page, api.StoredValue) {})
	})
	cmd.Long = cmd.Short + ".\n\nA line break at the end is part of the value, so use printf rather than echo for a password.\n" +
		"On a terminal the value is asked for, unseen."
	cmd.Flags().StringVar(&path, "path", "", "the fixed `path` at which it appears during a launch; empty removes it")
	return cmd
}

func configGetCommand(e *command.Env) *cobra.Command {
	var version int
	cmd := command.SignedIn(e, "get APP NAME", "Print a value, which is recorded", cobra.ExactArgs(2), func(ctx context.Context, c api.Client, args []string) error {
		secret, err := api.ConfigGet.Call(ctx, c, api.ConfigRef{App: args[0], Name: args[1], Version: version})
		if err != nil {
			return err
		}
		return console.Show(e.Console, secret, func(p *console.Page, s api.Secret) {
			if console.IsTerminal(e.Console.Stdout) {
				s.Data = []byte(plain.Lines(string(s.Data)) + "\n")
			}
			_, _ = p.Write(s.Data) // Show reports it
		})
	})
	cmd.Flags().IntVar(&version, "version", 0, "an earlier version's `number`")
	return cmd
}

func rollBack(ctx context.Context, con *console.Console, c api.Client, args []string) error {
	version, err := strconv.Atoi(args[2])
	if err != nil || version < 1 {
		return api.Errorf(api.Invalid, "%q is not a version", args[2]).WithHint("`icp config history %s %s` lists them.", args[0], args[1])
	}
	v, err := api.ConfigRollback.Call(ctx, c, api.ConfigRef{App: args[0], Name: args[1], Version: version})
	if err != nil {
		return err
	}
	con.Say("Version %d of %s is current again, as version %d.", version, v.Name, v.Version)
	return console.Show(con, v, func(*console.Page, api.StoredValue) {})
}
