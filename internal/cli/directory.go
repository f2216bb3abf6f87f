package cli

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/ism/api"
)

func (e *env) directoryCommand() *cobra.Command {
	var force bool
	sync := showing(e, "sync", "Bring the directory's accounts up to date now", cobra.NoArgs, api.DirectorySync,
		func([]string) api.SyncRequest { return api.SyncRequest{Force: force} }, printSync)
	sync.Flags().BoolVar(&force, "force", false, "believe a directory that shows nobody or no groups, or has lost most users")
	cmd := group("directory", "Test and sync the company directory",
		showing(e, "status", "Show the set-up and how the last sync went", cobra.NoArgs, api.DirectoryGet, noRequest, printDirectory),
		e.signedIn("test [USER]", "Try each server, and show the roles that a user would get", cobra.MaximumNArgs(1), e.testDirectory),
		sync,
		acting(e, "link NAME...", "Hand accounts over to the directory's entries of the same names", cobra.MinimumNArgs(1), api.DirectoryLink, func(args []string) (api.Users, string) {
			return api.Users{Names: args}, "The directory now keeps the password of " + strings.Join(args, ", ") + "."
		}),
		acting(e, "unlink NAME...", "Make directory accounts local ones", cobra.MinimumNArgs(1), api.DirectoryUnlink, func(args []string) (api.Users, string) {
			return api.Users{Names: args}, "Now local, and without a password until `icp user passwd`: " + strings.Join(args, ", ") + "."
		}),
	)
	cmd.Long = cmd.Short + ".\n\nIt is set up in the panel, or by [directory] in apps.toml and `icp config set icp directory_password`."
	return cmd
}

func (e *env) testDirectory(ctx context.Context, c api.Client, args []string) error {
	findings, err := api.Items(api.DirectoryTest.Call(ctx, c, api.DirectoryTrial{User: strings.Join(args, "")}))
	if err != nil {
		return err
	}
	err = show(e, findings, func(p *page, findings []api.Finding) {
		for _, f := range findings {
			p.row(map[bool]string{true: "ok", false: "FAILED"}[f.OK], f.Text)
		}
	})
	if slices.ContainsFunc(findings, func(f api.Finding) bool { return !f.OK }) {
		return api.Errorf(api.Failed, "the directory did not pass the test")
	}
	return err
}

func printDirectory(p *page, state api.DirectoryState) {
	d := state.Directory
	if d.URL == "" {
		p.line("No directory is set.")
		return
	}
	p.field("Servers", d.URL.List()...)
	p.field("Searches as", d.BindDN)
	if d.BindDN != "" && !state.HasPassword {
		p.field("Its password", "missing: run `icp config set icp directory_password`")
	}
	p.field("Users under", d.BaseDN)
	var groups []string
	for _, dn := range slices.Sorted(maps.Keys(d.Groups)) {
		groups = append(groups, dn+" gives "+d.Groups[dn])
	}
	p.fieldLines("Groups", groups)
	p.field("Failing", state.Failure)
	printSync(p, state.LastSync)
}

func printSync(p *page, r api.SyncReport) {
	if r.Time.IsZero() {
		p.field("Synced", "never")
		return
	}
	p.field("Synced", moment(r.Time)+" with "+r.Server)
	p.field("Changed", count(r.Changed, "account")+" of "+strconv.Itoa(r.Accounts))
	p.fieldLines("Problems", r.Problems)
}
