package ui

import (
	"fmt"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

const changePassword = "Change password"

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

// tellNews costs no key, but for a weak password. After a lock it tells only what is wrong.
func tellNews(s *seat, news api.SignInNews, fresh bool, ended string) {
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
