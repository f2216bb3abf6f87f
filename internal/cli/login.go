package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/sys/keyring"
	"github.com/icp/icp/ism/api"
)

func (e *env) loginCommand() *cobra.Command {
	var req api.LoginRequest
	var onStdin, printToken bool
	cmd := e.command("login NAME", "Sign in for later commands", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		req.Name = args[0]
		c, reply, err := e.signIn(ctx, req, onStdin)
		if err != nil {
			return err
		}
		s := reply.Session
		if !printToken {
			if err := e.keepToken(ctx, c); err != nil {
				return err
			}
			e.say("Signed in as %s.", s.User)
		}
		if s.Offline != nil {
			e.say("The ISM cannot be reached, so you are offline: %s.", describeOffline(s.Offline))
		}
		if s.MustChangePassword {
			e.say("Your password must be changed before anything else: run `icp passwd`.")
		}
		if s.MustEnroll {
			e.say("Your role requires a second factor, which must be enrolled before anything else: run `icp mfa enroll`.")
		}
		if s.MustChooseRoles {
			e.sayContested(s)
			e.say("None of those is active. Choose with --role, or with `icp session activate`.")
		}
		for _, warning := range s.Warnings {
			e.say("Warning: %s", warning)
		}
		if !printToken {
			return nil
		}
		return show(e, reply, func(p *page, r api.LoginReply) { p.line("%s", r.Token) })
	})
	cmd.Long = cmd.Short + ".\n\nThe token is kept in the OS keyring until the session idles out. Where there is no keyring:\n\n" +
		"  export ICP_TOKEN=$(icp login NAME --print-token)"
	cmd.Flags().BoolVar(&onStdin, "password-stdin", false, "read the password from standard input")
	cmd.Flags().StringVar(&req.Code, "code", "", "a one-time `code`, or a recovery code")
	cmd.Flags().BoolVar(&printToken, "print-token", false, "print the token for ICP_TOKEN, and keep nothing")
	cmd.Flags().StringSliceVar(&req.Roles, "role", nil, "activate only this `role` (repeatable)")
	return cmd
}

// keepToken puts c's token in the keyring, or signs out again.
func (e *env) keepToken(ctx context.Context, c api.Client) error {
	if err := keyring.Set(e.tokenEntry(), c.Token); err != nil {
		_, _ = api.Logout.Call(ctx, c, api.None{}) // it would idle out anyway
		return api.Errorf(api.Failed, "the sign-in cannot be kept: %v", err).
			WithHint("Keep it in your shell instead: export ICP_TOKEN=$(icp login NAME --print-token)")
	}
	return nil
}

func (e *env) logoutCommand() *cobra.Command {
	return e.command("logout", "Sign out, which stops the login session's programs", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		c, fromKeyring, err := e.keptClient()
		if err != nil {
			return err
		}
		_, err = api.Logout.Call(ctx, c, api.None{})
		if fromKeyring && (err == nil || api.Is(err, api.NotSignedIn)) {
			err = keyring.Delete(e.tokenEntry())
		}
		if err == nil {
			e.say("Signed out.")
		}
		return err
	})
}

func (e *env) whoamiCommand() *cobra.Command {
	return e.command("whoami", "Show who is signed in, with which roles", cobra.NoArgs, func(ctx context.Context, _ []string) error {
		c, err := e.client(ctx)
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
		return show(e, s, printSession)
	})
}

func printSession(p *page, s api.Session) {
	p.field("User", s.User)
	p.field("Full name", s.FullName)
	p.field("Active roles", s.Roles...)
	if len(s.Separations) > 0 {
		p.field("Roles held", s.Held...)
	}
	var rights []string
	for _, right := range s.Rights {
		rights = append(rights, string(right))
	}
	if hold := s.Emergency; hold != nil {
		p.field("EMERGENCY ACCESS", hold.Role+" until "+moment(hold.Until))
	}
	p.field("Emergency roles", s.EmergencyRoles...)
	p.field("Rights", rights...)
	p.field("Admin of", s.Administers...)
	if s.SecondFactor {
		p.field("Second factor", "enrolled")
	}
	p.field("Station", s.Station+" ("+s.IP+")")
	p.field("Session", s.ID+", since "+moment(s.Started))
	p.field("Offline", describeOffline(s.Offline))
	p.fieldLines("Warning", s.Warnings)
}

func (e *env) passwdCommand() *cobra.Command {
	var onStdin bool
	cmd := e.signedIn("passwd", "Change your password", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) (err error) {
		var req api.PasswdRequest
		if req.Current, err = e.password(onStdin, "Present password", false); err != nil {
			return err
		}
		if req.New, err = e.password(onStdin, "New password", true); err != nil {
			return err
		}
		if _, err = api.Passwd.Call(ctx, c, req); err == nil {
			e.say("Your password is changed.")
		}
		return err
	})
	cmd.Flags().BoolVar(&onStdin, "password-stdin", false, "read the present password and then the new one from standard input, a line each")
	return cmd
}
