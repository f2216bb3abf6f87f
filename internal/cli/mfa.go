package cli

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/text/qr"
	"github.com/icp/icp/ism/api"
)

func (e *env) mfaCommand() *cobra.Command {
	return group("mfa", "Enrol a second factor, or reset somebody's",
		e.mfaEnrollCommand(),
		e.signedIn("confirm CODE", "Finish enrolling with the first code, and print the recovery codes", cobra.RangeArgs(1, 2), func(ctx context.Context, c api.Client, args []string) error {
			codes, err := api.MFAConfirm.Call(ctx, c, api.OneTimeCode{Code: strings.Join(args, "")})
			if err != nil {
				return err
			}
			return e.showRecoveryCodes(codes)
		}),
		e.mfaRenewCommand(),
		acting(e, "reset NAME", "Take away a user's second factor, so that they can enrol anew", cobra.ExactArgs(1), api.MFAReset, func(args []string) (api.Named, string) {
			return named(args), args[0] + " has no second factor now."
		}),
	)
}

func (e *env) mfaEnrollCommand() *cobra.Command {
	var printURI bool
	var code string
	cmd := e.signedIn("enroll", "Enrol an authenticator app, or replace yours", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		if !printURI && !e.json && !e.interactive() {
			return api.Errorf(api.Invalid, "there is no terminal to show the QR code on").WithHint("Use --print-uri, and then `icp mfa confirm CODE`.")
		}
		key, err := withCode(e, code, func(code string) (api.Enrollment, error) {
			return api.MFAEnroll.Call(ctx, c, api.OneTimeCode{Code: code})
		})
		if err != nil {
			return err
		}
		if printURI || e.json {
			e.say("Add this to your authenticator app. Then run `icp mfa confirm CODE` within an hour.")
			return show(e, key, func(p *page, key api.Enrollment) { p.line("%s", key.URI) })
		}
		codes, err := e.confirmKey(ctx, c, key)
		if err != nil {
			return err
		}
		return e.showRecoveryCodes(codes)
	})
	cmd.Aliases = []string{"enrol"}
	cmd.Flags().BoolVar(&printURI, "print-uri", false, "print the otpauth:// URI in place of a QR code, and ask nothing")
	cmd.Flags().StringVar(&code, "code", "", "a `code` of the second factor to be replaced, or a recovery code")
	return cmd
}

// confirmKey shows a new key to the person at the terminal, and asks for its first code.
func (e *env) confirmKey(ctx context.Context, c api.Client, key api.Enrollment) (codes api.RecoveryCodes, err error) {
	for _, line := range qr.Lines(key.ShortURI, 21) {
		if os.Getenv("NO_COLOR") == "" && isTerminal(e.stderr) {
			line = qr.WhiteOnBlack + line + qr.Reset
		}
		fmt.Fprintln(e.stderr, line)
	}
	e.say("Scan this with an authenticator app, or type in %s", key.Key)
	for try := 1; ; try++ {
		var req api.OneTimeCode
		if req.Code, err = e.ask("The code that it shows: ", false); err != nil {
			return codes, err
		}
		if codes, err = api.MFAConfirm.Call(ctx, c, req); !api.Is(err, api.Invalid) || try == 3 {
			return codes, err
		}
		e.say("%s. %s", err, api.AsError(err).Hint)
	}
}

const aboutRecoveryCodes = "Each of these recovery codes stands in for the app once. They are shown only now: keep them on paper."

func (e *env) showRecoveryCodes(codes api.RecoveryCodes) error {
	e.say(aboutRecoveryCodes)
	return show(e, codes, func(p *page, codes api.RecoveryCodes) {
		for _, code := range codes.Codes {
			p.line("%s", code)
		}
	})
}

func (e *env) mfaRenewCommand() *cobra.Command {
	var code string
	cmd := e.signedIn("renew", "Replace your recovery codes", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		codes, err := withCode(e, code, func(code string) (api.RecoveryCodes, error) {
			return api.MFARenew.Call(ctx, c, api.OneTimeCode{Code: code})
		})
		if err != nil {
			return err
		}
		return e.showRecoveryCodes(codes)
	})
	cmd.Flags().StringVar(&code, "code", "", "a one-time `code`, or a recovery code")
	return cmd
}

// withCode makes a call, and makes it again with a code from the person at the
// terminal if it turns out to need one.
func withCode[Reply any](e *env, code string, call func(code string) (Reply, error)) (Reply, error) {
	reply, err := call(code)
	if !api.NeedsCode(err) || code != "" || !isTerminal(e.stdin) {
		return reply, err
	}
	if code, err = e.ask("One-time code: ", false); err != nil {
		return reply, err
	}
	return call(code)
}
