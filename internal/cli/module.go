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

	"github.com/icp/icp/ism/api"
)

func (e *env) moduleCommand() *cobra.Command {
	return group("module", "Look after the applications that keep their own authorisation",
		listing(e, "status", "Show each module's queue of events", cobra.NoArgs, api.ModuleStatus, noRequest, e.listModules),
		e.signedIn("deliver [APP]", "Send the waiting events now, to one module or to all", cobra.MaximumNArgs(1), e.deliver),
		e.skipCommand(),
		e.credentialCommand(),
		e.loggedInCommand(),
		e.raiseCommand(),
	)
}

func (e *env) listModules(p *page, modules []api.ModuleState) {
	if len(modules) == 0 {
		e.say("No application has a module. Give one a `module` in apps.toml.")
		return
	}
	p.row("MODULE", "WAITING", "LIMIT", "LOST", "LAST DELIVERY", "CREDENTIAL", "ADDRESS")
	for _, m := range modules {
		p.row(m.Name, fmt.Sprint(m.Waiting), fmt.Sprint(m.Limit), fmt.Sprint(m.Lost), cmp.Or(moment(m.Delivered), "never"), cmp.Or(moment(m.Credential), "none"), m.URL)
	}
	for _, m := range modules {
		if m.Failure != "" {
			p.line("%s has not taken the %s of %s: %s.", m.Name, m.Next, moment(m.Oldest), m.Failure)
		}
	}
}

func (e *env) deliver(ctx context.Context, c api.Client, apps []string) error {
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
			stuck = api.Errorf(api.Failed, "the module %s has not taken %s", m.Name, count(m.Waiting, "event")).
				WithHint("They wait in the store. If it will never take the first, use `icp module skip %s`.", m.Name)
		}
	}
	return cmp.Or(show(e, states, e.listModules), stuck)
}

func (e *env) skipCommand() *cobra.Command {
	var all bool
	cmd := showing(e, "skip APP", "Give up the event that holds up a module's queue", cobra.ExactArgs(1), api.ModuleSkip,
		func(args []string) api.ModuleSkipRequest { return api.ModuleSkipRequest{Name: args[0], All: all} },
		func(p *page, m api.ModuleState) { e.listModules(p, []api.ModuleState{m}) })
	cmd.Flags().BoolVar(&all, "all", false, "give up all that wait, and tell the module how many they were")
	return cmd
}

func (e *env) credentialCommand() *cobra.Command {
	var revoke bool
	cmd := showing(e, "credential APP", "Print a new credential for a module's own calls, which ends the one before", cobra.ExactArgs(1), api.ModuleCredential,
		func(args []string) api.ModuleCredentialRequest {
			return api.ModuleCredentialRequest{Name: args[0], Revoke: revoke}
		},
		func(p *page, issued api.ModuleToken) {
			if revoke {
				e.say("The module has no credential now.")
				return
			}
			p.line("%s", issued.Token)
			e.say("Give this to the module. It is not shown again, and any earlier one has stopped working.")
		})
	cmd.Flags().BoolVar(&revoke, "revoke", false, "end the credential, and issue none")
	return cmd
}

// asModule returns a command for a module that has no server to call, or is a script.
func (e *env) asModule(use, short string, run func(ctx context.Context, c api.Client, arg string) error) *cobra.Command {
	cmd := e.command(use, short, cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		token := strings.TrimSpace(os.Getenv("ICP_MODULE_TOKEN"))
		if token == "" {
			return api.Errorf(api.NotSignedIn, "ICP_MODULE_TOKEN does not hold a module's credential").
				WithHint("An administrator issues one with `icp module credential APP`. A launched program uses `icp ask`.")
		}
		conn, err := e.connect()
		if err != nil {
			return err
		}
		return run(ctx, api.Client{Conn: conn, Token: token}, args[0])
	})
	cmd.Long = short + ".\nIt acts as the module whose credential is in ICP_MODULE_TOKEN."
	return cmd
}

func (e *env) loggedInCommand() *cobra.Command {
	var session string
	cmd := e.asModule("logged-in USER", "As a module, ask whether a user is signed in", func(ctx context.Context, c api.Client, user string) error {
		reply, err := api.ModuleLoggedIn.Call(ctx, c, api.LoggedInRequest{User: user, Session: session})
		if err != nil {
			return err
		}
		return e.showLoggedIn(reply)
	})
	cmd.Flags().StringVar(&session, "session", "", "ask only about the login session with this `ID`")
	return cmd
}

// showLoggedIn ends with the status of a denial for a user who is not.
func (e *env) showLoggedIn(reply api.LoggedInReply) error {
	err := show(e, reply, func(p *page, reply api.LoggedInReply) {
		switch {
		case !reply.LoggedIn:
			p.line("no")
		case reply.Locked:
			p.line("yes, locked")
		default:
			p.line("yes")
		}
	})
	if err == nil && !reply.LoggedIn {
		return exitStatus{status: statusDenied}
	}
	return err
}

func (e *env) raiseCommand() *cobra.Command {
	var raise raiseFlags
	return raise.on(e.asModule("raise EVENT", "As a module, send an event to other modules and print their answers", func(ctx context.Context, c api.Client, event string) error {
		req, err := raise.request(event)
		if err != nil {
			return err
		}
		answers, err := api.Items(api.ModuleRaise.Call(ctx, c, req))
		if err != nil {
			return err
		}
		return show(e, answers, func(p *page, answers []api.ModuleAnswer) {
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
	req := api.RaiseRequest{Event: event, To: splitList(f.to...), Fields: fields}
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

func answerRows[Object ~map[string]string](p *page, module string, objects []Object, unavailable string) {
	switch {
	case unavailable != "":
		p.row(module, "unavailable: "+unavailable)
	case len(objects) == 0:
		p.row(module, "taken")
	}
	for _, object := range objects {
		var pairs []string
		for _, name := range slices.Sorted(maps.Keys(object)) {
			pairs = append(pairs, name+"="+object[name])
		}
		p.row(module, strings.Join(pairs, "  "))
	}
}
