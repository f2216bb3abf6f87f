package ui

import (
	"context"
	"slices"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// An arrival is all that the first screen after signing in needs.
type arrival struct {
	api.LoginReply
	menu []api.MenuItem
	zone *time.Location
	// again is the request to repeat with a one-time code, if the ISM asks for one.
	again *api.LoginRequest
}

// login returns the job of signing in, which continues the user's locked session if it is here.
func (m *model) login(req api.LoginRequest, into *arrival) job {
	req.Panel = true
	for _, s := range m.seats {
		if names.Same(s.session.User, req.Name) && s.ended == "" && !s.leaving {
			req.Resume = s.client.Token
		}
	}
	locale := m.locale
	return func(ctx context.Context, c api.Client) (none api.None, err error) {
		*into = arrival{}
		into.LoginReply, err = api.Login.Call(ctx, c, req)
		if api.NeedsCode(err) && req.Code == "" {
			into.again = &req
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
	const patience = 2 * time.Minute
	lobby := m.lobby
	var arrived arrival
	f := codeForm(lobby, "Sign in", "The password of "+req.Name+" is right. One more step.", func(code string) job {
		req.Code = code
		return m.login(req, &arrived)
	})
	f.done = func() { m.admit(arrived) }
	f.keys = []binding{bind("esc", "start over", func() { m.showSignIn("") })}
	lobby.open(f)
	m.after(patience, func() {
		if m.front == lobby && lobby.awaited == 0 && slices.Contains(lobby.stack, screen(f)) {
			m.showSignIn("")
		}
	})
}

// admit puts the user in front, at the seat that they left if there is one.
// Seats go by the permanent ID, since a name can pass to another person.
func (m *model) admit(a arrival) {
	if a.again != nil {
		m.codeStep(*a.again)
		return
	}
	i := slices.IndexFunc(m.seats, func(s *seat) bool { return s.session.UserID == a.Session.UserID })
	if i < 0 {
		i = len(m.seats)
		m.seats = append(m.seats, m.newSeat())
		m.seats[i].menu = newMenu(m.seats[i])
	}
	s := m.seats[i]
	fresh, ended := s.session.ID != a.Session.ID, s.ended
	if fresh {
		s.stack, s.status, s.session = []screen{s.menu}, fact{}, api.Session{}
		s.menu.refresh()
	}
	s.client.Token, s.ended, s.leaving, s.offline, s.reported = a.Token, "", false, false, time.Now()
	m.front, m.lastInput = s, time.Now()
	m.lobby.stack = []screen{&viewer{}} // lets go of what was typed
	s.follow(a.Session, a.menu, a.zone)
	tellNews(s, a.News, fresh, ended)
	s.watch()
}
