package integration

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
)

func identityCommand(e *command.Env) *cobra.Command {
	return command.Group("identity", "Check the identities that launched programs are given",
		command.New(e, "keys", "Print the key that signs identities, as a JSON Web Key Set", cobra.NoArgs, func(ctx context.Context, _ []string) error {
			conn, err := e.Connect()
			if err != nil {
				return err
			}
			keys, err := api.IdentityKeys.Call(ctx, api.Client{Conn: conn}, api.None{})
			if err != nil {
				return err
			}
			e.Console.JSON = true
			return console.Show(e.Console, keys, nil)
		}))
}
