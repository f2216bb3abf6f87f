package signin

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/launches"
	"github.com/icp/icp/ism/internal/sessions"
)

func (sub *Subject) whoami(r *gate.Read, _ api.None) (api.Session, error) {
	return sub.Describe(r, r.Caller), nil
}

// Describe returns what a panel needs to know about a login session.
func (sub *Subject) Describe(r *gate.Read, who gate.Caller) api.Session {
	s := sessions.Of(who)
	described := api.Session{
		ID: s.ID, User: s.User, UserID: s.UserID, FullName: who.Account.FullName,
		Station: s.Station, IP: s.IP, Started: s.Started,
		Roles:              who.Access.Active(),
		Chosen:             who.Access.Chosen(),
		Held:               append([]string{}, who.Access.Held...),
		Separations:        who.Access.Contested(),
		MustChooseRoles:    who.Contested,
		MustChangePassword: sessions.MustChangePassword(r, who.Account),
		MustEnroll:         sessions.MustEnroll(r, who.Account, who.Access),
		SecondFactor:       who.Account.CodeKey != "",
		FromDirectory:      who.Account.Directory != nil,
		Locked:             !sessions.LockedBy(r, who).IsZero(),
		Rights:             who.Scope.Rights.List(),
		Administers:        who.Scope.Apps,
		IdleSeconds:        int(r.Settings.IdleTimeout.Seconds()),
		Timezone:           r.Settings.Timezone.String(),
		HasModules:         len(r.Plant().Modules) > 0,
	}
	for _, warn := range sub.warners {
		described.Warnings = append(described.Warnings, warn(r, who)...)
	}
	if roles := who.Account.EmergencyRoles; len(roles) > 0 {
		described.EmergencyRoles, described.EmergencyTime, described.Emergency = roles, r.Settings.EmergencyTime.String(), who.Access.Emergency()
	}
	return described
}

func (sub *Subject) menu(r *gate.Read, req api.MenuRequest) ([]api.MenuItem, error) {
	return sub.modules.AskedMenu(r, sessions.Of(r.Caller).ID, r.Caller.Access, r.Facts(), req.Locale)
}

func (sub *Subject) activate(w *gate.Write, req api.ActivateRequest) (api.Session, error) {
	w.Detail["before"] = w.Caller.Access.Active()
	who, err := launches.ChooseRoles(w.Read, w.Caller, req.Roles)
	if err != nil {
		return api.Session{}, err
	}
	sessions.Save(w, w.Self(), sessions.Of(who))
	w.Detail["after"] = who.Access.Active()
	return sub.Describe(w.Read, who), nil
}
