package launches

import (
	"cmp"
	"slices"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/emergency"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sessions"
)

// ChooseRoles returns who with other roles active, and does not save their session. A role stays active while a
// program runs on it, or one person could work in two separated roles at once.
func ChooseRoles(r *gate.Read, who gate.Caller, roles []string) (gate.Caller, *api.Error) {
	chosen, err := who.Access.Choose(roles)
	if err != nil {
		return who, err
	}
	before := sessions.Of(who)
	after := *before
	after.Roles = chosen
	for _, l := range slices.Collect(All(r)) {
		switch {
		case l.Lost:
		case l.Session != before.ID:
			if err := checkLeftBehind(r, who, chosen, l); err != nil {
				return who, err
			}
		case Revoked(r, l, before).IsZero() && !Revoked(r, l, &after).IsZero():
			return who, api.NewError(api.Denied, "sessions.running_program_needs_role",
				"%s is running, and needs a role that would no longer be active", l.Path).
				WithHint("Stop it first.").At("roles")
		}
	}
	next, _ := sessions.Resolve(r, &after)
	return next, nil
}

// checkLeftBehind counts the roles of l, if it has outlived a login session of who. Otherwise a limit on
// sessions would not keep separated roles apart.
func checkLeftBehind(r *gate.Read, who gate.Caller, chosen []string, l *Launch) *api.Error {
	if len(who.Access.Contested()) == 0 {
		return nil
	}
	s := SessionOf(r, l)
	if s.UserID != who.Account.ID || s.Ended == "" {
		return nil
	}
	inUse, _ := r.Policy.Subject(emergency.AtLaunch(r, who.Account, l.Emergency), r.Now).InSession(s.Roles)
	_, conflict := who.Access.Choose(slices.Concat(chosen, inUse.Chosen()))
	if conflict == nil {
		return nil
	}
	return api.NewError(api.Denied, "sessions.program_of_earlier_session",
		"%s still runs from an earlier login session, and its roles count too: %s", l.Path, conflict).
		WithHint("Stop it first, at %s.", cmp.Or(l.Station, l.IP)).At("roles")
}
