package cli

import (
	"context"
	"io"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

func (e *env) configCommand() *cobra.Command {
	return group("config", "Manage the values that applications are given at launch",
		e.configSetCommand(),
		listing(e, "list APP", "List an application's stored values, without their contents", cobra.ExactArgs(1), api.ConfigList, configRef,
			func(p *page, values []api.StoredValue) {
				p.row("NAME", "VERSION", "BYTES", "SAVED", "BY", "FIXED PATH")
				for _, v := range values {
					p.row(v.Name, strconv.Itoa(v.Version), strconv.Itoa(v.Size), moment(v.Saved), v.By, v.FixedPath)
				}
			}),
		e.configGetCommand(),
		listing(e, "history APP NAME", "List a value's versions", cobra.ExactArgs(2), api.ConfigHistory, configRef,
			func(p *page, versions []api.ValueVersion) {
				p.row("VERSION", "BYTES", "SAVED", "BY", "NOTE")
				for _, v := range versions {
					number := strconv.Itoa(v.Version)
					if v.Current {
						number += " (current)"
					}
					p.row(number, strconv.Itoa(v.Size), moment(v.Saved), v.By, v.Note)
				}
			}),
		e.signedIn("rollback APP NAME VERSION", "Store an earlier version again as the newest", cobra.ExactArgs(3), e.rollBack),
		acting(e, "remove APP NAME", "Remove a value with all its versions", cobra.ExactArgs(2), api.ConfigRemove,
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

func (e *env) configSetCommand() *cobra.Command {
	var path string
	var cmd *cobra.Command
	cmd = e.signedIn("set APP NAME", "Store standard input, byte for byte, as a value's new version", cobra.ExactArgs(2), func(ctx context.Context, c api.Client, args []string) (err error) {
		req := api.ConfigSetRequest{App: args[0], Name: args[1]}
		if cmd.Flags().Changed("path") {
			req.FixedPath = &path
		}
		if isTerminal(e.stdin) {
			var typed string
			typed, err = e.askTwice("Value")
			req.Data = []byte(typed)
		} else {
			req.Data, err = io.ReadAll(io.LimitReader(e.stdin, api.MaxValueSize+1))
		}
		if err != nil {
			return err
		}
		v, err := api.ConfigSet.Call(ctx, c, req)
		if err != nil {
			return err
		}
		e.say("Stored %s as version %d (%s).", v.Name, v.Version, count(v.Size, "byte"))
		return show(e, v, func(*page, api.StoredValue) {})
	})
	cmd.Long = cmd.Short + ".\n\nA line break at the end is part of the value, so use printf rather than echo for a password.\n" +
		"On a terminal the value is asked for, unseen."
	cmd.Flags().StringVar(&path, "path", "", "the fixed `path` at which it appears during a launch; empty removes it")
	return cmd
}

func (e *env) configGetCommand() *cobra.Command {
	var version int
	cmd := e.signedIn("get APP NAME", "Print a value, which is recorded", cobra.ExactArgs(2), func(ctx context.Context, c api.Client, args []string) error {
		secret, err := api.ConfigGet.Call(ctx, c, api.ConfigRef{App: args[0], Name: args[1], Version: version})
		if err != nil {
			return err
		}
		return show(e, secret, func(p *page, s api.Secret) {
			if isTerminal(e.stdout) {
				s.Data = []byte(plain.Lines(string(s.Data)) + "\n")
			}
			_, _ = p.out.Write(s.Data) // Flush reports it
		})
	})
	cmd.Flags().IntVar(&version, "version", 0, "an earlier version's `number`")
	return cmd
}

func (e *env) rollBack(ctx context.Context, c api.Client, args []string) error {
	version, err := strconv.Atoi(args[2])
	if err != nil || version < 1 {
		return api.Errorf(api.Invalid, "%q is not a version", args[2]).WithHint("`icp config history %s %s` lists them.", args[0], args[1])
	}
	v, err := api.ConfigRollback.Call(ctx, c, api.ConfigRef{App: args[0], Name: args[1], Version: version})
	if err != nil {
		return err
	}
	e.say("Version %d of %s is current again, as version %d.", version, v.Name, v.Version)
	return show(e, v, func(*page, api.StoredValue) {})
}
