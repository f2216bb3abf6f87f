package cli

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

	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui"
)

// kioskRetry is the pause before a kiosk that could not start tries again.
const kioskRetry = 2 * time.Second

// asShell turns the arguments of a login shell into those of the kiosk. login
// and sshd put a dash before the program's name, or pass a command after -c.
// That command may be the client's own, so it is never read.
func asShell(program string, args []string) []string {
	if strings.HasPrefix(program, "-") || len(args) > 0 && args[0] == "-c" {
		return []string{"kiosk"}
	}
	return args
}

func (e *env) kioskCommand() *cobra.Command {
	var language string
	cmd := e.command("kiosk", "Run the panel as a station's only program", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		return e.kiosk(ctx, language)
	})
	cmd.Long = "Run the panel as the only program of a console or an SSH account.\n\n" +
		"No key closes it: signing out returns to the sign-in screen. It reads and writes no\n" +
		"files for its users, and never offers first-run set-up. If it cannot start, it says\n" +
		"why and keeps trying. It ends when its terminal is closed, or with SIGTERM.\n\n" +
		"As an account's login shell, icp is always the kiosk."
	localeFlag(cmd, &language)
	return cmd
}

func (e *env) kiosk(ctx context.Context, language string) error {
	if !isTerminal(e.stdin) || !isTerminal(e.stdout) {
		return api.Errorf(api.Invalid, "this account runs only the panel, which needs a terminal").
			WithHint("Connect without a command, or with `ssh -t`.")
	}
	// Caught and not ignored, since programs would inherit the ignoring.
	signal.Notify(make(chan os.Signal, 1), keyboardSignals()...)
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	// Raw throughout, so that keys are no signals between one panel and the next either.
	if modes, err := term.MakeRaw(int(e.stdin.Fd())); err == nil {
		defer term.Restore(int(e.stdin.Fd()), modes) //nolint:errcheck // it fails only after a hang-up
	}

	var opts ui.Options
	for ctx.Err() == nil && isTerminal(e.stdin) {
		var err error
		if opts.Conn == nil {
			opts, err = e.kioskOptions()
		}
		if opts.Kiosk, opts.Locale = true, panelLocale(language); err == nil {
			err = ui.Run(ctx, opts)
		}
		if err != nil {
			e.outOfService(ctx, api.AsError(err))
		}
	}
	return nil
}

// kioskOptions reads the home afresh, since an administrator may have mended it.
func (e *env) kioskOptions() (ui.Options, error) {
	if e.conn == nil {
		e.home = nil
	}
	opts, err := e.panelOptions()
	if err == nil && opts.FirstRun != nil {
		return ui.Options{}, api.Errorf(api.Unavailable, "this station is not connected to a server").
			WithHint("An administrator runs `icp connect` under this account, whose home is %s.", e.home.Dir)
	}
	return opts, err
}

func (e *env) outOfService(ctx context.Context, why *api.Error) {
	text := "This station is out of service.\n\nicp: " + plain.Lines(why.Message+"\n"+why.Hint) + "\n\nIt keeps trying."
	fmt.Fprint(e.stdout, ansi.CursorHomePosition, ansi.EraseEntireScreen, strings.ReplaceAll(text, "\n", "\r\n"), "\r\n")
	select {
	case <-time.After(kioskRetry):
	case <-ctx.Done():
	}
}
