package ui

import (
	"fmt"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

const (
	changePassword = "Change password"
	passwordAdvice = "A few unrelated words make a good one. Spaces are fine."
)

func passwordForm(s *seat) *form {
	current := secretField("current", "Present password").needed()
	next := secretField("new password", "New password").needed().explained(passwordAdvice)
	again := secretField("again", "New one again").needed()
	f := &form{
		seat: s, name: changePassword, verb: "Change it", fields: []*field{current, next, again}, casual: true,
		submit: func() job {
			if next.text() != again.text() {
				return refuse("again", "The two new passwords differ")
			}
			return tell(api.Passwd, api.PasswdRequest{Current: current.text(), New: next.text()})
		},
		done: func() {
			s.say("Your password is changed.")
			s.catchUp()
		},
	}
	if s.session.MustChangePassword {
		f.intro = []fact{{text: "Choose a password of your own before you go on. The present one was given to you, or has expired.", tone: warning}}
		f.keys = []binding{bind("esc", "sign out", func() { s.askToSignOut(func() {}) })}
	}
	return f
}

// catchUp reads the session and the menu now, where the next key depends on them.
func (s *seat) catchUp() {
	fetch(s, ask(api.Watch, api.WatchRequest{Locale: s.panel.locale}), func(reply api.WatchReply) {
		if reply.Session != nil && s.ended == "" {
			s.follow(*reply.Session, reply.Menu, s.zone)
		}
	})
}

// activeRolesForm picks among roles that a dynamic separation keeps apart.
func activeRolesForm(s *seat) *form {
	held := slices.DeleteFunc(slices.Clone(s.session.Held), func(role string) bool { return role == api.RoleEveryone })
	fields := each(held, func(role string) *field {
		return switchField("", role, names.Has(s.session.Chosen, role)).explained("Space switches a role on or off.")
	})
	intro := []fact{paragraph("Choose the roles to work in. You can change this from the menu at any time.")}
	for _, sep := range s.session.Separations {
		intro = append(intro, fact{tone: warning, text: fmt.Sprintf("At most %d of %s at once (%s).", max(sep.Max, 1), strings.Join(sep.Roles, ", "), sep.Name)})
	}
	return &form{
		seat: s, name: "Active roles", verb: "Use these roles", intro: intro, fields: fields, casual: true,
		submit: func() job {
			roles := []string{}
			for i, role := range held {
				if fields[i].on() {
					roles = append(roles, role)
				}
			}
			return tell(api.Activate, api.ActivateRequest{Roles: roles})
		},
		done: s.catchUp,
	}
}
