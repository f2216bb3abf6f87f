package store

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/ism/api"
)

func initCommand(e *command.Env) *cobra.Command {
	var setup home.Setup
	var onStdin, passphrase bool
	cmd := command.New(e, "init --admin NAME", "Create a store and its first administrator", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		if setup.Admin == "" {
			return api.Errorf(api.Invalid, "the first administrator has no name").WithHint("Give one with --admin.")
		}
		h, err := e.Home()
		if err != nil {
			return err
		}
		if setup.Password, err = e.Console.Password(onStdin, "Password", true); err != nil {
			return err
		}
		if passphrase {
			if setup.Key.Passphrase, err = e.NewPassphrase(); err != nil {
				return err
			}
		}
		recovery, err := h.Init(ctx, setup)
		if err != nil {
			return err
		}
		e.Console.Say("The store is ready in %s. Run `icp` to sign in as %s.", h.Dir, setup.Admin)
		e.Console.Say("%s is also an auditor, so that somebody can read the audit trail.", setup.Admin)
		e.Console.Say("Once another user has that role, give it up with `icp role unassign %s auditor`.", setup.Admin)
		if setup.RecoveryFile != "" {
			e.Console.Say("The recovery key is in %s. Move it away from this machine.", setup.RecoveryFile)
			return nil
		}
		e.Console.Say("This recovery key is shown only now. It opens the store and its backups if the master key is lost:")
		return console.Show(e.Console, map[string]string{"recovery_key": recovery.Text()}, func(p *console.Page, _ map[string]string) { p.Line("%s", recovery.Text()) })
	})
	cmd.Long = cmd.Short + ".\n\nThe master key goes in the OS keyring, unless --key-file or --passphrase says otherwise."
	flags := cmd.Flags()
	flags.StringVar(&setup.Admin, "admin", "", "the first user's `name`")
	flags.BoolVar(&onStdin, "password-stdin", false, "read that user's password from standard input")
	flags.StringVar(&setup.Key.File, "key-file", "", "keep the master key in this `file`")
	flags.BoolVar(&passphrase, "passphrase", false, "keep the master key behind a passphrase, asked for or read from ICP_PASSPHRASE_FILE")
	flags.StringVar(&setup.Database, "database", "", "keep the store in the PostgreSQL database at this `URL`; its password comes from PGPASSWORD or .pgpass")
	flags.StringVar(&setup.RecoveryFile, "recovery-file", "", "write the recovery key to this new `file` instead of printing it")
	return cmd
}
