package store

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/ism/api"
)

// RecoverCommand returns `icp recover`, which the help lists apart from Commands.
func RecoverCommand(e *command.Env) *cobra.Command {
	var file string
	var onStdin bool
	cmd := command.New(e, "admin NAME", "Let an administrator back in, with the recovery key", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		h, err := e.Home()
		if err != nil {
			return err
		}
		if server := e.Server(h); server != "" { // the key must not leave this machine
			return api.Errorf(api.Denied, "an administrator can be recovered only on the ISM's own machine, and not through %s", server).
				WithHint("Run the command there under the account that owns the home, without --server or ICP_SERVER.")
		}
		var c api.Client
		if c.Conn, err = e.Connect(); err != nil {
			return err
		}
		key, err := recoveryKey(e.Console, file)
		if err != nil {
			return err
		}
		req := api.RecoverAdminRequest{Name: args[0], RecoveryKey: key.Text()}
		if req.Password, err = e.Console.Password(onStdin, "New password", true); err != nil {
			return err
		}
		if _, err = api.RecoverAdmin.Call(ctx, c, req); err == nil {
			e.Console.Say("%s has the new password, and no second factor. This is recorded. Put the recovery key away again.", req.Name)
		}
		return err
	})
	cmd.Long = cmd.Short + ".\n\nIt sets a new password, and takes away the second factor and any lock. Run it on the ISM's\n" +
		"machine under the account that owns the home. `icp serve` may be running."
	cmd.Flags().StringVar(&file, "recovery-file", "", "the `file` of the recovery key (default: ask for the key)")
	cmd.Flags().BoolVar(&onStdin, "password-stdin", false, "read the new password from standard input")
	return command.Group("recover", "Get back in after losing a password and a second factor", cmd)
}
