package ui

import (
	"context"
	"slices"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/operator"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// A loginResult is all that the first screen after signing in needs.
type loginResult struct {
	api.LoginReply
	menu []api.MenuItem
	zone *time.Location
	// withCode is the request to repeat with a one-time code, if the ISM asks for one.
	withCode *api.LoginRequest
}

// login returns the job of signing in, which continues the user's locked session if it is here.
func (m *model) login(req api.LoginRequest, into *loginResult) task.Job {
	req.Panel = true
	for _, s := range m.sessions {
		if names.Same(s.Info.User, req.Name) && s.Live() {
			req.Resume = s.Client.Token
		}
	}
	locale := m.locale
	return func(ctx context.Context, c api.Client) (none api.None, err error) {
		*into = loginResult{}
		into.LoginReply, err = api.Login.Call(ctx, c, req)
		if api.NeedsCode(err) && req.Code == "" {
			into.withCode = &req
			return none, nil
		} else if err != nil {
			return none, err
		}
		c.Token, into.zone = into.Token, zoneOf(&into.Session)
		if !into.Session.MustChangePassword && !into.Session.MustEnroll {
			into.menu, _ = api.Items(api.Menu.Call(ctx, c, api.MenuRequest{Locale: locale})) // or else the watch brings it
		}
		return none, nil
	}
}

// codeStep is the second step of signing in. It holds the password, so it does
// not wait long for somebody who has walked away.
func (m *model) codeStep(req api.LoginRequest) {
	const timeout = 2 * time.Minute
	anonymous := m.anonymous
	var result loginResult
	f := operator.CodeForm(anonymous.Stack, "Sign in", "The password of "+req.Name+" is right. One more step.", func(code string) task.Job {
		req.Code = code
		return m.login(req, &result)
	})
	f.Done = func() { m.enterSession(result) }
	f.Keys = []widget.Binding{widget.Bind("esc", "start over", func() { m.showSignIn("") })}
	anonymous.Open(f)
	m.loop.After(timeout, func() {
		if m.front == anonymous && !anonymous.Awaiting() && anonymous.Has(f) {
			m.showSignIn("")
		}
	})
}

// enterSession puts the user in front, in the session that they left here if there is one.
// It finds that by the user's permanent ID, since a name can pass to another person.
func (m *model) enterSession(result loginResult) {
	if result.withCode != nil {
		m.codeStep(*result.withCode)
		return
	}
	i := slices.IndexFunc(m.sessions, func(s *userSession) bool { return s.Info.UserID == result.Session.UserID })
	if i < 0 {
		i = len(m.sessions)
		m.sessions = append(m.sessions, m.newUserSession())
	}
	s := m.sessions[i]
	fresh, ended := s.Info.ID != result.Session.ID, s.Ended
	if fresh {
		s.Status, s.Info = widget.Block{}, api.Session{}
		s.workspace.ShowMenu()
	}
	s.Client.Token, s.Ended, s.SigningOut, s.Disconnected, s.reported = result.Token, "", false, false, time.Now()
	m.bringToFront(s)
	m.lastInput = time.Now()
	m.anonymous.Reset(&widget.Viewer{}) // forgets what was typed
	s.update(result.Session, result.menu, result.zone)
	operator.ShowSignInNews(s.workspace, result.News, fresh, ended)
	s.watch()
}
