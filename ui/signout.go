package ui

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// confirmSignOut signs out, after a confirmation if that stops programs.
func (s *userSession) confirmSignOut(then func()) {
	running := s.workspace.RunningTitles()
	if len(running) == 0 {
		s.signOut(then)
		return
	}
	s.Confirm("Sign out, and stop "+phrase.List(running)+"?",
		"Work that is not saved may be lost. To step away and leave programs running, lock with Ctrl+L instead.",
		"sign out", func() { s.signOut(then) })
}

// signOut shows the sign-in screen at once, so that the user can walk away while their programs stop.
func (s *userSession) signOut(then func()) {
	m, job := s.model, s.signOutJob()
	s.SigningOut = true
	m.showSignIn("")
	m.anonymous.Say("Signed out.")
	widget.Start(m.anonymous.Stack, job, func(api.None, error) {
		if s.SigningOut { // unless they are back already
			m.sessions = slices.DeleteFunc(m.sessions, func(other *userSession) bool { return other == s })
		}
		then()
	})
}

// signOutJob returns the job of stopping the user's programs and ending their login session.
func (s *userSession) signOutJob() task.Job {
	s.unwatch()
	client, running, ended := s.Client, s.workspace.Running(), s.Ended != ""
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
	if c, ok := s.Top().(*widget.Question); ok && (c.Verb == "quit" || m.kiosk() && c.Verb == "sign out") {
		return
	}
	verb := cmp.Or(phrase.If(m.kiosk(), "Sign out"), "Quit")
	for _, sc := range slices.Backward(s.Screens()) {
		if v, ok := sc.(*widget.Viewer); ok && v.QuitQuestion != "" {
			s.Confirm(v.QuitQuestion, widget.ShownOnce, strings.ToLower(verb), m.quitUnlessShared)
			return
		}
		if f, ok := sc.(*widget.Form); ok && f.Unsaved() && (m.kiosk() || !m.othersRun()) {
			f.AskToDiscard(verb, m.quitUnlessShared)
			return
		}
	}
	m.quitUnlessShared()
}

// quitUnlessShared closes the panel, unless that would stop somebody else's programs.
func (m *model) quitUnlessShared() {
	s := m.front
	exit := func() { m.loop.Send(tea.Quit) }
	switch {
	case m.kiosk():
		s.AskToSignOut()
	case m.plant.Conn == nil && s.Awaiting():
		s.Warn("One moment: the store is being opened.") // a new one's recovery key would be lost
	case m.othersRun() && m.othersRunEssential():
		s.Warn("The panel stays open: it runs an essential program for somebody else. Only they can stop it, by signing in here. " +
			"It runs on even if this terminal window is closed.")
	case m.othersRun():
		s.Warn("The panel stays open: it runs programs for somebody who has locked it. They can sign in and stop them, " +
			"or an administrator can end their session.")
	case len(s.workspace.Running()) == 0:
		exit()
	default:
		s.confirmSignOut(func() {
			if m.unused() {
				exit()
			}
		})
	}
}

// unused reports whether the panel can close: nobody uses it, and nobody is typing
// a name or password, the rest of which would go to the shell.
func (m *model) unused() bool {
	_, begun := m.signingIn()
	return m.front == m.anonymous && !begun && !m.othersRun()
}

// othersRun reports whether a user who is not in front runs a program, or is launching one.
// In a demonstration it is false, because all accounts are one person's.
func (m *model) othersRun() bool {
	return len(m.accounts) == 0 &&
		slices.ContainsFunc(m.sessions, func(s *userSession) bool { return s.inBackground() && (len(s.workspace.Running()) > 0 || s.Awaiting()) })
}

func (m *model) othersRunEssential() bool {
	return slices.ContainsFunc(m.sessions, func(s *userSession) bool { return s.inBackground() && s.workspace.RunsEssential() })
}

func (s *userSession) inBackground() bool { return !s.InFront() && !s.SigningOut }
