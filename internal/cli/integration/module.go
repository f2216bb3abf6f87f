package integration

import (
	"context"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
)

// ModuleCommands returns the commands under `icp module` that a module runs itself.
func ModuleCommands(e *command.Env) []*cobra.Command {
	return []*cobra.Command{loggedInCommand(e), raiseCommand(e)}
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

// showLoggedIn ends with the status of a denial if the user is not signed in.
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
	return raise.addTo(asModule(e, "raise EVENT", "As a module, send an event to other modules and print their answers", func(ctx context.Context, c api.Client, event string) error {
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

func (f *raiseFlags) addTo(cmd *cobra.Command) *cobra.Command {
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
