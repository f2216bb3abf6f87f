package cli

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/x509"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/remote"
	"github.com/icp/icp/ism/api"
)

// serverList returns the remote ISM that commands are to use, or "" for the home's own.
func (e *env) serverList(h *home.Home) string {
	return cmp.Or(e.server, os.Getenv("ICP_SERVER"), h.Server)
}

// trust returns the authorities in --ca, or else in otherwise. With none, a
// client trusts the system's.
func (e *env) trust(addresses []remote.Address, otherwise string) ([]*x509.Certificate, remote.ClientOptions, error) {
	file := cmp.Or(e.caFile, os.Getenv("ICP_CA"), otherwise)
	if file == "" || !slices.ContainsFunc(addresses, func(a remote.Address) bool { return a.Host != "" }) {
		return nil, remote.ClientOptions{}, nil
	}
	authorities, err := remote.ReadAuthorities(file)
	return authorities, remote.ClientOptions{TLS: remote.Trusting(authorities...)}, err
}

func (e *env) connectCommand() *cobra.Command {
	cmd := e.command("connect URL[,URL]", "Use a server from now on", cobra.MinimumNArgs(1), func(ctx context.Context, args []string) error {
		h, err := e.openHome()
		if err != nil {
			return err
		}
		var addresses []remote.Address
		for _, arg := range args {
			more, err := remote.ParseAddresses(arg)
			if err != nil {
				return err
			}
			addresses = append(addresses, more...)
		}
		authorities, options, err := e.trust(addresses, h.TrustedFile())
		if err != nil {
			return err
		}
		if err := e.tryNodes(ctx, addresses, options); err != nil {
			return err
		}
		if err := h.Connect(addresses, authorities); err != nil {
			return err
		}
		if len(authorities) == 1 {
			e.say("Trusting the authority with SHA-256 %x.", sha256.Sum256(authorities[0].Raw))
		}
		if h.HasStore() {
			e.say("This home's own store is kept, and `icp disconnect` returns to it.")
		}
		e.say("Connected to %s. Run `icp` to sign in.", h.Server)
		return nil
	})
	cmd.Long = cmd.Short + ".\n\nThe home remembers the server, and keeps a copy of the certificate in --ca. Name every node of\n" +
		"a server on PostgreSQL, and the first that answers is used."
	cmd.Example = "  icp connect https://ism.plant.example:8443 --ca ca.pem\n  icp connect unix:///run/icp/icp.sock"
	return cmd
}

// tryNodes makes sure that one node answers, and that none is something else.
func (e *env) tryNodes(ctx context.Context, addresses []remote.Address, o remote.ClientOptions) error {
	var down []error
	for _, a := range addresses {
		c := remote.NewClient([]remote.Address{a}, o)
		// Anybody may watch nothing, and it leaves no record.
		_, err := api.Watch.Call(ctx, api.Client{Conn: c}, api.WatchRequest{})
		if c.Close(); api.Is(err, api.Unavailable) {
			down = append(down, err)
		} else if err != nil {
			return err
		}
	}
	if len(down) == len(addresses) {
		return down[0]
	}
	for _, err := range down {
		e.say("Warning: %v.", err)
	}
	return nil
}

func (e *env) disconnectCommand() *cobra.Command {
	return e.command("disconnect", "Forget the server that this home uses", cobra.NoArgs, func(context.Context, []string) error {
		h, err := e.openHome()
		if err != nil {
			return err
		}
		server := h.Server
		if server == "" {
			e.say("This home is not connected to a server.")
			return nil
		}
		if err = h.Connect(nil, nil); err == nil {
			e.say("Disconnected from %s.", server)
		}
		return err
	})
}
