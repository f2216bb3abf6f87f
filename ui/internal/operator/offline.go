package ui

// In an outage, an enrolled station answers in the ISM's place. The panel works
// as ever, and only has to say so.

// mustReconnect is set for an offline login session once the ISM is back.
func mustReconnect(s *seat) bool { return s.worksOffline() && s.session.Offline.Reconnected }

// offlineAlerts fit one line, which is all that a terminal program gives up.
func offlineAlerts(s *seat) []string {
	switch {
	case s == s.panel.lobby && s.panel.welcome.Offline:
		return []string{offlineSignIn}
	case mustReconnect(s):
		return []string{"The ISM is back. To sign in to it, press Ctrl+L in the menu."}
	case s.worksOffline():
		return []string{"Offline: the ISM cannot be reached. Programs keep running."}
	}
	return nil
}

// aboutOffline is what the menu says of itself.
func aboutOffline(s *seat) string {
	switch {
	case mustReconnect(s):
		return "Nothing more is launched offline. Choosing an application asks for your password."
	case s.worksOffline() && len(s.session.Warnings) == 0:
		return "Essential applications only.\nOffline time ends at " + s.clock(s.session.Offline.Until) + "."
	}
	return ""
}
