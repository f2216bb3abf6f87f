// Package cli holds icp's commands, one file a subject.
package cli

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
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
	return report(e, err)
}

// Commands returns all the commands, to make man pages and completions from.
func Commands() *cobra.Command { return fullRoot(&command.Env{Console: &console.Console{}}) }

// rootFor spares a launch the building of a hundred other commands.
func rootFor(e *command.Env, args []string) *cobra.Command {
	if len(args) == 0 || args[0] != "run" {
		return fullRoot(e)
	}
	root := bareRoot(e)
	root.AddCommand(runCommand(e))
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

func fullRoot(e *command.Env) *cobra.Command {
	root := bareRoot(e)
	section := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	section("Every day",
		loginCommand(e),
		logoutCommand(e),
		whoamiCommand(e),
		passwdCommand(e),
		mfaCommand(e),
		menuCommand(e),
		runCommand(e),
		emergencyCommand(e),
		approvalCommand(e),
		promptCommand(e),
	)
	section("Administration",
		userCommand(e),
		requestCommand(e),
		directoryCommand(e),
		roleCommand(e),
		separationCommand(e),
		appCommand(e),
		configCommand(e),
		aclCommand(e),
		moduleCommand(e),
		sessionCommand(e),
		stationCommand(e),
		settingsCommand(e),
		applyCommand(e),
		exportCommand(e),
		command.Group("import", "Bring in another system's policy", importMenuCommand(e)),
	)
	section("For programs",
		askCommand(e),
		identityCommand(e),
	)
	section("Review",
		auditCommand(e),
		checkCommand(e),
		reportCommand(e),
		signatureCommand(e),
	)
	section("The store",
		initCommand(e),
		backupCommand(e),
		restoreCommand(e),
		keyCommand(e),
		doctorCommand(e),
		serveCommand(e),
		connectCommand(e),
		disconnectCommand(e),
		kioskCommand(e),
		recoverCommand(e),
		demoCommand(e),
	)
	root.AddCommand(versionCommand(e))
	opensPanel(e, root)
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		completion.Args, completion.RunE = nil, command.NeedsSubcommand // cobra's own takes an unknown shell for success
	}
	return root
}
