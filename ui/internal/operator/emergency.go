package ui

import (
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// emergencyBanner stands on every screen of a user who has taken a role.
func emergencyBanner(s *seat) []string {
	hold := s.session.Emergency
	if hold == nil {
		return nil
	}
	return []string{"Emergency access: you hold " + hold.Role + " until " + hourOf(s, hold.Until) + ". It will be reviewed"}
}

// hourOf leaves the date out of a time that is near.
func hourOf(s *seat, t time.Time) string {
	if time.Until(t).Abs() < 12*time.Hour {
		return t.In(s.zone).Format("15:04")
	}
	return s.clock(t)
}

func takeEmergencyForm(s *seat) *form {
	offered, intro := s.session.EmergencyRoles, "Take a role that you do not usually hold."
	if hold := s.session.Emergency; hold != nil {
		offered, intro = []string{hold.Role}, "Take the role again, to have more time. Your programs run on."
	}
	role := choiceField("role", "Role", "", offered...)
	reason := textField("reason", "Reason", "").needed().explained("What has happened, and why it cannot wait.")
	length := textField("for", "For", "").orElse(s.session.EmergencyTime).explained("A shorter time, such as 30m. It ends by itself.")
	password := secretField("password", "Your password").needed()
	// The password follows the reason at once, or somebody in a hurry would type it where it shows.
	f := &form{
		seat: s, name: "Emergency access", verb: "Take the role", fields: []*field{role, length, reason, password}, casual: true,
		intro: []fact{paragraph(intro), {text: "An auditor will read your reason, and all that you do meanwhile.", tone: warning}},
	}
	var now api.Session
	f.submit = func() job {
		defer password.editor.set("")
		req := api.EmergencyRequest{Role: role.text(), Reason: reason.trimmed(), For: length.trimmed(), Password: password.text()}
		return keeping(&now, ask(api.EmergencyTake, req))
	}
	f.done = func() {
		s.say("You hold " + role.text() + " now.")
		if !names.Has(now.Roles, role.text()) {
			s.warn("You hold " + role.text() + ", but cannot use it together with a role that is active. Press a to choose.")
		}
		s.catchUp()
	}
	if len(offered) == 1 {
		f.focus(reason)
	}
	return f
}

func askToEndEmergency(s *seat) {
	role := s.session.Emergency.Role
	s.confirm("Give "+role+" back?", "Programs that you run by it stop, essential ones apart.", "give it back", func() {
		fetch(s, tell(api.EmergencyEnd, api.None{}), func(api.None) { s.catchUp() })
	})
}
