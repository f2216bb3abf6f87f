package ui

import "time"

// In an outage, an enrolled station answers in the ISM's place. The panel works
// as ever, and only has to say so.

const (
	// offlineWelcomeRefresh can be short, since the station answers by itself.
	offlineWelcomeRefresh = time.Second

	offlineSignIn = "Offline: the ISM cannot be reached. If you have recently signed in at this station, you can sign in for your essential applications."
	reconnectNote = "The ISM is back. Sign in to it for your whole menu. Your programs keep running."
)

func (s *seat) worksOffline() bool { return s.session.Offline != nil }

// mustReconnect is set for an offline login session once the ISM is back.
func (s *seat) mustReconnect() bool { return s.worksOffline() && s.session.Offline.Reconnected }

// offlineMark is for the header.
func (s *seat) offlineMark() string {
	return only(s.worksOffline() || s == s.panel.lobby && s.panel.welcome.Offline, "OFFLINE")
}

// offlineAlerts fit one line, which is all that a terminal program gives up.
func (s *seat) offlineAlerts() []string {
	switch {
	case s == s.panel.lobby && s.panel.welcome.Offline:
		return []string{offlineSignIn}
	case s.mustReconnect():
		return []string{"The ISM is back. To sign in to it, press Ctrl+L in the menu."}
	case s.worksOffline():
		return []string{"Offline: the ISM cannot be reached. Programs keep running."}
	}
	return nil
}

// aboutOffline is what the menu says of itself.
func (s *seat) aboutOffline() string {
	switch {
	case s.mustReconnect():
		return "Nothing more is launched offline. Choosing an application asks for your password."
	case s.worksOffline() && len(s.session.Warnings) == 0:
		return "Essential applications only.\nOffline time ends at " + s.clock(s.session.Offline.Until) + "."
	}
	return ""
}

// reconnect asks for the password, which the panel has not kept.
// The name is filled in, since a password typed in its place would be shown and recorded.
func (m *model) reconnect() {
	user := m.front.session.User
	m.lock()
	if in, ok := m.lobby.top().(*signIn); ok {
		in.note = reconnectNote
		in.user.editor.set(user)
		in.focus(in.password)
	}
}
