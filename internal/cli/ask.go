package cli

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/sdk"
)

func (e *env) askCommand() *cobra.Command {
	cmd := group("ask", "Ask about the user, from a script that icp has launched",
		e.asking("whoami", "Show the user, their roles and their functions; --json adds the signed identity", cobra.NoArgs, e.askWhoami),
		e.asking("identity", "Print the user's signed identity, a JWT for the application's back end", cobra.NoArgs, func(ctx context.Context, _ []string) error {
			user, err := sdk.Whoami(ctx)
			if err != nil {
				return err
			}
			type signed struct {
				Identity string    `json:"identity"`
				Expires  time.Time `json:"identity_expires"`
			}
			return show(e, signed{user.Identity, user.IdentityExpires}, func(p *page, s signed) { p.line("%s", s.Identity) })
		}),
		e.askCanCommand(),
		e.askAccessCommand(),
		e.asking("config NAME", "Print a stored value that the launch refers to, byte for byte", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
			return e.writeBytes(sdk.Config(ctx, args[0]))
		}),
		e.asking("encrypt", "Encrypt standard input with the application's key", cobra.NoArgs, e.converting(sdk.Encrypt)),
		e.asking("decrypt", "Decrypt standard input", cobra.NoArgs, e.converting(sdk.Decrypt)),
		e.askLogCommand(),
		e.askSignCommand(),
	)
	cmd.AddCommand(e.askModuleCommands()...)
	cmd.Long = "Ask the panel about the user of this launch. It needs no login, home or server: only ICP_API and\n" +
		"ICP_API_TOKEN, which a launched program is given. can and access end with 0 for allow and 4 for deny."
	return cmd
}

// asking returns a command that asks the launch's own API.
func (e *env) asking(use, short string, args cobra.PositionalArgs, run func(ctx context.Context, args []string) error) *cobra.Command {
	return e.command(use, short, args, func(ctx context.Context, args []string) error {
		err := run(ctx, args)
		if refusal, ok := errors.AsType[*sdk.Error](err); ok {
			return &api.Error{Code: api.Code(refusal.Code), Message: refusal.Message, Hint: refusal.Hint}
		}
		if errors.Is(err, sdk.ErrNotLaunched) {
			return api.Errorf(api.NotSignedIn, "%v", err).WithHint("To try a question as an administrator, use `icp check` or `icp acl check`.")
		}
		return err
	})
}

func (e *env) askWhoami(ctx context.Context, _ []string) error {
	user, err := sdk.Whoami(ctx)
	if err != nil {
		return err
	}
	return show(e, user, func(p *page, user sdk.User) {
		p.field("User", user.Name)
		p.field("Full name", user.FullName)
		p.field("Email", user.Email)
		p.field("Department", user.Department)
		p.field("Roles", user.Roles...)
		var attributes []string
		for _, name := range slices.Sorted(maps.Keys(user.Attributes)) {
			text, _ := json.Marshal(user.Attributes[name]) // it has been JSON
			attributes = append(attributes, name+" = "+api.Value(text).String())
		}
		p.fieldLines("Attributes", attributes)
		p.field("Application", user.App)
		p.fieldLines("Functions", user.Functions)
	})
}

func (e *env) askCanCommand() *cobra.Command {
	var form, data []string
	cmd := e.asking("can FUNCTION", "Say whether the user may use a function, and why", cobra.ExactArgs(1), func(ctx context.Context, args []string) (err error) {
		var facts sdk.Facts
		if facts.Form, err = freeValues("--form", form); err != nil {
			return err
		}
		if facts.Data, err = freeValues("--data", data); err != nil {
			return err
		}
		d, err := sdk.Can(ctx, args[0], facts)
		if err != nil {
			return err
		}
		if d.ApprovedBy != "" {
			return showVerdict(e, d, d.Allow, d.Reason, "approved by "+d.ApprovedBy)
		}
		return showVerdict(e, d, d.Allow, d.Reason)
	})
	cmd.Flags().StringArrayVar(&form, "form", nil, "`KEY=VALUE` for a data rule's form, JSON where it parses (repeatable)")
	cmd.Flags().StringArrayVar(&data, "data", nil, "`KEY=VALUE` for a data rule's data (repeatable)")
	return cmd
}

func freeValues(flag string, pairs []string) (map[string]any, error) {
	values, err := keyValues(flag, pairs)
	var free map[string]any
	if len(values) > 0 {
		free = map[string]any{}
	}
	for key, value := range values {
		free[key] = value
	}
	return free, err
}

// showVerdict prints allow or deny and then the lines, and ends a denial with its status.
func showVerdict[T any](e *env, data T, allow bool, lines ...string) error {
	err := show(e, data, func(p *page, _ T) {
		for _, line := range append([]string{verdict(allow)}, lines...) {
			p.line("%s", line)
		}
	})
	if err == nil && !allow {
		return exitStatus{status: statusDenied}
	}
	return err
}

func (e *env) askAccessCommand() *cobra.Command {
	cmd := e.asking("access ACTION RESOURCE...", "Say whether the user may act on every resource; - reads them, one a line", cobra.MinimumNArgs(2), e.askAccess)
	cmd.InitDefaultHelpFlag()
	help := cmd.Flags().Lookup("help")
	help.Value = leadingFlag{help.Value, cmd.Flags()}
	return cmd
}

// A leadingFlag is refused after an argument. A file named --help must not end
// a question with status 0, which a script takes for allow.
type leadingFlag struct {
	pflag.Value
	flags *pflag.FlagSet
}

func (f leadingFlag) Set(value string) error {
	if f.flags.NArg() > 0 {
		return errors.New("put -- before resources that start with a dash")
	}
	return f.Value.Set(value)
}

func (e *env) askAccess(ctx context.Context, args []string) error {
	resources, err := e.resources(args[1:])
	if err != nil {
		return err
	}
	access, err := sdk.CanAccess(ctx, args[0], resources...)
	if err != nil {
		return err
	}
	return showVerdict(e, access, access.Allow, access.Denied...)
}

func (e *env) converting(convert func(context.Context, []byte) ([]byte, error)) func(context.Context, []string) error {
	return func(ctx context.Context, _ []string) error {
		_, data, err := e.readInput("-", api.MaxPlaintext+1024) // room for what encryption adds
		if err != nil {
			return err
		}
		return e.writeBytes(convert(ctx, data))
	}
}

func (e *env) writeBytes(data []byte, err error) error {
	if err != nil {
		return err
	}
	return show(e, api.Bytes{Data: data}, func(p *page, b api.Bytes) { _, _ = p.out.Write(b.Data) }) // Flush reports a failure
}

func (e *env) askLogCommand() *cobra.Command {
	var pairs []string
	cmd := e.asking("log ACTION OBJECT", "Add what the user did to their audit timeline", cobra.ExactArgs(2), func(ctx context.Context, args []string) error {
		detail, err := freeValues("--detail", pairs)
		if err != nil {
			return err
		}
		return sdk.Log(ctx, args[0], args[1], detail)
	})
	cmd.Flags().StringArrayVar(&pairs, "detail", nil, "`KEY=VALUE` to record with it, JSON where it parses (repeatable)")
	return cmd
}
