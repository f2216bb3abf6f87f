package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/ism/api"
)

func (e *env) stationCommand() *cobra.Command {
	add := e.signedIn("add NAME", "Print the one-time code with which a machine enrols as a station", cobra.ExactArgs(1), e.addStation)
	add.Long = add.Short + ".\n\nGive the name of an existing station to replace its machine, or to let a revoked or expired one\n" +
		"back in. A machine that is enrolled under the name works until the code is used."
	add.Example = "  icp station add control-1\n  icp connect https://ism.plant.example:8443 --ca ca.pem --enroll CODE    # on that machine"
	return group("station", "Enrol, list and revoke workstations",
		add,
		e.signedIn("list", "List stations, with who is signed in at each", cobra.NoArgs, e.listStations),
		acting(e, "revoke NAME", "Shut a station out, which ends its login sessions", cobra.ExactArgs(1), api.StationRevoke,
			func(args []string) (api.Named, string) { return named(args), "Revoked " + args[0] + "." }),
		acting(e, "remove NAME", "Revoke a station and take it off the list", cobra.ExactArgs(1), api.StationRemove,
			func(args []string) (api.Named, string) { return named(args), "Removed " + args[0] + "." }),
	)
}

func (e *env) addStation(ctx context.Context, c api.Client, args []string) error {
	code, err := api.StationAdd.Call(ctx, c, named(args))
	if err != nil {
		return err
	}
	if err := show(e, code, func(p *page, code api.StationCode) { p.line("%s", code.Code) }); err != nil {
		return err
	}
	e.say("This code works once, until %s. On %s, under the account that will run icp:\n  icp connect URL --ca ca.pem --enroll CODE",
		moment(code.Expires), code.Name)
	if code.Replaces {
		e.say("A machine is already enrolled as %s. It is shut out when the code is used.", code.Name)
	}
	return nil
}

func (e *env) listStations(ctx context.Context, c api.Client, _ []string) error {
	var req api.Page
	stations, err := everyPage(ctx, c, api.StationList, &req, &req)
	if err != nil {
		return err
	}
	return show(e, stations, func(p *page, stations []api.Station) {
		p.row("NAME", "STATE", "ADDRESS", "LAST SEEN", "CERTIFICATE ENDS", "SIGNED IN")
		for _, s := range stations {
			state, ends := string(s.State), ""
			if !s.CodeExpires.IsZero() {
				state += ", code issued"
			}
			if s.State == api.StationEnrolled || s.State == api.StationExpired {
				ends = moment(s.Expires)
			}
			p.row(s.Name, state, s.IP, moment(s.LastSeen), ends, strings.Join(s.Users, ", "))
		}
	})
}
