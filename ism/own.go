package ism

import (
	"slices"

	"github.com/icp/icp/ism/api"
)

// Handlers for the caller's own login session.

func (c *call) whoami(api.None) (api.Session, error) { return c.describe(c.caller), nil }

func (c *call) describe(who caller) api.Session {
	s := who.session
	described := api.Session{
		ID: s.ID, User: s.User, UserID: s.UserID, FullName: who.account.FullName,
		Station: s.Station, IP: s.IP, Started: s.Started,
		Roles:              who.subject.Active(),
		Chosen:             who.subject.Chosen(),
		Held:               append([]string{}, who.subject.Held...),
		Separations:        who.subject.Contested(),
		MustChooseRoles:    who.contested,
		MustChangePassword: c.mustChangePassword(who.account),
		MustEnroll:         c.mustEnroll(who),
		SecondFactor:       who.account.CodeKey != "",
		FromDirectory:      who.account.Directory != nil,
		Locked:             c.lockedBy(who) != "",
		Rights:             who.reach.Rights.List(),
		Administers:        who.reach.Apps,
		IdleSeconds:        int(c.settings.IdleTimeout.Seconds()),
		Timezone:           c.settings.Timezone.String(),
		HasModules:         len(c.found.plant.Modules) > 0,
		Warnings:           c.warnings(who),
	}
	if roles := who.account.EmergencyRoles; len(roles) > 0 {
		described.EmergencyRoles, described.EmergencyTime, described.Emergency = roles, c.settings.EmergencyTime.String(), who.subject.Emergency()
	}
	return described
}

func (c *call) menu(req api.MenuRequest) ([]api.MenuItem, error) {
	return c.askedMenu(c.session.ID, c.subject, c.facts(), req.Locale)
}

func (c *call) logout(api.None) (api.None, error) {
	c.session.Ended, c.session.EndedAt = endedByUser, c.now
	c.saveSession(c.session)
	c.detail["how"] = endedByUser
	return api.None{}, nil
}

func (c *call) lockSession(api.None) (api.None, error) {
	c.session.Locked = true
	c.saveSession(c.session)
	return api.None{}, nil
}

func (c *call) activate(req api.ActivateRequest) (api.Session, error) {
	c.detail["before"] = c.subject.Active()
	who, err := c.chooseRoles(c.caller, req.Roles)
	if err != nil {
		return api.Session{}, err
	}
	c.saveSession(who.session)
	c.detail["after"] = who.subject.Active()
	return c.describe(who), nil
}

// chooseRoles returns who with other roles active. A role stays active while a
// program runs on it, or one person could work in two separated roles at once.
func (c *call) chooseRoles(who caller, roles []string) (caller, *api.Error) {
	chosen, err := who.subject.Choose(roles)
	if err != nil {
		return who, err
	}
	s := *who.session
	s.Roles = chosen
	next, _ := c.resolve(&s)
	for _, l := range slices.Collect(launchTable.all(c.records)) {
		if l.Session == s.ID && !l.Lost && c.revoked(l, who.session) == "" && c.revoked(l, &s) != "" {
			return who, api.Errorf(api.Denied, "%s is running, and needs a role that would no longer be active", l.Path).
				WithHint("Stop it first.").At("roles")
		}
	}
	return next, nil
}
