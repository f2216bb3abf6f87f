package launch

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
)

func menuCommand(e *command.Env) *cobra.Command {
	var req api.MenuRequest
	cmd := command.SignedIn(e, "menu", "List what you may launch", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		req.Locale = cmp.Or(req.Locale, command.Locale())
		items, err := api.Items(api.Menu.Call(ctx, c, req))
		if err != nil {
			return err
		}
		if e.InOutage() {
			e.Console.Say("The ISM cannot be reached, so you are offline: these are your essential applications.")
		}
		return ShowMenu(e.Console, items)
	})
	cmd.Flags().StringVar(&req.Locale, "locale", "", "the `locale` of the titles, such as zh-TW (default: ICP_LOCALE or LANG)")
	return cmd
}

// ShowMenu prints a menu as an indented tree.
func ShowMenu(con *console.Console, items []api.MenuItem) error {
	type entry struct {
		Path        string `json:"path"`
		Title       string `json:"title"`
		Unavailable bool   `json:"unavailable,omitempty"`
	}
	entries := make([]entry, len(items))
	for i, item := range items {
		entries[i] = entry{item.Path, item.Title, item.Unavailable}
	}
	if len(items) == 0 && !con.JSON {
		con.Say("The menu is empty. An administrator can assign a role that grants something.")
	}
	return console.Show(con, entries, func(p *console.Page, entries []entry) {
		for _, item := range entries {
			if item.Unavailable {
				item.Title += " (unavailable)"
			}
			p.Row(strings.Repeat("  ", strings.Count(item.Path, "/"))+item.Title, item.Path)
		}
	})
}
