package cli

import (
	"cmp"
	"context"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/ism/api"
)

// locale returns the language that this machine's user reads.
func locale() string {
	return cmp.Or(os.Getenv("ICP_LOCALE"), os.Getenv("LC_ALL"), os.Getenv("LC_MESSAGES"), os.Getenv("LANG"))
}

func (e *env) menuCommand() *cobra.Command {
	var req api.MenuRequest
	cmd := e.signedIn("menu", "List what you may launch", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		req.Locale = cmp.Or(req.Locale, locale())
		items, err := api.Items(api.Menu.Call(ctx, c, req))
		if err != nil {
			return err
		}
		if e.inOutage() {
			e.say("The ISM cannot be reached, so you are offline: these are your essential applications.")
		}
		return e.showMenu(items)
	})
	cmd.Flags().StringVar(&req.Locale, "locale", "", "the `locale` of the titles, such as zh-TW (default: ICP_LOCALE or LANG)")
	return cmd
}

func (e *env) showMenu(items []api.MenuItem) error {
	type entry struct {
		Path        string `json:"path"`
		Title       string `json:"title"`
		Unavailable bool   `json:"unavailable,omitempty"`
	}
	entries := make([]entry, len(items))
	for i, item := range items {
		entries[i] = entry{item.Path, item.Title, item.Unavailable}
	}
	if len(items) == 0 && !e.json {
		e.say("The menu is empty. An administrator can assign a role that grants something.")
	}
	return show(e, entries, func(p *page, entries []entry) {
		for _, item := range entries {
			if item.Unavailable {
				item.Title += " (unavailable)"
			}
			p.row(strings.Repeat("  ", strings.Count(item.Path, "/"))+item.Title, item.Path)
		}
	})
}
