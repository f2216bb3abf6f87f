package account

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/sys/keyring"
	"github.com/icp/icp/ism/api"
)

func loginCommand(e *command.Env) *cobra.Command {
	var req api.LoginRequest
	var onStdin, printToken bool
	cmd := command.New(e, "login NAME", "Sign in for later commands", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		req.Name = args[0]
		c, reply, err := e.SignIn(ctx, req, onStdin)
		if err != nil {
			return err
		}
		s := reply.Session
		if !printToken {
			if err := saveToken(ctx, e, c); err != nil {
				return err
			}
			e.Console.Say("Signed in as %s.", s.User)
		}
		if s.Offline != nil {
			e.Console.Say("The ISM cannot be reached, so you are offline: %s.", describeOffline(s.Offline))
		}
		if s.MustChangePassword {
			e.Console.Say("Your password must be changed before anything else: run `icp passwd`.")
		}
		if s.MustEnroll {
			e.Console.Say("Your role requires a second factor, which must be enrolled before anything else: run `icp mfa enroll`.")
		}
		if s.MustChooseRoles {
			command.SaySeparations(e.Console, s)
			e.Console.Say("None of those is active. Choose with --role, or with `icp session activate`.")
		}
		for _, warning := range s.Warnings {
			e.Console.Say("Warning: %s", warning)
		}
		if !printToken {
			return nil
		}
		return console.Show(e.Console, reply, func(p *console.Page, r api.LoginReply) { p.Line("%s", r.Token) })
	})
	cmd.Long = cmd.Short + ".\n\nThe token is kept in the OS keyring until the session idles out. Where there is no keyring:\n\n" +
		"  export ICP_TOKEN=$(icp login NAME --print-token)"
	cmd.Flags().BoolVar(&onStdin, "password-stdin", false, "read the password from standard input")
	cmd.Flags().StringVar(&req.Code, "code", "", "a one-time `code`, or a recovery code")
	cmd.Flags().BoolVar(&printToken, "print-token", false, "print the token for ICP_TOKEN, and keep nothing")
	cmd.Flags().StringSliceVar(&req.Roles, "role", nil, "activate only this `role` (repeatable)")
	return cmd
}

// saveToken puts c's token in the keyring, or signs out again.
func saveToken(ctx context.Context, e *command.Env, c api.Client) error {
	if err := keyring.Set(e.TokenEntry(), c.Token); err != nil {
		_, _ = api.Logout.Call(ctx, c, api.None{}) // if this fails, the session ends when it is idle
		return api.Errorf(api.Failed, "the sign-in cannot be kept: %v", err).
			WithHint("Keep it in your shell instead: export ICP_TOKEN=$(icp login NAME --print-token)")
	}
	return nil
}

func logoutCommand(e *command.Env) *cobra.Command {
	return command.New(e, "logout", "Sign out, which stops the login session's programs", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		c, fromKeyring, err := e.SavedClient()
		if err != nil {
			return err
		}
		_, err = api.Logout.Call(ctx, c, api.None{})
		if fromKeyring && (err == nil || api.Is(err, api.NotSignedIn)) {
			err = keyring.Delete(e.TokenEntry())
		}
		if err == nil {
			e.Console.Say("Signed out.")
		}
		return err
	})
}

func whoamiCommand(e *command.Env) *cobra.Command {
	return command.New(e, "whoami", "Show who is signed in, with which roles", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		c, err := e.Client(ctx)
		if err != nil {
			return err
		}
		s, err := api.Whoami.Call(ctx, c, api.None{})
		if err != nil {
			return err
		}
		if s.Locked {
			return api.Errorf(api.NotSignedIn, "the login session of %s needs its password again", s.User).WithHint("Sign in with `icp login %s`.", s.User)
		}
		return console.Show(e.Console, s, printSession)
	})
}

func printSession(p *console.Page, s api.Session) {
	p.Field("User", s.User)
	p.Field("Full name", s.FullName)
	p.Field("Active roles", s.Roles...)
	if len(s.Separations) > 0 {
		p.Field("Roles held", s.Held...)
	}
	var rights []string
	for _, right := range s.Rights {
		rights = append(rights, string(right))
	}
	if hold := s.Emergency; hold != nil {
		p.Field("EMERGENCY ACCESS", hold.Role+" until "+console.Time(hold.Until))
	}
	p.Field("Emergency roles", s.EmergencyRoles...)
	p.Field("Rights", rights...)
	p.Field("Admin of", s.Administers...)
	if s.SecondFactor {
		p.Field("Second factor", "enrolled")
	}
	p.Field("Station", s.Station+" ("+s.IP+")")
	p.Field("Session", s.ID+", since "+console.Time(s.Started))
	p.Field("Offline", describeOffline(s.Offline))
	p.FieldLines("Warning", s.Warnings)
}

func passwdCommand(e *command.Env) *cobra.Command {
	var onStdin bool
	cmd := command.SignedIn(e, "passwd", "Change your password", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) (err error) {
		var req api.PasswdRequest
		if req.Current, err = e.Console.Password(onStdin, "Present password", false); err != nil {
			return err
		}
		if req.New, err = e.Console.Password(onStdin, "New password", true); err != nil {
			return err
		}
		if _, err = api.Passwd.Call(ctx, c, req); err == nil {
			e.Console.Say("Your password is changed.")
		}
		return err
	})
	cmd.Flags().BoolVar(&onStdin, "password-stdin", false, "read the present password and then the new one from standard input, a line each")
	return cmd
}

func describeOffline(o *api.Offline) string {
	if o == nil {
		return ""
	}
	return "essential applications only, until " + console.Time(o.Until) + " at the latest"
}
