package launches

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sessions"
	"github.com/icp/icp/ism/internal/ticket"
)

// A credential is what admits a running program.
type credential struct {
	*Launch
	session *sessions.Session
}

// LoginSession lets sessions.Of find the program's session.
func (c credential) LoginSession() *sessions.Session { return c.session }

// Of returns the launch of a calling program, or nil for another caller.
func Of(who gate.Caller) *Launch {
	c, _ := who.Credential.(credential)
	return c.Launch
}

// Admit resolves a launch's token to its user, as they are now and with no administrative scope.
// A session that is locked, idle, old or lost does not stop a program, so it does not refuse its questions either.
func Admit(r *gate.Read) (who gate.Caller, _ error) {
	l := ByToken(r, r.Token())
	if l == nil {
		return who, r.UnknownToken(api.NewError(api.NotSignedIn, "launches.launch_over", "the launch is over, or the ISM does not know it").
			WithHint("Launch the program again from the panel."))
	}
	s := SessionOf(r, l)
	r.Entry = l.About(r.Op().Name, s)
	if l.Emergency != "" {
		r.Detail["emergency"] = l.Emergency
	}
	why := Revoked(r, l, s)
	if why.IsZero() {
		who = gate.Caller{Credential: credential{l, s}, Account: sessions.AccountOf(r, s), Node: r.Policy.Offered(l.Path), Narrowed: s.Roles != nil}
		who.Access, who.Contested = r.Policy.Subject(&who.Account.User, r.Now).InSession(s.Roles)
		r.MarkEmergency(who.Access)
		why = who.Access.Barred()
	}
	switch {
	case why.IsZero():
		return who, nil
	case s.Ended.StopsPrograms():
		return who, api.NewError(api.NotSignedIn, "launches.session_over", "%s", why).WithHint("Sign in, and launch the program again.")
	}
	return who, api.NewError(api.Denied, "launches.lost_permission", "%s has lost its permission: %s", l.Path, why).WithHint("Ask an administrator.")
}

// Bearer returns the owner of the caller's token, if that is a launch's.
func Bearer(r *gate.Read) *gate.Bearer {
	if l := Get(r, ticket.IDOf(r.Token())); l != nil && l.Admits(r.Token()) {
		return &gate.Bearer{Record: l.About("", SessionOf(r, l)), Place: l.Place}
	}
	return nil
}
