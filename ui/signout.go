package ui

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/icp/icp/ism/api"
)

// askToSignOut signs out, after a confirmation if that stops programs.
func (s *seat) askToSignOut(then func()) {
	running := s.running()
	if len(running) == 0 {
		s.signOut(then)
		return
	}
	s.confirm("Sign out, and stop "+several(each(running, func(p *program) string { return p.title }))+"?",
		"Work that is not saved may be lost. To step away and leave programs running, lock with Ctrl+L instead.",
		"sign out", func() { s.signOut(then) })
}

// signOut leaves the seat at once, so that its user can walk away while the programs wind up.
func (s *seat) signOut(then func()) {
	m, leave := s.panel, s.leave()
	s.leaving = true
	m.showSignIn("")
	m.lobby.say("Signed out.")
	start(m.lobby, leave, func(api.None, error) {
		if s.leaving { // unless they are back already
			m.seats = slices.DeleteFunc(m.seats, func(other *seat) bool { return other == s })
		}
		then()
	})
}

// leave returns the job of stopping the seat's programs and ending its login session.
func (s *seat) leave() job {
	s.unwatch()
	client, running, ended := s.client, s.running(), s.ended != ""
	return func(ctx context.Context, _ api.Client) (api.None, error) {
		for _, p := range running {
			p.Stop("its user signed out")
		}
		for _, p := range running {
			<-p.Done()
		}
		if ended {
			return api.None{}, nil
		}
		ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
		defer cancel()
		return api.Logout.Call(ctx, client, api.None{})
	}
}

// quit closes the panel, after a question if that would lose what was typed, or is shown only once.
func (m *model) quit() {
	s := m.front
	if c, ok := s.top().(*confirm); ok && (c.verb == "quit" || m.kiosk() && c.verb == "sign out") {
		return
	}
	verb := cmp.Or(only(m.kiosk(), "Sign out"), "Quit")
	for _, sc := range slices.Backward(s.stack) {
		if v, ok := sc.(*viewer); ok && v.lastChance != "" {
			s.confirm(v.lastChance, shownOnce, strings.ToLower(verb), m.quitIfFree)
			return
		}
		if f, ok := sc.(*form); ok && f.unsaved() && (m.kiosk() || !m.othersRun()) {
			f.askToDrop(verb, m.quitIfFree)
			return
		}
	}
	m.quitIfFree()
}

// quitIfFree closes the panel, unless that would stop somebody else's programs.
func (m *model) quitIfFree() {
	s := m.front
	exit := func() { m.commands = append(m.commands, tea.Quit) }
	switch {
	case m.kiosk():
		s.askToSignOut(func() {})
	case m.plant.Conn == nil && s.awaited > 0:
		s.warn("One moment: the store is being opened.") // a new one's recovery key would be lost
	case m.othersRun() && m.othersRunEssential():
		s.warn("The panel stays open: it runs an essential program for somebody else. Only they can stop it, by signing in here. " +
			"It runs on even if this terminal window is closed.")
	case m.othersRun():
		s.warn("The panel stays open: it runs programs for somebody who has locked it. They can sign in and stop them, " +
			"or an administrator can end their session.")
	case len(s.running()) == 0:
		exit()
	default:
		s.askToSignOut(func() {
			if m.vacant() {
				exit()
			}
		})
	}
}

// vacant reports whether nobody uses the panel, nor is typing what would then go to the shell.
func (m *model) vacant() bool {
	_, begun := m.signingIn()
	return m.front == m.lobby && !begun && !m.othersRun()
}

// othersRun counts a launch that is still on its way. In a demonstration, all accounts are one person's.
func (m *model) othersRun() bool {
	return len(m.accounts) == 0 &&
		slices.ContainsFunc(m.seats, func(s *seat) bool { return s.away() && (len(s.running()) > 0 || s.awaited > 0) })
}

func (m *model) othersRunEssential() bool {
	return slices.ContainsFunc(m.seats, func(s *seat) bool { return s.away() && s.runsEssential() })
}

func (s *seat) away() bool { return !s.inFront() && !s.leaving }
