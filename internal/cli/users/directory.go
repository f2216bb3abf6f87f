package users

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
)

func directoryCommand(e *command.Env) *cobra.Command {
	var force bool
	sync := command.Query(e, "sync", "Bring the directory's accounts up to date now", cobra.NoArgs, api.DirectorySync,
		func([]string) api.SyncRequest { return api.SyncRequest{Force: force} }, printSync)
	sync.Flags().BoolVar(&force, "force", false, "believe a directory that shows nobody or no groups, or has lost most users")
	cmd := command.Group("directory", "Test and sync the company directory",
		command.Query(e, "status", "Show the set-up and how the last sync went", cobra.NoArgs, api.DirectoryGet, command.NoRequest, printDirectory),
		command.SignedIn(e, "test [USER]", "Try each server, and show the roles that a user would get", cobra.MaximumNArgs(1), func(ctx context.Context, c api.Client, args []string) error {
			return testDirectory(ctx, e.Console, c, args)
		}),
		sync,
		command.Action(e, "link NAME...", "Hand accounts over to the directory's entries of the same names", cobra.MinimumNArgs(1), api.DirectoryLink, func(args []string) (api.Users, string) {
			return api.Users{Names: args}, "The directory now keeps the password of " + strings.Join(args, ", ") + "."
		}),
		command.Action(e, "unlink NAME...", "Make directory accounts local ones", cobra.MinimumNArgs(1), api.DirectoryUnlink, func(args []string) (api.Users, string) {
			return api.Users{Names: args}, "Now local, and without a password until `icp user passwd`: " + strings.Join(args, ", ") + "."
		}),
	)
	cmd.Long = cmd.Short + ".\n\nIt is set up in the panel, or by [directory] in apps.toml and `icp config set icp directory_password`."
	return cmd
}

func testDirectory(ctx context.Context, con *console.Console, c api.Client, args []string) error {
	findings, err := api.Items(api.DirectoryTest.Call(ctx, c, api.DirectoryTrial{User: strings.Join(args, "")}))
	if err != nil {
		return err
	}
	err = console.Show(con, findings, func(p *console.Page, findings []api.Finding) {
		for _, f := range findings {
			switch {
			case f.Warning:
				p.Row("warning", f.Text)
			case f.OK:
				p.Row("ok", f.Text)
			default:
				p.Row("FAILED", f.Text)
			}
		}
	})
	if slices.ContainsFunc(findings, func(f api.Finding) bool { return !f.OK }) {
		return api.Errorf(api.Failed, "the directory did not pass the test")
	}
	return err
}

func printDirectory(p *console.Page, state api.DirectoryState) {
	d := state.Directory
	if d.URL == "" {
		p.Line("No directory is set.")
		return
	}
	p.Field("Servers", d.URL.List()...)
	p.Field("Searches as", d.BindDN)
	if d.BindDN != "" && !state.HasPassword {
		p.Field("Its password", "missing: run `icp config set icp directory_password`")
	}
	p.Field("Users under", d.BaseDN)
	var groups []string
	for _, dn := range slices.Sorted(maps.Keys(d.Groups)) {
		groups = append(groups, dn+" gives "+d.Groups[dn])
	}
	p.FieldLines("Groups", groups)
	p.Field("Failing", state.Failure)
	printSync(p, state.LastSync)
}

func printSync(p *console.Page, r api.SyncReport) {
	if r.Time.IsZero() {
		p.Field("Synced", "never")
		return
	}
	p.Field("Synced", console.Time(r.Time)+" with "+r.Server)
	p.Field("Changed", console.Count(r.Changed, "account")+" of "+strconv.Itoa(r.Accounts))
	p.FieldLines("Problems", r.Problems)
}
