package cli

import (
	"cmp"
	"context"
	"net"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/sys/keyring"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
	"github.com/icp/icp/ui"
)

// opensPanel makes a command open the panel.
func (e *env) opensPanel(cmd *cobra.Command) {
	var language string
	localeFlag(cmd, &language)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		e.started = true
		if !isTerminal(e.stdin) || !isTerminal(e.stdout) || os.Getenv("TERM") == "dumb" {
			return api.Errorf(api.Invalid, "the panel needs a terminal").WithHint("For scripts there are commands: see `icp help`.")
		}
		opts, err := e.panelOptions()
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

func panelLocale(flag string) string { return cmp.Or(flag, locale()) }

// panelOptions opens the ISM, or leaves that to the panel if it takes a question.
func (e *env) panelOptions() (opts ui.Options, err error) {
	h, err := e.openHome()
	switch {
	case err != nil:
	case e.serverList(h) != "", h.Served():
		opts.Plant, err = e.plant()
	case !h.IsSetUp():
		opts.FirstRun = e.firstRun(h)
	case h.Passphrase && os.Getenv("ICP_PASSPHRASE_FILE") == "":
		opts.Unlock = func(_ context.Context, passphrase string) (ui.Plant, error) {
			e.typedPassphrase = passphrase
			return e.plant()
		}
	default:
		opts.Plant, err = e.plant()
	}
	return opts, err
}

func (e *env) firstRun(h *home.Home) *ui.FirstRun {
	return &ui.FirstRun{
		KeyFile: filepath.Join(h.Dir, "icp.key"),
		Keyring: keyring.Check,
		Create: func(ctx context.Context, s ui.Setup) (ui.Plant, string, error) {
			recovery, err := h.Init(ctx, home.Setup{Admin: s.Admin, Password: s.Password, Key: home.KeyPlace{File: s.KeyFile, Passphrase: s.Passphrase}})
			if err != nil {
				return ui.Plant{}, "", err
			}
			e.typedPassphrase = s.Passphrase
			plant, err := e.plant()
			return plant, recovery.Text(), err
		},
	}
}

func (e *env) plant() (ui.Plant, error) {
	conn, err := e.connect()
	if e.typedPassphrase = ""; err != nil {
		return ui.Plant{}, err
	}
	l := launcher.New(e.home.Dir)
	e.cleanup = append(e.cleanup, l.Close)
	l.ReportLate(api.Client{Conn: conn})
	host, _ := os.Hostname() // the header does without
	if len(e.nodes) > 0 && e.nodes[0].Host != "" {
		host, _, _ = net.SplitHostPort(e.nodes[0].Host)
	}
	return ui.Plant{Conn: conn, Launcher: l, Where: host}, nil
}
