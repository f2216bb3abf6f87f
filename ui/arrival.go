package ui

import (
	"cmp"
	"context"
	"slices"
	"strings"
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
	s.tellNews(a.News, fresh, ended)
	s.watch()
}

// tellNews costs no key, but for a weak password. After a lock it tells only what is wrong.
func (s *seat) tellNews(news api.SignInNews, fresh bool, ended string) {
	var said []string
	if ended != "" {
		said = append(said, "Your last session here was ended: "+sentence(ended))
	}
	if news.Failures > 0 {
		said = append(said, count(news.Failures, "failed sign-in")+" in your name, the last at "+s.whenAndWhere(news.LastFailure)+".")
	}
	if left := news.RecoveryCodesLeft; left != nil {
		said = append(said, "That recovery code is used up, which leaves "+number(*left)+".")
	}
	if fresh && !news.PasswordExpires.IsZero() {
		said = append(said, "Your password expires at "+s.clock(news.PasswordExpires)+".")
	}
	if fresh && news.AccountRequests > 0 {
		said = append(said, "Waiting for you: "+count(news.AccountRequests, "account request")+".")
	}
	tell := s.warn
	if said == nil {
		tell = s.say
	}
	if !news.Last.Time.IsZero() && (fresh || news.Failures > 0) {
		said = append(said, "Last sign-in: "+s.whenAndWhere(news.Last)+".")
	}
	if said != nil {
		tell(strings.Join(said, " "))
	}
	if fresh && news.WeakPassword != "" && !s.session.MustChangePassword {
		f := passwordForm(s)
		f.intro = []fact{{tone: warning, text: "Please choose a better password: " + sentence(news.WeakPassword)}, aside("Esc puts it off until the next time.")}
		s.open(f)
	}
}

func (s *seat) whenAndWhere(a api.Attempt) string {
	return s.clock(a.Time) + " from " + cmp.Or(a.Station, a.IP)
}

// demand opens what the session must do before it is of use, unless that is open.
func (s *seat) demand(before api.Session) {
	isOpen := func(title string) bool {
		return slices.ContainsFunc(s.stack, func(sc screen) bool { return sc.title() == title })
	}
	switch now := s.session; {
	case now.MustChangePassword:
		if !isOpen(changePassword) {
			s.open(passwordForm(s))
		}
	case isOpen(secondFactor):
	case now.MustEnroll:
		s.open(newEnrolment(s))
	case now.MustChooseRoles && len(s.stack) == 1 && (!before.MustChooseRoles || before.MustChangePassword):
		s.open(activeRolesForm(s))
	}
}
