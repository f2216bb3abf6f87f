package cli

import (
	"cmp"
	"context"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/formats/appsfile"
	"github.com/icp/icp/ism/api"
)

func (e *env) applyCommand() *cobra.Command {
	var req api.ApplyRequest
	cmd := e.command("apply FILE", "Apply an apps.toml, all or nothing", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		name, data, err := e.readInput(args[0], appsfile.MaxSize)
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
		c, err := e.client(ctx)
		if err != nil {
			return err
		}
		req.Policy = file.Policy
		reply, err := api.Apply.Call(ctx, c, req)
		if err != nil {
			return file.Locate(err)
		}
		return e.showApplied(reply, req.DryRun)
	})
	cmd.Flags().BoolVar(&req.DryRun, "dry-run", false, "show the changes and who would gain or lose access, and change nothing")
	cmd.Flags().BoolVar(&req.Prune, "prune", false, "also remove the applications, roles and separations that the file does not name")
	return cmd
}

// showApplied prints what an apply changed, or would.
func (e *env) showApplied(reply api.ApplyReply, dryRun bool) error {
	if err := show(e, reply, printApplied); err != nil {
		return err
	}
	switch {
	case reply.ChangeCount == 0:
		e.say("No changes.")
	case dryRun:
		e.say("This was a dry run. It would make %s, and change the access of %s.", count(reply.ChangeCount, "change"), count(reply.AccessCount, "user"))
	default:
		e.say("Made %s.", count(reply.ChangeCount, "change"))
	}
	return nil
}

func printApplied(p *page, reply api.ApplyReply) {
	signs := map[string]string{"add": "+", "change": "~", "remove": "-"}
	for _, c := range reply.Changes {
		p.line("%s", strings.TrimSpace(signs[c.Action]+" "+c.Kind+" "+c.Name))
		keys := slices.AppendSeq(slices.Collect(maps.Keys(c.Before)), maps.Keys(c.After))
		slices.Sort(keys)
		for _, key := range slices.Compact(keys) {
			switch {
			case key == "id" || c.Action == "remove":
			case c.Action == "add":
				p.line("    %s = %s", key, string(c.After[key]))
			default:
				p.line("    %s: %s → %s", key, string(cmp.Or(c.Before[key], "(none)")), string(cmp.Or(c.After[key], "(none)")))
			}
		}
	}
	if more := reply.ChangeCount - len(reply.Changes); more > 0 {
		p.line("… and %s more", count(more, "change"))
	}
	if len(reply.Access) > 0 {
		p.line("")
	}
	for _, a := range reply.Access {
		for i, paths := range [][]string{a.Gains, a.Loses, a.NewRule} {
			for _, path := range paths {
				p.line("%s %s %s", a.User, []string{"gains", "loses", "comes under another rule at"}[i], path)
			}
		}
	}
	if more := reply.AccessCount - len(reply.Access); more > 0 {
		p.line("… and the access of %s more", count(more, "user"))
	}
}

func (e *env) exportCommand() *cobra.Command {
	return showing(e, "export", "Print the policy as apps.toml, without secrets", cobra.NoArgs, api.Export, noRequest, func(p *page, policy api.Policy) {
		_, _ = p.out.Write(appsfile.Format(policy)) // Flush reports it
	})
}
