package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/ism/api"
)

func (e *env) identityCommand() *cobra.Command {
	return group("identity", "Check the identities that launched programs are given",
		e.command("keys", "Print the key that signs identities, as a JSON Web Key Set", cobra.NoArgs, func(ctx context.Context, _ []string) error {
			conn, err := e.connect()
			if err != nil {
				return err
			}
			keys, err := api.IdentityKeys.Call(ctx, api.Client{Conn: conn}, api.None{})
			if err != nil {
				return err
			}
			e.json = true
			return show(e, keys, nil)
		}))
}
