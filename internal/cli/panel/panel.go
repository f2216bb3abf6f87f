// Package panel holds the commands that open the panel: icp with no command, the
// kiosk and the demo. It imports no other group of commands.
package panel

import (
	"cmp"
	"context"
	"net"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/sys/keyring"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
	"github.com/icp/icp/ui"
)

// OpenFrom makes cmd open the panel.
func OpenFrom(e *command.Env, cmd *cobra.Command) {
	var language string
	localeFlag(cmd, &language)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		e.Started = true
		if !console.IsTerminal(e.Console.Stdin) || !console.IsTerminal(e.Console.Stdout) || os.Getenv("TERM") == "dumb" {
			return api.Errorf(api.Invalid, "the panel needs a terminal").WithHint("For scripts there are commands: see `icp help`.")
		}
		opts, err := panelOptions(e)
		if err != nil {
			return err
		}
		opts.Locale = panelLocale(language)
		return ui.Run(cmd.Context(), opts)
	}
}

func localeFlag(cmd *cobra.Command, language *string) {
	cmd.Flags().StringVar(language, "locale", "", "the `locale` of the menu's titles, such as zh-TW (default: ICP_LOCALE or LANG)")
}

func panelLocale(flag string) string { return cmp.Or(flag, command.Locale()) }

// panelOptions opens the ISM, or leaves that to the panel if the user must be asked something first.
func panelOptions(e *command.Env) (opts ui.Options, err error) {
	h, err := e.Home()
	switch {
	case err != nil:
	case e.Server(h) != "", h.Served():
		opts.Plant, err = openPlant(e)
	case !h.IsSetUp():
		opts.FirstRun = firstRun(e, h)
	case h.Passphrase && os.Getenv("ICP_PASSPHRASE_FILE") == "":
		opts.Unlock = func(_ context.Context, passphrase string) (ui.Plant, error) {
			e.KnownPassphrase = passphrase
			return openPlant(e)
		}
	default:
		opts.Plant, err = openPlant(e)
	}
	return opts, err
}

func firstRun(e *command.Env, h *home.Home) *ui.FirstRun {
	return &ui.FirstRun{
		KeyFile: filepath.Join(h.Dir, "icp.key"),
		Keyring: keyring.Check,
		Create: func(ctx context.Context, s ui.Setup) (ui.Plant, string, error) {
			recovery, err := h.Init(ctx, home.Setup{Admin: s.Admin, Password: s.Password, Key: home.KeyPlace{File: s.KeyFile, Passphrase: s.Passphrase}})
			if err != nil {
				return ui.Plant{}, "", err
			}
			e.KnownPassphrase = s.Passphrase
			plant, err := openPlant(e)
			return plant, recovery.Text(), err
		},
	}
}

func openPlant(e *command.Env) (ui.Plant, error) {
	conn, err := e.Connect()
	e.KnownPassphrase = ""
	if err != nil {
		return ui.Plant{}, err
	}
	l := launcher.New(e.HomeDir())
	e.OnClose(l.Close)
	l.ReportLate(api.Client{Conn: conn})
	host, _ := os.Hostname() // the panel's header can be shown without it
	if nodes := e.Nodes(); len(nodes) > 0 && nodes[0].Host != "" {
		host, _, _ = net.SplitHostPort(nodes[0].Host)
	}
	return ui.Plant{Conn: conn, Launcher: l, Where: host}, nil
}
