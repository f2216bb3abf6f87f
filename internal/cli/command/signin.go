package command

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/text/qr"
	"github.com/icp/icp/ism/api"
)

// SignIn shows the use notice, asks for the password and signs in. A person at
// a terminal is also asked for a new password, a second factor or roles, if the session needs them.
func (e *Env) SignIn(ctx context.Context, req api.LoginRequest, passwordOnStdin bool) (c api.Client, reply api.LoginReply, err error) {
	if c.Conn, err = e.Connect(); err != nil {
		return c, reply, err
	}
	// An outage is reported now, so that nobody waits for it twice. The sign-in reports any other failure.
	if welcome, err := api.Welcome.Call(ctx, c, api.None{}); api.IsUnreachable(err) {
		return c, reply, err
	} else if welcome.Notice != "" {
		e.Console.Say("%s", welcome.Notice)
	}
	if req.Password, err = e.Console.Password(passwordOnStdin, "Password", false); err != nil {
		return c, reply, err
	}
	reply, err = WithCode(e.Console, req.Code, func(code string) (api.LoginReply, error) {
		req.Code = code
		return api.Login.Call(ctx, c, req)
	})
	c.Token = reply.Token
	if err != nil {
		return c, reply, err
	}
	sayNews(e.Console, reply, !passwordOnStdin)
	if passwordOnStdin {
		return c, reply, nil
	}
	if reply.Session, err = completeSignIn(ctx, e.Console, c, reply.Session, req.Password); err != nil {
		_, _ = api.Logout.Call(ctx, c, api.None{}) // if this fails, the session ends when it is idle
	}
	return c, reply, err
}

// sayNews leaves the last sign-in out of a script's messages, unless there were failures since.
func sayNews(con *console.Console, reply api.LoginReply, toPerson bool) {
	news := reply.News
	if !news.Last.Time.IsZero() && (toPerson || news.Failures > 0) {
		con.Say("Last sign-in: %s.", console.WhenAndWhere(news.Last))
	}
	if news.Failures > 0 {
		con.Say("%s since then, the last at %s.", console.Count(news.Failures, "failed sign-in"), console.WhenAndWhere(news.LastFailure))
	}
	if left := news.RecoveryCodesLeft; left != nil {
		con.Say("That recovery code is used up, which leaves %d. `icp mfa renew` makes new ones.", *left)
	}
	switch {
	case reply.Session.MustChangePassword:
	case news.WeakPassword != "":
		con.Say("Please choose a better password with `icp passwd`: %s.", news.WeakPassword)
	case !news.PasswordExpires.IsZero():
		con.Say("Your password expires at %s. Change it with `icp passwd`.", console.Time(news.PasswordExpires))
	}
	if news.AccountRequests > 0 && toPerson {
		con.Say("Waiting for a decision: %s. See `icp request list`.", console.Count(news.AccountRequests, "account request"))
	}
}

func completeSignIn(ctx context.Context, con *console.Console, c api.Client, s api.Session, password string) (api.Session, error) {
	if s.MustChangePassword {
		con.Say("Your password must be changed now.")
		replacement, err := con.AskTwice("New password")
		if err != nil {
			return s, err
		}
		if _, err := api.Passwd.Call(ctx, c, api.PasswdRequest{Current: password, New: replacement}); err != nil {
			return s, err
		}
		s.MustChangePassword = false
	}
	if s.MustEnroll {
		con.Say("Your role requires a second factor.")
		key, err := api.MFAEnroll.Call(ctx, c, api.OneTimeCode{})
		if err != nil {
			return s, err
		}
		recovery, err := ConfirmKey(ctx, con, c, key)
		if err != nil {
			return s, err
		}
		con.Say("%s\n%s", AboutRecoveryCodes, strings.Join(recovery.Codes, "\n"))
		s.MustEnroll, s.SecondFactor = false, true
	}
	if !s.MustChooseRoles {
		return s, nil
	}
	SaySeparations(con, s)
	answer, err := con.Ask("Roles to add, separated by commas: ", false)
	if err != nil {
		return s, err
	}
	return api.Activate.Call(ctx, c, api.ActivateRequest{Roles: append(s.Chosen, SplitList(answer)...)})
}

// SaySeparations tells the user which of their roles cannot be active together.
func SaySeparations(con *console.Console, s api.Session) {
	for _, sep := range s.Separations {
		con.Say("The separation %q lets you work as at most %d of: %s.", sep.Name, sep.Max, strings.Join(sep.Roles, ", "))
	}
}

// ConfirmKey shows a new key to the person at the terminal, and asks for its first code.
func ConfirmKey(ctx context.Context, con *console.Console, c api.Client, key api.Enrollment) (codes api.RecoveryCodes, err error) {
	for _, line := range qr.Lines(key.ShortURI, 21) {
		if os.Getenv("NO_COLOR") == "" && console.IsTerminal(con.Stderr) {
			line = qr.WhiteOnBlack + line + qr.Reset
		}
		fmt.Fprintln(con.Stderr, line)
	}
	con.Say("Scan this with an authenticator app, or type in %s", key.Key)
	for try := 1; ; try++ {
		var req api.OneTimeCode
		if req.Code, err = con.Ask("The code that it shows: ", false); err != nil {
			return codes, err
		}
		codes, err = api.MFAConfirm.Call(ctx, c, req)
		if !api.Is(err, api.Invalid) || try == 3 {
			return codes, err
		}
		con.Say("%s. %s", err, api.AsError(err).Hint)
	}
}

// AboutRecoveryCodes is the message that comes before new recovery codes.
const AboutRecoveryCodes = "Each of these recovery codes stands in for the app once. They are shown only now: keep them on paper."

// WithCode makes a call, and makes it again with a code from the person at the
// terminal if it turns out to need one.
func WithCode[Reply any](con *console.Console, code string, call func(code string) (Reply, error)) (Reply, error) {
	reply, err := call(code)
	if !api.NeedsCode(err) || code != "" || !console.IsTerminal(con.Stdin) {
		return reply, err
	}
	if code, err = con.Ask("One-time code: ", false); err != nil {
		return reply, err
	}
	return call(code)
}
