package operator

// In an outage, an enrolled station answers in the ISM's place. The panel works
// as usual, and only has to say so.

// mustReconnect reports whether the login session is an offline one, and the ISM is back.
func mustReconnect(w *Workspace) bool { return w.WorksOffline() && w.Info.Offline.Reconnected }

// offlineAlerts are one line long, because a terminal program loses only one line to them.
func offlineAlerts(w *Workspace) []string {
	switch {
	case mustReconnect(w):
		return []string{"The ISM is back. To sign in to it, press Ctrl+L in the menu."}
	case w.WorksOffline():
		return []string{"Offline: the ISM cannot be reached. Programs keep running."}
	}
	return nil
}

// aboutOffline is the line above the menu's rows while the station is offline.
func aboutOffline(w *Workspace) string {
	switch {
	case mustReconnect(w):
		return "Nothing more is launched offline. Choosing an application asks for your password."
	case w.WorksOffline() && len(w.Info.Warnings) == 0:
		return "Essential applications only.\nOffline time ends at " + w.FormatTime(w.Info.Offline.Until) + "."
	}
	return ""
}
