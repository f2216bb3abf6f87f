package plant

import (
	"cmp"
	"context"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/formats/appsfile"
	"github.com/icp/icp/internal/policy/plainsecret"
	"github.com/icp/icp/ism/api"
)

func applyCommand(e *command.Env) *cobra.Command {
	var req api.ApplyRequest
	cmd := command.New(e, "apply FILE", "Apply an apps.toml, all or nothing", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		name, data, err := e.Console.ReadInput(args[0], appsfile.MaxSize)
		if err != nil {
			return err
		}
		file, err := appsfile.Parse(name, data)
		if err != nil {
			return err
		}
		if req.Prune && reflect.ValueOf(file.Policy).IsZero() {
			return api.Errorf(api.Invalid, "%s is empty, so --prune would remove every application and role", name).
				WithHint("Check that the file is complete: a failed export leaves an empty one.")
		}
		c, err := e.Client(ctx)
		if err != nil {
			return err
		}
		req.Policy = file.Policy
		reply, err := api.Apply.Call(ctx, c, req)
		if err != nil {
			return file.Locate(err)
		}
		return showApplied(e.Console, reply, req.DryRun)
	})
	cmd.Flags().BoolVar(&req.DryRun, "dry-run", false, "show the changes and who would gain or lose access, and change nothing")
	cmd.Flags().BoolVar(&req.Prune, "prune", false, "also remove the applications, roles and separations that the file does not name")
	return cmd
}

// showApplied prints what an apply changed, or would.
func showApplied(con *console.Console, reply api.ApplyReply, dryRun bool) error {
	if err := console.Show(con, reply, printApplied); err != nil {
		return err
	}
	for _, warning := range reply.Warnings {
		con.Say("Warning: %s.", warning)
	}
	if len(reply.Warnings) > 0 {
		con.Say("%s", plainsecret.Advice)
	}
	switch {
	case reply.ChangeCount == 0:
		con.Say("No changes.")
	case dryRun:
		con.Say("This was a dry run. It would make %s, and change the access of %s.", console.Count(reply.ChangeCount, "change"), console.Count(reply.AccessCount, "user"))
	default:
		con.Say("Made %s.", console.Count(reply.ChangeCount, "change"))
	}
	return nil
}

func printApplied(p *console.Page, reply api.ApplyReply) {
	signs := map[string]string{"add": "+", "change": "~", "remove": "-"}
	for _, c := range reply.Changes {
		p.Line("%s", strings.TrimSpace(signs[c.Action]+" "+c.Kind+" "+c.Name))
		keys := slices.AppendSeq(slices.Collect(maps.Keys(c.Before)), maps.Keys(c.After))
		slices.Sort(keys)
		for _, key := range slices.Compact(keys) {
			switch {
			case key == "id" || c.Action == "remove":
			case c.Action == "add":
				p.Line("    %s = %s", key, string(c.After[key]))
			default:
				p.Line("    %s: %s → %s", key, string(cmp.Or(c.Before[key], "(none)")), string(cmp.Or(c.After[key], "(none)")))
			}
		}
	}
	if more := reply.ChangeCount - len(reply.Changes); more > 0 {
		p.Line("… and %s more", console.Count(more, "change"))
	}
	if len(reply.Access) > 0 {
		p.Line("")
	}
	for _, a := range reply.Access {
		for i, paths := range [][]string{a.Gains, a.Loses, a.NewRule} {
			for _, path := range paths {
				p.Line("%s %s %s", a.User, []string{"gains", "loses", "comes under another rule at"}[i], path)
			}
		}
	}
	if more := reply.AccessCount - len(reply.Access); more > 0 {
		p.Line("… and the access of %s more", console.Count(more, "user"))
	}
}

func exportCommand(e *command.Env) *cobra.Command {
	return command.Query(e, "export", "Print the policy as apps.toml, without secrets", cobra.NoArgs, api.Export, command.NoRequest, func(p *console.Page, policy api.Policy) {
		_, _ = p.Write(appsfile.Format(policy)) // Show reports it
	})
}
