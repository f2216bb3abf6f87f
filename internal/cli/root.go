// Package cli holds icp's commands, one file a subject.
package cli

import (
	"context"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

// An env is what every command shares: the streams, the flags that stand
// everywhere, and whatever has been opened so far.
type env struct {
	stdin, stdout, stderr *os.File

	homeDir, server, caFile string
	json                    bool

	home    *home.Home
	conn    api.Conn
	nodes   []wire.Address // of a remote ISM
	cleanup []func()
	started bool // past the parsing of the command line

	typedPassphrase string // from the panel, until the store is open
}

// Main runs the command that args name, and returns the exit status.
func Main(args []string) int {
	args = asShell(os.Args[0], args)
	e := &env{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}
	root := e.rootFor(args)
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(context.Background())
	for _, undo := range slices.Backward(e.cleanup) {
		undo()
	}
	if err != nil && !e.started {
		err = usageError(cmd, err)
	}
	return e.report(err)
}

// Commands returns all the commands, to make man pages and completions from.
func Commands() *cobra.Command { return new(env).root() }

// rootFor spares a launch the building of a hundred other commands.
func (e *env) rootFor(args []string) *cobra.Command {
	if len(args) == 0 || args[0] != "run" {
		return e.root()
	}
	root := e.bareRoot()
	root.AddCommand(e.runCommand())
	return root
}

func (e *env) bareRoot() *cobra.Command {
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
	root.PersistentFlags().StringVar(&e.homeDir, "home", "", "the `folder` of this machine's store and settings (ICP_HOME)")
	root.PersistentFlags().StringVar(&e.server, "server", "", "the `URL` of a remote ISM, https:// or unix://; of several, the first that answers (ICP_SERVER)")
	root.PersistentFlags().StringVar(&e.caFile, "ca", "", "the PEM `file` of the certificate to trust for it (ICP_CA)")
	root.PersistentFlags().BoolVar(&e.json, "json", false, "print data as JSON")
	return root
}

func (e *env) root() *cobra.Command {
	root := e.bareRoot()
	section := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	section("Every day",
		e.loginCommand(),
		e.logoutCommand(),
		e.whoamiCommand(),
		e.passwdCommand(),
		e.mfaCommand(),
		e.menuCommand(),
		e.runCommand(),
		e.emergencyCommand(),
		e.approvalCommand(),
		e.promptCommand(),
	)
	section("Administration",
		e.userCommand(),
		e.requestCommand(),
		e.directoryCommand(),
		e.roleCommand(),
		e.separationCommand(),
		e.appCommand(),
		e.configCommand(),
		e.aclCommand(),
		e.moduleCommand(),
		e.sessionCommand(),
		e.stationCommand(),
		e.settingsCommand(),
		e.applyCommand(),
		e.exportCommand(),
		group("import", "Bring in another system's policy", e.importMenuCommand()),
	)
	section("For programs",
		e.askCommand(),
		e.identityCommand(),
	)
	section("Review",
		e.auditCommand(),
		e.checkCommand(),
		e.reportCommand(),
		e.signatureCommand(),
	)
	section("The store",
		e.initCommand(),
		e.backupCommand(),
		e.restoreCommand(),
		e.keyCommand(),
		e.doctorCommand(),
		e.serveCommand(),
		e.connectCommand(),
		e.disconnectCommand(),
		e.kioskCommand(),
		e.recoverCommand(),
		e.demoCommand(),
	)
	root.AddCommand(e.versionCommand())
	e.opensPanel(root)
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		completion.Args, completion.RunE = nil, needsSubcommand // cobra's own takes an unknown shell for success
	}
	return root
}

// command returns a command that needs no login session.
func (e *env) command(use, short string, args cobra.PositionalArgs, run func(ctx context.Context, args []string) error) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		e.started = true
		return run(cmd.Context(), args)
	}}
}

// signedIn returns a command that acts as the signed-in user.
func (e *env) signedIn(use, short string, args cobra.PositionalArgs, run func(ctx context.Context, c api.Client, args []string) error) *cobra.Command {
	return e.command(use, short, args, func(ctx context.Context, args []string) error {
		c, err := e.client(ctx)
		if err != nil {
			return err
		}
		return run(ctx, c, args)
	})
}

// acting returns a command that performs one operation, and prints nothing but
// what done says.
func acting[Request, Reply any](e *env, use, short string, args cobra.PositionalArgs, op api.Op[Request, Reply],
	request func(args []string) (req Request, done string),
) *cobra.Command {
	return e.signedIn(use, short, args, func(ctx context.Context, c api.Client, args []string) error {
		req, done := request(args)
		if _, err := op.Call(ctx, c, req); err != nil {
			return err
		}
		e.say("%s", done)
		return nil
	})
}

// showing returns a command that performs one operation, and prints its reply
// as JSON or as text prints it.
func showing[Request, Reply any](e *env, use, short string, args cobra.PositionalArgs, op api.Op[Request, Reply],
	request func(args []string) Request, text func(*page, Reply),
) *cobra.Command {
	return e.signedIn(use, short, args, func(ctx context.Context, c api.Client, args []string) error {
		reply, err := op.Call(ctx, c, request(args))
		if err != nil {
			return err
		}
		return show(e, reply, text)
	})
}

// listing is showing for a list that has no pages. Its JSON is the bare array.
func listing[Request, T any](e *env, use, short string, args cobra.PositionalArgs, op api.Op[Request, api.List[T]],
	request func(args []string) Request, text func(*page, []T),
) *cobra.Command {
	return e.signedIn(use, short, args, func(ctx context.Context, c api.Client, args []string) error {
		items, err := api.Items(op.Call(ctx, c, request(args)))
		if err != nil {
			return err
		}
		return show(e, items, text)
	})
}

func noRequest([]string) api.None { return api.None{} }

func named(args []string) api.Named { return api.Named{Name: args[0]} }

// group returns a command that only holds others.
func group(use, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, SuggestionsMinimumDistance: 2, RunE: needsSubcommand}
	cmd.AddCommand(commands...)
	return cmd
}
