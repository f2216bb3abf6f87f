package connect

import (
	"context"
	"crypto/sha256"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/client"
	"github.com/icp/icp/internal/home"
	"github.com/icp/icp/internal/wire"
	"github.com/icp/icp/ism/api"
)

func connectCommand(e *command.Env) *cobra.Command {
	var code string
	var cmd *cobra.Command
	cmd = command.New(e, "connect URL[,URL]", "Use a server from now on", cobra.MinimumNArgs(1), func(ctx context.Context, args []string) error {
		addresses, err := wire.ParseAddresses(strings.Join(args, ","))
		switch {
		case err != nil:
			return err
		case cmd.Flags().Changed("enroll") && strings.TrimSpace(code) == "":
			return api.Errorf(api.Invalid, "--enroll has no code").WithHint("An administrator can get one with `icp station add NAME`.")
		case code != "" && slices.ContainsFunc(addresses, func(a wire.Address) bool { return a.Socket != "" }):
			return api.Errorf(api.Invalid, "a station cannot show its certificate over a Unix socket").
				WithHint("Name the server by https://, also on its own machine.")
		}
		return connectTo(ctx, e, addresses, code)
	})
	cmd.Long = cmd.Short + ".\n\nThe home remembers the server, and keeps a copy of the certificate in --ca. Name every node of\n" +
		"a server on PostgreSQL, and the first that answers is used. With --enroll the home becomes a\n" +
		"station, with a key that is made here and a certificate that renews itself."
	cmd.Example = "  icp connect https://ism.plant.example:8443 --ca ca.pem\n" +
		"  icp connect https://ism.plant.example:8443 --ca ca.pem --enroll 7K2M-Q9XD-04BV-RT6H\n  icp connect unix:///run/icp/icp.sock"
	cmd.Flags().StringVar(&code, "enroll", "", "enrol as a station, with the one-time `code` from icp station add")
	return cmd
}

func connectTo(ctx context.Context, e *command.Env, addresses []wire.Address, code string) error {
	h, err := e.Home()
	if err != nil {
		return err
	}
	authorities, options, err := e.Trust(addresses, h.TrustedFile())
	if err != nil {
		return err
	}
	if err := TryNodes(ctx, e.Console, addresses, options); err != nil {
		return err
	}
	if code != "" {
		c := client.New(addresses, options)
		defer c.Close()
		if _, err := h.Enroll(ctx, c, code); err != nil {
			return err
		}
	}
	welcome, err := welcomeAt(ctx, h, addresses, options)
	if err != nil {
		return err
	}
	if station, _ := h.Station(); station != nil && welcome.Refusal != nil {
		return welcome.Refusal.WithHint("Add --enroll CODE, with a code from `icp station add NAME`. Or run `icp disconnect` first, to be no station.")
	}
	if err := h.Connect(addresses, authorities); err != nil {
		return err
	}
	if len(authorities) == 1 {
		e.Console.Say("Trusting the authority with SHA-256 %x.", sha256.Sum256(authorities[0].Raw))
	}
	if h.HasStore() {
		e.Console.Say("This home's own store is kept, and `icp disconnect` returns to it.")
	}
	switch {
	case welcome.Refusal != nil:
		e.Console.Say("Connected to %s, but %s.\n%s", h.Server, welcome.Refusal.Message, welcome.Refusal.Hint)
	case welcome.Station != "":
		e.Console.Say("Connected to %s as the station %s. Run `icp` to sign in.", h.Server, welcome.Station)
	case code != "":
		e.Console.Say("Connected to %s, but the station's certificate does not reach the ISM.\nA proxy in between must pass TLS through.", h.Server)
	default:
		e.Console.Say("Connected to %s. Run `icp` to sign in.", h.Server)
	}
	return nil
}

// welcomeAt asks the ISM whether it accepts this machine, and as which station.
func welcomeAt(ctx context.Context, h *home.Home, addresses []wire.Address, o client.Options) (api.WelcomeReply, error) {
	o, err := h.AsStation(o)
	if err != nil {
		return api.WelcomeReply{}, err
	}
	c := client.New(addresses, o)
	defer c.Close()
	return api.Welcome.Call(ctx, api.Client{Conn: c}, api.None{})
}

// TryNodes checks that at least one node answers, and that each that answers is a trusted ISM.
func TryNodes(ctx context.Context, con *console.Console, addresses []wire.Address, o client.Options) error {
	var down []error
	for _, a := range addresses {
		c := client.New([]wire.Address{a}, o)
		// An empty watch needs no sign-in, and leaves no record.
		_, err := api.Watch.Call(ctx, api.Client{Conn: c}, api.WatchRequest{})
		c.Close()
		if api.Is(err, api.Unavailable) {
			down = append(down, err)
		} else if err != nil {
			return err
		}
	}
	if len(down) == len(addresses) {
		return down[0]
	}
	for _, err := range down {
		con.Say("Warning: %v.", err)
	}
	return nil
}

func disconnectCommand(e *command.Env) *cobra.Command {
	return command.New(e, "disconnect", "Forget the server that this home uses, and its enrolment as a station", cobra.NoArgs, func(context.Context, []string) error {
		h, err := e.Home()
		if err != nil {
			return err
		}
		station, _ := h.Station() // a damaged enrolment is removed too
		if err := removeOfflineData(e, h); err != nil {
			return err
		}
		if err := h.Unenroll(); err != nil {
			return err
		}
		if station != nil {
			e.Console.Say("This home is no longer the station %s. An administrator should run `icp station revoke %[1]s`.", station.Name)
		}
		server := h.Server
		if server == "" {
			e.Console.Say("This home is not connected to a server.")
			return nil
		}
		if err = h.Connect(nil, nil); err == nil {
			e.Console.Say("Disconnected from %s.", server)
		}
		return err
	})
}
