package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/ism/api"
)

func (e *env) settingsCommand() *cobra.Command {
	var params bool
	set := e.signedIn("set KEY=VALUE...", "Change settings; KEY=null restores the default", cobra.MinimumNArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		values, err := keyValues("settings set", args)
		if err != nil {
			return err
		}
		req := api.SettingsEdit{Settings: values}
		if params {
			req = api.SettingsEdit{Params: values}
		}
		if _, err = api.SettingsSet.Call(ctx, c, req); err == nil {
			e.say("Saved.")
		}
		return err
	})
	set.Flags().BoolVar(&params, "param", false, "the keys are parameters for rules; KEY=null removes one")
	return group("settings", "Show and change settings and parameters",
		showing(e, "list", "List settings and parameters", cobra.NoArgs, api.SettingsGet, noRequest, func(p *page, all api.Settings) {
			p.row("KEY", "VALUE", "MEANING")
			for _, s := range all.Settings {
				p.row(s.Key, s.Value.String(), s.Title)
			}
			if len(all.Params) > 0 {
				p.line("")
				p.fieldLines("Parameters", assignments(all.Params))
			}
		}),
		set,
	)
}
