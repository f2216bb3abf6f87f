package ui

import (
	"slices"
)

// alerts are what must reach the user even over a terminal program.
func (s *seat) alerts() []string {
	alerts := offlineAlerts(s)
	if s.offline {
		alerts = []string{"Disconnected, and trying again. Programs keep running."}
	}
	for _, p := range s.programs {
		if p.notice != "" && p.running() {
			alerts = append(alerts, p.notice)
		}
	}
	return append(alerts, promptAlerts(s)...)
}

func (s *seat) runsEssential() bool {
	return slices.ContainsFunc(s.running(), func(p *program) bool { return p.Essential })
}
