package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
)

func moduleCommand(e *command.Env) *cobra.Command {
	return command.Group("module", "Look after the applications that keep their own authorisation",
		command.List(e, "status", "Show each module's queue of events", cobra.NoArgs, api.ModuleStatus, command.NoRequest, func(p *console.Page, modules []api.ModuleState) {
			listModules(e.Console, p, modules)
		}),
		command.SignedIn(e, "deliver [APP]", "Send the waiting events now, to one module or to all", cobra.MaximumNArgs(1), func(ctx context.Context, c api.Client, args []string) error {
			return deliver(ctx, e.Console, c, args)
		}),
		skipCommand(e),
		credentialCommand(e),
		loggedInCommand(e),
		raiseCommand(e),
	)
}

func listModules(con *console.Console, p *console.Page, modules []api.ModuleState) {
	if len(modules) == 0 {
		con.Say("No application has a module. Give one a `module` in apps.toml.")
		return
	}
	p.Row("MODULE", "WAITING", "LIMIT", "LOST", "LAST DELIVERY", "CREDENTIAL", "ADDRESS")
	for _, m := range modules {
		p.Row(m.Name, fmt.Sprint(m.Waiting), fmt.Sprint(m.Limit), fmt.Sprint(m.Lost), cmp.Or(console.Time(m.Delivered), "never"), cmp.Or(console.Time(m.Credential), "none"), m.URL)
	}
	for _, m := range modules {
		if m.Failure != "" {
			p.Line("%s has not taken the %s of %s: %s.", m.Name, m.Next, console.Time(m.Oldest), m.Failure)
		}
	}
}

func deliver(ctx context.Context, con *console.Console, c api.Client, apps []string) error {
	if len(apps) == 0 {
		all, err := api.Items(api.ModuleStatus.Call(ctx, c, api.None{}))
		if err != nil {
			return err
		}
		for _, m := range all {
			apps = append(apps, m.Name)
		}
	}
	states := []api.ModuleState{}
	var stuck error
	for _, app := range apps {
		m, err := api.ModuleDeliver.Call(ctx, c, api.Named{Name: app})
		for before := m.Waiting + 1; err == nil && m.Failure == "" && m.Waiting > 0 && m.Waiting < before; { // a long queue takes several calls
			before = m.Waiting
			m, err = api.ModuleDeliver.Call(ctx, c, api.Named{Name: app})
		}
		if err != nil {
			return err
		}
		if states = append(states, m); m.Failure != "" {
			stuck = api.Errorf(api.Failed, "the module %s has not taken %s", m.Name, console.Count(m.Waiting, "event")).
				WithHint("They wait in the store. If it will never take the first, use `icp module skip %s`.", m.Name)
		}
	}
	err := console.Show(con, states, func(p *console.Page, states []api.ModuleState) { listModules(con, p, states) })
	return cmp.Or(err, stuck)
}

func skipCommand(e *command.Env) *cobra.Command {
	var all bool
	cmd := command.Query(e, "skip APP", "Give up the event that holds up a module's queue", cobra.ExactArgs(1), api.ModuleSkip,
		func(args []string) api.ModuleSkipRequest { return api.ModuleSkipRequest{Name: args[0], All: all} },
		func(p *console.Page, m api.ModuleState) { listModules(e.Console, p, []api.ModuleState{m}) })
	cmd.Flags().BoolVar(&all, "all", false, "give up all that wait, and tell the module how many they were")
	return cmd
}

func credentialCommand(e *command.Env) *cobra.Command {
	var revoke bool
	cmd := command.Query(e, "credential APP", "Print a new credential for a module's own calls, which ends the one before", cobra.ExactArgs(1), api.ModuleCredential,
		func(args []string) api.ModuleCredentialRequest {
			return api.ModuleCredentialRequest{Name: args[0], Revoke: revoke}
		},
		func(p *console.Page, issued api.ModuleToken) {
			if revoke {
				e.Console.Say("The module has no credential now.")
				return
			}
			p.Line("%s", issued.Token)
			e.Console.Say("Give this to the module. It is not shown again, and any earlier one has stopped working.")
		})
	cmd.Flags().BoolVar(&revoke, "revoke", false, "end the credential, and issue none")
	return cmd
}

// asModule returns a command for a module that has no server to call, or is a script.
func asModule(e *command.Env, use, short string, run func(ctx context.Context, c api.Client, arg string) error) *cobra.Command {
	cmd := command.New(e, use, short, cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		token := strings.TrimSpace(os.Getenv("ICP_MODULE_TOKEN"))
		if token == "" {
			return api.Errorf(api.NotSignedIn, "ICP_MODULE_TOKEN does not hold a module's credential").
				WithHint("An administrator issues one with `icp module credential APP`. A launched program uses `icp ask`.")
		}
		conn, err := e.Connect()
		if err != nil {
			return err
		}
		return run(ctx, api.Client{Conn: conn, Token: token}, args[0])
	})
	cmd.Long = short + ".\nIt acts as the module whose credential is in ICP_MODULE_TOKEN."
	return cmd
}

func loggedInCommand(e *command.Env) *cobra.Command {
	var session string
	cmd := asModule(e, "logged-in USER", "As a module, ask whether a user is signed in", func(ctx context.Context, c api.Client, user string) error {
		reply, err := api.ModuleLoggedIn.Call(ctx, c, api.LoggedInRequest{User: user, Session: session})
		if err != nil {
			return err
		}
		return showLoggedIn(e.Console, reply)
	})
	cmd.Flags().StringVar(&session, "session", "", "ask only about the login session with this `ID`")
	return cmd
}

// showLoggedIn ends with the status of a denial for a user who is not.
func showLoggedIn(con *console.Console, reply api.LoggedInReply) error {
	err := console.Show(con, reply, func(p *console.Page, reply api.LoggedInReply) {
		switch {
		case !reply.LoggedIn:
			p.Line("no")
		case reply.Locked:
			p.Line("yes, locked")
		default:
			p.Line("yes")
		}
	})
	if err == nil && !reply.LoggedIn {
		return console.ErrAnswerIsNo
	}
	return err
}

func raiseCommand(e *command.Env) *cobra.Command {
	var raise raiseFlags
	return raise.on(asModule(e, "raise EVENT", "As a module, send an event to other modules and print their answers", func(ctx context.Context, c api.Client, event string) error {
		req, err := raise.request(event)
		if err != nil {
			return err
		}
		answers, err := api.Items(api.ModuleRaise.Call(ctx, c, req))
		if err != nil {
			return err
		}
		return console.Show(e.Console, answers, func(p *console.Page, answers []api.ModuleAnswer) {
			for _, a := range answers {
				answerRows(p, a.Module, a.Objects, a.Unavailable)
			}
		})
	}))
}

type raiseFlags struct{ to, fields []string }

func (f *raiseFlags) on(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().StringArrayVar(&f.to, "to", nil, "a `module` to send it to; may be repeated (default: all others)")
	cmd.Flags().StringArrayVar(&f.fields, "field", nil, "a field of the event, as `NAME=VALUE`; may be repeated")
	return cmd
}

func (f *raiseFlags) request(event string) (api.RaiseRequest, error) {
	fields, err := eventFields(f.fields)
	req := api.RaiseRequest{Event: event, To: command.SplitList(f.to...), Fields: fields}
	if len(f.to) > 0 && len(req.To) == 0 { // such as an unset variable, which must not mean all
		err = api.Errorf(api.Invalid, "--to names no module")
	}
	return req, err
}

func eventFields(pairs []string) (api.Fields, error) {
	fields := api.Fields{}
	for _, pair := range pairs {
		name, value, found := strings.Cut(pair, "=")
		if _, twice := fields[name]; !found || twice {
			return nil, api.Errorf(api.Invalid, "--field %.40q is not NAME=VALUE, or gives a name again", pair)
		}
		fields[name] = value
	}
	return fields, nil
}

func answerRows[Object ~map[string]string](p *console.Page, module string, objects []Object, unavailable string) {
	switch {
	case unavailable != "":
		p.Row(module, "unavailable: "+unavailable)
	case len(objects) == 0:
		p.Row(module, "taken")
	}
	for _, object := range objects {
		var pairs []string
		for _, name := range slices.Sorted(maps.Keys(object)) {
			pairs = append(pairs, name+"="+object[name])
		}
		p.Row(module, strings.Join(pairs, "  "))
	}
}
