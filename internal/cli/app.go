package cli

import (
	"context"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/formats/appsfile"
	"github.com/icp/icp/ism/api"
)

func (e *env) appCommand() *cobra.Command {
	return group("app", "Manage applications; `icp apply` and the panel define them",
		listing(e, "list", "List applications", cobra.NoArgs, api.AppList, noRequest, func(p *page, apps []api.AppSummary) {
			p.row("NAME", "TITLE", "MODE", "FUNCTIONS", "STORED VALUES")
			for _, app := range apps {
				p.row(app.Name, app.Title, string(app.Mode), strconv.Itoa(app.Functions), strconv.Itoa(app.Values))
			}
		}),
		showing(e, "show NAME", "Show an application as apps.toml has it", cobra.ExactArgs(1), api.AppGet, named, func(p *page, app api.App) {
			for line := range strings.Lines(string(appsfile.Format(api.Policy{Apps: []api.App{app}}))) {
				p.line("%s", strings.TrimSuffix(line, "\n"))
			}
		}),
		e.adoptCommand(),
		e.releaseCommand(),
		e.signedIn("rename NAME NEW", "Rename an application, keeping its grants and stored values", cobra.ExactArgs(2), func(ctx context.Context, c api.Client, args []string) error {
			app, err := api.AppGet.Call(ctx, c, named(args))
			if err != nil {
				return err
			}
			app.Name = args[1]
			if _, err = api.AppEdit.Call(ctx, c, api.AppEditRequest{Name: args[0], App: app}); err == nil {
				e.say("Renamed %s to %s.", args[0], args[1])
			}
			return err
		}),
		acting(e, "remove NAME", "Remove an application that has no stored values", cobra.ExactArgs(1), api.AppRemove,
			func(args []string) (api.Named, string) { return named(args), "Removed " + args[0] + "." }),
	)
}
