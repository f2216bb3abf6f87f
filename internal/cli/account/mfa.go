package account

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
)

func mfaCommand(e *command.Env) *cobra.Command {
	return command.Group("mfa", "Enrol a second factor, or reset somebody's",
		mfaEnrollCommand(e),
		command.SignedIn(e, "confirm CODE", "Finish enrolling with the first code, and print the recovery codes", cobra.RangeArgs(1, 2), func(ctx context.Context, c api.Client, args []string) error {
			codes, err := api.MFAConfirm.Call(ctx, c, api.OneTimeCode{Code: strings.Join(args, "")})
			if err != nil {
				return err
			}
			return showRecoveryCodes(e.Console, codes)
		}),
		mfaRenewCommand(e),
		command.Action(e, "reset NAME", "Take away a user's second factor, so that they can enrol anew", cobra.ExactArgs(1), api.MFAReset, func(args []string) (api.Named, string) {
			return command.Named(args), args[0] + " has no second factor now."
		}),
	)
}

func mfaEnrollCommand(e *command.Env) *cobra.Command {
	var printURI bool
	var code string
	cmd := command.SignedIn(e, "enroll", "Enrol an authenticator app, or replace yours", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		if !printURI && !e.Console.JSON && !e.Console.Interactive() {
			return api.Errorf(api.Invalid, "there is no terminal to show the QR code on").WithHint("Use --print-uri, and then `icp mfa confirm CODE`.")
		}
		key, err := command.WithCode(e.Console, code, func(code string) (api.Enrollment, error) {
			return api.MFAEnroll.Call(ctx, c, api.OneTimeCode{Code: code})
		})
		if err != nil {
			return err
		}
		if printURI || e.Console.JSON {
			e.Console.Say("Add this to your authenticator app. Then run `icp mfa confirm CODE` within an hour.")
			return console.Show(e.Console, key, func(p *console.Page, key api.Enrollment) { p.Line("%s", key.URI) })
		}
		codes, err := command.ConfirmKey(ctx, e.Console, c, key)
		if err != nil {
			return err
		}
		return showRecoveryCodes(e.Console, codes)
	})
	cmd.Aliases = []string{"enrol"}
	cmd.Flags().BoolVar(&printURI, "print-uri", false, "print the otpauth:// URI in place of a QR code, and ask nothing")
	cmd.Flags().StringVar(&code, "code", "", "a `code` of the second factor to be replaced, or a recovery code")
	return cmd
}

func showRecoveryCodes(con *console.Console, codes api.RecoveryCodes) error {
	con.Say(command.AboutRecoveryCodes)
	return console.Show(con, codes, func(p *console.Page, codes api.RecoveryCodes) {
		for _, code := range codes.Codes {
			p.Line("%s", code)
		}
	})
}

func mfaRenewCommand(e *command.Env) *cobra.Command {
	var code string
	cmd := command.SignedIn(e, "renew", "Replace your recovery codes", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		codes, err := command.WithCode(e.Console, code, func(code string) (api.RecoveryCodes, error) {
			return api.MFARenew.Call(ctx, c, api.OneTimeCode{Code: code})
		})
		if err != nil {
			return err
		}
		return showRecoveryCodes(e.Console, codes)
	})
	cmd.Flags().StringVar(&code, "code", "", "a one-time `code`, or a recovery code")
	return cmd
}
