package cli

import (
	"cmp"
	"context"
	"strings"

	"github.com/icp/icp/ism/api"
)

// signIn shows the use notice, asks for the password and signs in. A person at
// a terminal is also taken through whatever the session needs before it is of use.
func (e *env) signIn(ctx context.Context, req api.LoginRequest, passwordOnStdin bool) (c api.Client, reply api.LoginReply, err error) {
	if c.Conn, err = e.connect(); err != nil {
		return c, reply, err
	}
	// Any trouble but an outage, which is not waited out twice, is the sign-in's to report.
	if welcome, err := api.Welcome.Call(ctx, c, api.None{}); api.IsUnreachable(err) {
		return c, reply, err
	} else if welcome.Notice != "" {
		e.say("%s", welcome.Notice)
	}
	if req.Password, err = e.password(passwordOnStdin, "Password", false); err != nil {
		return c, reply, err
	}
	reply, err = withCode(e, req.Code, func(code string) (api.LoginReply, error) {
		req.Code = code
		return api.Login.Call(ctx, c, req)
	})
	if c.Token = reply.Token; err != nil {
		return c, reply, err
	}
	if e.sayNews(reply, !passwordOnStdin); passwordOnStdin {
		return c, reply, nil
	}
	if reply.Session, err = e.completeSignIn(ctx, c, reply.Session, req.Password); err != nil {
		_, _ = api.Logout.Call(ctx, c, api.None{}) // it would idle out anyway
	}
	return c, reply, err
}

// sayNews leaves the last sign-in out of a script's messages, unless there were failures since.
func (e *env) sayNews(reply api.LoginReply, toPerson bool) {
	news := reply.News
	if !news.Last.Time.IsZero() && (toPerson || news.Failures > 0) {
		e.say("Last sign-in: %s.", whenAndWhere(news.Last))
	}
	if news.Failures > 0 {
		e.say("%s since then, the last at %s.", count(news.Failures, "failed sign-in"), whenAndWhere(news.LastFailure))
	}
	if left := news.RecoveryCodesLeft; left != nil {
		e.say("That recovery code is used up, which leaves %d. `icp mfa renew` makes new ones.", *left)
	}
	switch {
	case reply.Session.MustChangePassword:
	case news.WeakPassword != "":
		e.say("Please choose a better password with `icp passwd`: %s.", news.WeakPassword)
	case !news.PasswordExpires.IsZero():
		e.say("Your password expires at %s. Change it with `icp passwd`.", moment(news.PasswordExpires))
	}
	if news.AccountRequests > 0 && toPerson {
		e.say("Waiting for a decision: %s. See `icp request list`.", count(news.AccountRequests, "account request"))
	}
}

func whenAndWhere(a api.Attempt) string {
	if a.Time.IsZero() {
		return ""
	}
	return moment(a.Time) + " from " + cmp.Or(a.Station, a.IP)
}

func (e *env) completeSignIn(ctx context.Context, c api.Client, s api.Session, password string) (api.Session, error) {
	if s.MustChangePassword {
		e.say("Your password must be changed now.")
		replacement, err := e.askTwice("New password")
		if err != nil {
			return s, err
		}
		if _, err := api.Passwd.Call(ctx, c, api.PasswdRequest{Current: password, New: replacement}); err != nil {
			return s, err
		}
		s.MustChangePassword = false
	}
	if s.MustEnroll {
		e.say("Your role requires a second factor.")
		key, err := api.MFAEnroll.Call(ctx, c, api.OneTimeCode{})
		if err != nil {
			return s, err
		}
		recovery, err := e.confirmKey(ctx, c, key)
		if err != nil {
			return s, err
		}
		e.say("%s\n%s", aboutRecoveryCodes, strings.Join(recovery.Codes, "\n"))
		s.MustEnroll, s.SecondFactor = false, true
	}
	if !s.MustChooseRoles {
		return s, nil
	}
	e.sayContested(s)
	answer, err := e.ask("Roles to add, separated by commas: ", false)
	if err != nil {
		return s, err
	}
	return api.Activate.Call(ctx, c, api.ActivateRequest{Roles: append(s.Chosen, splitList(answer)...)})
}
