package plant

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
)

func stationCommand(e *command.Env) *cobra.Command {
	add := command.SignedIn(e, "add NAME", "Print the one-time code with which a machine enrols as a station", cobra.ExactArgs(1), func(ctx context.Context, c api.Client, args []string) error {
		return addStation(ctx, e.Console, c, args)
	})
	add.Long = add.Short + ".\n\nGive the name of an existing station to replace its machine, or to let a revoked or expired one\n" +
		"back in. A machine that is enrolled under the name works until the code is used."
	add.Example = "  icp station add control-1\n  icp connect https://ism.plant.example:8443 --ca ca.pem --enroll CODE    # on that machine"
	return command.Group("station", "Enrol, list and revoke workstations",
		add,
		command.SignedIn(e, "list", "List stations, with who is signed in at each", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
			return listStations(ctx, e.Console, c)
		}),
		command.Action(e, "revoke NAME", "Shut a station out, which ends its login sessions", cobra.ExactArgs(1), api.StationRevoke,
			func(args []string) (api.Named, string) { return command.Named(args), "Revoked " + args[0] + "." }),
		command.Action(e, "remove NAME", "Revoke a station and take it off the list", cobra.ExactArgs(1), api.StationRemove,
			func(args []string) (api.Named, string) { return command.Named(args), "Removed " + args[0] + "." }),
	)
}

func addStation(ctx context.Context, con *console.Console, c api.Client, args []string) error {
	code, err := api.StationAdd.Call(ctx, c, command.Named(args))
	if err != nil {
		return err
	}
	if err := console.Show(con, code, func(p *console.Page, code api.StationCode) { p.Line("%s", code.Code) }); err != nil {
		return err
	}
	con.Say("This code works once, until %s. On %s, under the account that will run icp:\n  icp connect URL --ca ca.pem --enroll CODE",
		console.Time(code.Expires), code.Name)
	if code.Replaces {
		con.Say("A machine is already enrolled as %s. It is shut out when the code is used.", code.Name)
	}
	return nil
}

func listStations(ctx context.Context, con *console.Console, c api.Client) error {
	var req api.Page
	stations, err := command.EveryPage(ctx, c, api.StationList, &req, &req)
	if err != nil {
		return err
	}
	return console.Show(con, stations, func(p *console.Page, stations []api.Station) {
		p.Row("NAME", "STATE", "ADDRESS", "LAST SEEN", "CERTIFICATE ENDS", "SIGNED IN")
		for _, s := range stations {
			state, ends := string(s.State), ""
			if !s.CodeExpires.IsZero() {
				state += ", code issued"
			}
			if s.State == api.StationEnrolled || s.State == api.StationExpired {
				ends = console.Time(s.Expires)
			}
			p.Row(s.Name, state, s.IP, console.Time(s.LastSeen), ends, strings.Join(s.Users, ", "))
		}
	})
}
