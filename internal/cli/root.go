// Package cli is the root of icp's commands: the list of their groups, the exit
// statuses and the version. Each group is a package below this one, and builds
// on the packages command and console. None of them imports this package.
package cli

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/account"
	"github.com/icp/icp/internal/cli/apps"
	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/connect"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/cli/integration"
	"github.com/icp/icp/internal/cli/launch"
	"github.com/icp/icp/internal/cli/panel"
	"github.com/icp/icp/internal/cli/plant"
	"github.com/icp/icp/internal/cli/review"
	"github.com/icp/icp/internal/cli/safeguards"
	"github.com/icp/icp/internal/cli/serve"
	"github.com/icp/icp/internal/cli/store"
	"github.com/icp/icp/internal/cli/users"
)

// Main runs the command that args name, and returns the exit status.
func Main(args []string) int {
	args = asShell(os.Args[0], args)
	e := &command.Env{Console: &console.Console{Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}}
	root := rootFor(e, args)
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(context.Background())
	e.Close()
	if err != nil && !e.Started {
		err = command.UsageError(cmd, err)
	}
	status := report(e.Console, err)
	if own, _ := errors.AsType[command.Exit](err); own.Interrupt != 0 {
		endBy(own.Interrupt, own.ToGroup)
	} else if e.Console.Interrupted.Load() {
		endBy(syscall.SIGINT, true)
	}
	return status
}

// Commands returns all the commands, to make man pages and completions from.
func Commands() *cobra.Command { return fullRoot(&command.Env{Console: &console.Console{}}) }

// rootFor builds only `icp run` for a launch, which then starts sooner.
func rootFor(e *command.Env, args []string) *cobra.Command {
	if len(args) == 0 || args[0] != "run" {
		return fullRoot(e)
	}
	root := bareRoot(e)
	root.AddCommand(launch.RunCommand(e))
	return root
}

func bareRoot(e *command.Env) *cobra.Command {
	cobra.MousetrapHelpText = "" // a double click on Windows opens the panel
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "icp",
		Short: "Sign in once, see your applications, and launch them with their sealed configuration",
		Long: "The Integrated Control Panel. With no command it opens the panel.\n" +
			"To look around without setting anything up, run `icp demo`.",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	e.AddFlags(root.PersistentFlags())
	return root
}

type commands = []*cobra.Command

// fullRoot lists the groups in the order of the help.
func fullRoot(e *command.Env) *cobra.Command {
	root := bareRoot(e)
	section := func(title string, groups ...commands) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range slices.Concat(groups...) {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	section("Every day",
		account.Commands(e),
		launch.Commands(e),
		safeguards.Commands(e),
	)
	section("Administration",
		users.Commands(e),
		apps.Commands(e),
		plant.Commands(e),
	)
	section("For programs",
		integration.Commands(e),
	)
	section("Review",
		review.Commands(e),
		commands{integration.SignatureCommand(e)},
	)
	section("The store",
		store.Commands(e),
		commands{serve.Command(e, buildVersion)},
		connect.Commands(e),
		commands{panel.KioskCommand(e), store.RecoverCommand(e), panel.DemoCommand(e)},
	)
	root.AddCommand(versionCommand(e))
	panel.OpenFrom(e, root)
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		completion.Args, completion.RunE = nil, command.NeedsSubcommand // cobra's own would end with status 0 for an unknown shell
	}
	return root
}

// asShell turns the arguments of a login shell into those of the kiosk. login
// and sshd put a dash before the program's name, or pass a command after -c.
// That command may be the client's own, so it is never read.
func asShell(program string, args []string) []string {
	if strings.HasPrefix(program, "-") || len(args) > 0 && args[0] == "-c" {
		return []string{"kiosk"}
	}
	return args
}
