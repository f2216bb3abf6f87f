package panel

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/charmbracelet/x/ansi"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui"
)

// kioskRetry is the pause before a kiosk that could not start tries again.
const kioskRetry = 2 * time.Second

// KioskCommand returns `icp kiosk`.
func KioskCommand(e *command.Env) *cobra.Command {
	var language string
	cmd := command.New(e, "kiosk", "Run the panel as a station's only program", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		return kiosk(ctx, e, language)
	})
	cmd.Long = "Run the panel as the only program of a console or an SSH account.\n\n" +
		"No key closes it: signing out returns to the sign-in screen. It reads and writes no\n" +
		"files for its users, and never offers first-run set-up. If it cannot start, it says\n" +
		"why and keeps trying. It ends when its terminal is closed, or with SIGTERM.\n\n" +
		"As an account's login shell, icp is always the kiosk."
	localeFlag(cmd, &language)
	return cmd
}

func kiosk(ctx context.Context, e *command.Env, language string) error {
	if !console.IsTerminal(e.Console.Stdin) || !console.IsTerminal(e.Console.Stdout) {
		return api.Errorf(api.Invalid, "this account runs only the panel, which needs a terminal").
			WithHint("Connect without a command, or with `ssh -t`.")
	}
	// These signals are caught and not ignored, because launched programs would inherit an ignored signal.
	signal.Notify(make(chan os.Signal, 1), keyboardSignals()...)
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	// The terminal stays raw, so that no key sends a signal between one panel and the next.
	if modes, err := term.MakeRaw(int(e.Console.Stdin.Fd())); err == nil {
		defer term.Restore(int(e.Console.Stdin.Fd()), modes) //nolint:errcheck // it fails only after a hang-up
	}

	var opts ui.Options
	for ctx.Err() == nil && console.IsTerminal(e.Console.Stdin) {
		var err error
		if opts.Conn == nil {
			opts, err = kioskOptions(e)
		}
		opts.Kiosk, opts.Locale = true, panelLocale(language)
		if err == nil {
			err = ui.Run(ctx, opts)
		}
		if err != nil {
			outOfService(ctx, e.Console, api.AsError(err))
		}
	}
	return nil
}

// kioskOptions reads the home again, since an administrator may have repaired it.
func kioskOptions(e *command.Env) (ui.Options, error) {
	e.ForgetHome()
	opts, err := panelOptions(e)
	if err == nil && opts.FirstRun != nil {
		return ui.Options{}, api.Errorf(api.Unavailable, "this station is not connected to a server").
			WithHint("An administrator runs `icp connect` under this account, whose home is %s.", e.HomeDir())
	}
	return opts, err
}

func outOfService(ctx context.Context, con *console.Console, why *api.Error) {
	text := "This station is out of service.\n\nicp: " + plain.Lines(why.Message+"\n"+why.Hint) + "\n\nIt keeps trying."
	fmt.Fprint(con.Stdout, ansi.CursorHomePosition, ansi.EraseEntireScreen, strings.ReplaceAll(text, "\n", "\r\n"), "\r\n")
	select {
	case <-time.After(kioskRetry):
	case <-ctx.Done():
	}
}
