package panel

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/demo"
	"github.com/icp/icp/internal/demo/programs"
	"github.com/icp/icp/internal/demo/rehearsal"
	"github.com/icp/icp/ism"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher"
	"github.com/icp/icp/ui"
	"github.com/icp/icp/vault"
)

// DemoCommand returns `icp demo`.
func DemoCommand(e *command.Env) *cobra.Command {
	cmd := command.New(e, "demo", "Try the panel on a throw-away example plant", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		if !console.IsTerminal(e.Console.Stdin) || !console.IsTerminal(e.Console.Stdout) {
			return api.Errorf(api.Invalid, "the demo needs a terminal").WithHint("Run it with neither its input nor its output redirected.")
		}
		// From here on, a signal must not skip the removal of the plant.
		ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)
		defer stop()
		if err := runDemo(ctx); ctx.Err() == nil {
			return err
		}
		return nil
	})
	cmd.Long = "Open the panel on an example hydropower plant, with five working programs.\n" +
		"The sign-in screen lists its accounts. It lives in a temporary folder, which is removed\n" +
		"when you quit, and it touches neither your own store nor the keyring."

	program := command.New(e, "program NAME", "Run one of the demo plant's programs", cobra.ArbitraryArgs, func(_ context.Context, args []string) error {
		return programs.Run(args)
	})
	program.Hidden, program.DisableFlagParsing = true, true
	cmd.AddCommand(program)
	return cmd
}

func runDemo(ctx context.Context) error {
	self, err := os.Executable()
	if err != nil {
		return fmt.Errorf("finding icp's own executable, which holds the demo's programs: %w", err)
	}
	dir, err := os.MkdirTemp("", "icp-demo-")
	if err != nil {
		return api.Errorf(api.Failed, "the demo has nowhere to keep its plant: %v", err).
			WithHint("Set TMPDIR (TEMP on Windows) to a folder that you can write to.")
	}
	defer os.RemoveAll(dir)
	if dir, err = filepath.Abs(dir); err != nil {
		return err
	}
	defer usePrivateFolder(dir)()

	// The master key dies with this process, and the passwords are on the
	// screen, so slow hashes would only delay the start.
	options := ism.Options{File: filepath.Join(dir, "icp.db"), Key: vault.NewKey(), Rehearsal: &rehearsal.Options{}}
	admin := demo.Administrator()
	if err := ism.Create(ctx, options, admin.Name, admin.Password, func(vault.Key) error { return nil }); err != nil {
		return err
	}
	store, err := ism.Open(options)
	if err != nil {
		return err
	}
	defer store.Close()
	if err := demo.Build(ctx, store.Local(), dir, self); err != nil {
		return err
	}
	plant := ui.Plant{Conn: store.Local(), Launcher: launcher.New(dir), Where: "demo plant"}
	defer plant.Launcher.Close()
	return ui.Run(ctx, ui.Options{Plant: plant, Locale: command.Locale(), Accounts: demo.Accounts()})
}

// usePrivateFolder keeps the launcher out of the account's own private folder,
// which would remain after the demo. On Linux the replacement must be in memory.
func usePrivateFolder(dir string) (remove func()) {
	if runtime.GOOS == "linux" {
		var err error
		if dir, err = os.MkdirTemp(cmp.Or(os.Getenv("ICP_PRIVATE_DIR"), "/dev/shm"), "icp-demo-"); err != nil {
			return func() {} // the launcher knows other places
		}
	}
	os.Setenv("ICP_PRIVATE_DIR", dir)
	return func() { os.RemoveAll(dir) }
}
