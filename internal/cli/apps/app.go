package apps

import (
	"context"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/formats/appsfile"
	"github.com/icp/icp/ism/api"
)

func appCommand(e *command.Env) *cobra.Command {
	return command.Group("app", "Manage applications; `icp apply` and the panel define them",
		command.List(e, "list", "List applications", cobra.NoArgs, api.AppList, command.NoRequest, func(p *console.Page, apps []api.AppSummary) {
			p.Row("NAME", "TITLE", "MODE", "FUNCTIONS", "STORED VALUES")
			for _, app := range apps {
				p.Row(app.Name, app.Title, string(app.Mode), strconv.Itoa(app.Functions), strconv.Itoa(app.Values))
			}
		}),
		command.Query(e, "show NAME", "Show an application as apps.toml has it", cobra.ExactArgs(1), api.AppGet, command.Named, func(p *console.Page, app api.App) {
			for line := range strings.Lines(string(appsfile.Format(api.Policy{Apps: []api.App{app}}))) {
				p.Line("%s", strings.TrimSuffix(line, "\n"))
			}
		}),
		adoptCommand(e),
		releaseCommand(e),
		command.SignedIn(e, "rename NAME NEW", "Rename an application, keeping its grants and stored values", cobra.ExactArgs(2), func(ctx context.Context, c api.Client, args []string) error {
			app, err := api.AppGet.Call(ctx, c, command.Named(args))
			if err != nil {
				return err
			}
			app.Name = args[1]
			if _, err = api.AppEdit.Call(ctx, c, api.AppEditRequest{Name: args[0], App: app}); err == nil {
				e.Console.Say("Renamed %s to %s.", args[0], args[1])
			}
			return err
		}),
		command.Action(e, "remove NAME", "Remove an application that has no stored values", cobra.ExactArgs(1), api.AppRemove,
			func(args []string) (api.Named, string) { return command.Named(args), "Removed " + args[0] + "." }),
	)
}
