package integration

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/sdk"
)

func askCommand(e *command.Env) *cobra.Command {
	cmd := command.Group("ask", "Ask about the user, from a script that icp has launched",
		launchAPICommand(e, "whoami", "Show the user, their roles and their functions; --json adds the signed identity", cobra.NoArgs, func(ctx context.Context, _ []string) error {
			return askWhoami(ctx, e.Console)
		}),
		launchAPICommand(e, "identity", "Print the user's signed identity, a JWT for the application's back end", cobra.NoArgs, func(ctx context.Context, _ []string) error {
			user, err := sdk.Whoami(ctx)
			if err != nil {
				return err
			}
			type signed struct {
				Identity string    `json:"identity"`
				Expires  time.Time `json:"identity_expires"`
			}
			return console.Show(e.Console, signed{user.Identity, user.IdentityExpires}, func(p *console.Page, s signed) { p.Line("%s", s.Identity) })
		}),
		askCanCommand(e),
		askAccessCommand(e),
		launchAPICommand(e, "config NAME", "Print a stored value that the launch refers to, byte for byte", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
			data, err := sdk.Config(ctx, args[0])
			if err != nil {
				return err
			}
			return writeBytes(e.Console, data)
		}),
		launchAPICommand(e, "encrypt", "Encrypt standard input with the application's key", cobra.NoArgs, convertInput(e.Console, sdk.Encrypt)),
		launchAPICommand(e, "decrypt", "Decrypt standard input", cobra.NoArgs, convertInput(e.Console, sdk.Decrypt)),
		askLogCommand(e),
		askSignCommand(e),
	)
	cmd.AddCommand(askModuleCommands(e)...)
	cmd.Long = "Ask the panel about the user of this launch. It needs no login, home or server: only ICP_API and\n" +
		"ICP_API_TOKEN, which a launched program is given. can and access end with 0 for allow and 4 for deny."
	return cmd
}

// launchAPICommand returns a command that asks the launch's own API.
func launchAPICommand(e *command.Env, use, short string, args cobra.PositionalArgs, run func(ctx context.Context, args []string) error) *cobra.Command {
	return command.New(e, use, short, args, func(ctx context.Context, args []string) error {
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

func askWhoami(ctx context.Context, con *console.Console) error {
	user, err := sdk.Whoami(ctx)
	if err != nil {
		return err
	}
	return console.Show(con, user, func(p *console.Page, user sdk.User) {
		p.Field("User", user.Name)
		p.Field("Full name", user.FullName)
		p.Field("Email", user.Email)
		p.Field("Department", user.Department)
		p.Field("Roles", user.Roles...)
		var attributes []string
		for _, name := range slices.Sorted(maps.Keys(user.Attributes)) {
			text, _ := json.Marshal(user.Attributes[name]) // it was decoded from JSON
			attributes = append(attributes, name+" = "+api.Value(text).String())
		}
		p.FieldLines("Attributes", attributes)
		p.Field("Application", user.App)
		p.FieldLines("Functions", user.Functions)
	})
}

func askCanCommand(e *command.Env) *cobra.Command {
	var form, data []string
	cmd := launchAPICommand(e, "can FUNCTION", "Say whether the user may use a function, and why", cobra.ExactArgs(1), func(ctx context.Context, args []string) (err error) {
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
			return console.ShowVerdict(e.Console, d, d.Allow, d.Reason, "approved by "+d.ApprovedBy)
		}
		return console.ShowVerdict(e.Console, d, d.Allow, d.Reason)
	})
	cmd.Flags().StringArrayVar(&form, "form", nil, "`KEY=VALUE` for a data rule's form, JSON where it parses (repeatable)")
	cmd.Flags().StringArrayVar(&data, "data", nil, "`KEY=VALUE` for a data rule's data (repeatable)")
	return cmd
}

func freeValues(flag string, pairs []string) (map[string]any, error) {
	values, err := command.KeyValues(flag, pairs)
	var free map[string]any
	if len(values) > 0 {
		free = map[string]any{}
	}
	for key, value := range values {
		free[key] = value
	}
	return free, err
}

func askAccessCommand(e *command.Env) *cobra.Command {
	cmd := launchAPICommand(e, "access ACTION RESOURCE...", "Say whether the user may act on every resource; - reads them, one a line", cobra.MinimumNArgs(2), func(ctx context.Context, args []string) error {
		return askAccess(ctx, e.Console, args)
	})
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

func askAccess(ctx context.Context, con *console.Console, args []string) error {
	resources, err := Resources(con, args[1:])
	if err != nil {
		return err
	}
	access, err := sdk.CanAccess(ctx, args[0], resources...)
	if err != nil {
		return err
	}
	return console.ShowVerdict(con, access, access.Allow, access.Denied...)
}

func convertInput(con *console.Console, convert func(context.Context, []byte) ([]byte, error)) func(context.Context, []string) error {
	return func(ctx context.Context, _ []string) error {
		_, data, err := con.ReadInput("-", api.MaxPlaintext+1024) // room for what encryption adds
		if err != nil {
			return err
		}
		converted, err := convert(ctx, data)
		if err != nil {
			return err
		}
		return writeBytes(con, converted)
	}
}

func writeBytes(con *console.Console, data []byte) error {
	return console.Show(con, api.Bytes{Data: data}, func(p *console.Page, b api.Bytes) { _, _ = p.Write(b.Data) }) // Show reports a failure
}

func askLogCommand(e *command.Env) *cobra.Command {
	var pairs []string
	cmd := launchAPICommand(e, "log ACTION OBJECT", "Add what the user did to their audit timeline", cobra.ExactArgs(2), func(ctx context.Context, args []string) error {
		detail, err := freeValues("--detail", pairs)
		if err != nil {
			return err
		}
		return sdk.Log(ctx, args[0], args[1], detail)
	})
	cmd.Flags().StringArrayVar(&pairs, "detail", nil, "`KEY=VALUE` to record with it, JSON where it parses (repeatable)")
	return cmd
}

// Resources returns the arguments, or for a lone "-" the lines of standard input.
func Resources(con *console.Console, args []string) ([]string, error) {
	if !slices.Equal(args, []string{"-"}) {
		return args, nil
	}
	name, text, err := con.ReadText("-", console.MaxListSize)
	if err != nil {
		return nil, err
	}
	var list []string
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		line = strings.TrimSpace(line)
		if line != "" {
			list = append(list, line)
		}
	}
	if list == nil {
		return nil, api.Errorf(api.Invalid, "%s names no resource", name).WithHint("Give one a line. A resource that is named - is written ./-")
	}
	return list, nil
}
