package plant

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
)

func settingsCommand(e *command.Env) *cobra.Command {
	var params bool
	set := command.SignedIn(e, "set KEY=VALUE...", "Change settings; KEY=null restores the default", cobra.MinimumNArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		values, err := command.KeyValues("settings set", args)
		if err != nil {
			return err
		}
		req := api.SettingsEdit{Settings: values}
		if params {
			req = api.SettingsEdit{Params: values}
		}
		if _, err = api.SettingsSet.Call(ctx, c, req); err == nil {
			e.Console.Say("Saved.")
		}
		return err
	})
	set.Flags().BoolVar(&params, "param", false, "the keys are parameters for rules; KEY=null removes one")
	return command.Group("settings", "Show and change settings and parameters",
		command.Query(e, "list", "List settings and parameters", cobra.NoArgs, api.SettingsGet, command.NoRequest, func(p *console.Page, all api.Settings) {
			p.Row("KEY", "VALUE", "MEANING")
			for _, s := range all.Settings {
				p.Row(s.Key, s.Value.String(), s.Title)
			}
			if len(all.Params) > 0 {
				p.Line("")
				p.FieldLines("Parameters", console.KeyValueLines(all.Params))
			}
		}),
		set,
	)
}
