package apps

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/cli/integration"
	"github.com/icp/icp/ism/api"
)

func moduleCommand(e *command.Env) *cobra.Command {
	cmd := command.Group("module", "Look after the applications that keep their own authorisation",
		command.List(e, "status", "Show each module's queue of events", cobra.NoArgs, api.ModuleStatus, command.NoRequest, func(p *console.Page, modules []api.ModuleState) {
			listModules(e.Console, p, modules)
		}),
		command.SignedIn(e, "deliver [APP]", "Send the waiting events now, to one module or to all", cobra.MaximumNArgs(1), func(ctx context.Context, c api.Client, args []string) error {
			return deliver(ctx, e.Console, c, args)
		}),
		skipCommand(e),
		credentialCommand(e),
	)
	cmd.AddCommand(integration.ModuleCommands(e)...)
	return cmd
}

func listModules(con *console.Console, p *console.Page, modules []api.ModuleState) {
	if len(modules) == 0 {
		con.Say("No application has a module. Give one a `module` in apps.toml.")
		return
	}
	p.Row("MODULE", "WAITING", "LIMIT", "LOST", "LAST DELIVERY", "CREDENTIAL", "ADDRESS")
	for _, m := range modules {
		p.Row(m.Name, fmt.Sprint(m.Waiting), fmt.Sprint(m.Limit), fmt.Sprint(m.Lost), cmp.Or(console.Time(m.Delivered), "never"), cmp.Or(console.Time(m.Credential), "none"), m.URL)
	}
	for _, m := range modules {
		if m.Failure != "" {
			p.Line("%s has not taken the %s of %s: %s.", m.Name, m.Next, console.Time(m.Oldest), m.Failure)
		}
	}
}

func deliver(ctx context.Context, con *console.Console, c api.Client, apps []string) error {
	if len(apps) == 0 {
		all, err := api.Items(api.ModuleStatus.Call(ctx, c, api.None{}))
		if err != nil {
			return err
		}
		for _, m := range all {
			apps = append(apps, m.Name)
		}
	}
	states := []api.ModuleState{}
	var stuck error
	for _, app := range apps {
		m, err := api.ModuleDeliver.Call(ctx, c, api.Named{Name: app})
		for before := m.Waiting + 1; err == nil && m.Failure == "" && m.Waiting > 0 && m.Waiting < before; { // a long queue takes several calls
			before = m.Waiting
			m, err = api.ModuleDeliver.Call(ctx, c, api.Named{Name: app})
		}
		if err != nil {
			return err
		}
		states = append(states, m)
		if m.Failure != "" {
			stuck = api.Errorf(api.Failed, "the module %s has not taken %s", m.Name, console.Count(m.Waiting, "event")).
				WithHint("They wait in the store. If it will never take the first, use `icp module skip %s`.", m.Name)
		}
	}
	err := console.Show(con, states, func(p *console.Page, states []api.ModuleState) { listModules(con, p, states) })
	return cmp.Or(err, stuck)
}

func skipCommand(e *command.Env) *cobra.Command {
	var all bool
	cmd := command.Query(e, "skip APP", "Give up the event that holds up a module's queue", cobra.ExactArgs(1), api.ModuleSkip,
		func(args []string) api.ModuleSkipRequest { return api.ModuleSkipRequest{Name: args[0], All: all} },
		func(p *console.Page, m api.ModuleState) { listModules(e.Console, p, []api.ModuleState{m}) })
	cmd.Flags().BoolVar(&all, "all", false, "give up all that wait, and tell the module how many they were")
	return cmd
}

func credentialCommand(e *command.Env) *cobra.Command {
	var revoke bool
	cmd := command.Query(e, "credential APP", "Print a new credential for a module's own calls, which ends the one before", cobra.ExactArgs(1), api.ModuleCredential,
		func(args []string) api.ModuleCredentialRequest {
			return api.ModuleCredentialRequest{Name: args[0], Revoke: revoke}
		},
		func(p *console.Page, issued api.ModuleToken) {
			if revoke {
				e.Console.Say("The module has no credential now.")
				return
			}
			p.Line("%s", issued.Token)
			e.Console.Say("Give this to the module. It is not shown again, and any earlier one has stopped working.")
		})
	cmd.Flags().BoolVar(&revoke, "revoke", false, "end the credential, and issue none")
	return cmd
}
