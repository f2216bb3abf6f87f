package launches

import (
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/emergency"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/sessions"
)

// A permission is what a running program depends on.
type permission struct {
	policy  policy.Policy
	launch  *Launch
	session *sessions.Session
	account *gate.Account
	user    *api.User // with the emergency role of the launch, and no other
	node    *policy.Node
}

// permissionOf returns the permission of l in session s, or else says which part of it is gone.
func permissionOf(r *gate.Read, l *Launch, s *sessions.Session) (p permission, gone api.Phrase) {
	if s.Ended.StopsPrograms() {
		return p, api.Say("revoked.session_over", "the login session is over: %s", s.Ended.Explain())
	}
	a, n := sessions.AccountOf(r, s), r.Policy.Offered(l.Path)
	switch {
	case a == nil:
		return p, sessions.EndedByRemoval.Explain()
	case n == nil || n.App.ID != l.AppID:
		return p, api.Say("revoked.removed", "%s was removed", l.Path)
	}
	return permission{r.Policy, l, s, a, emergency.AtLaunch(r, a, l.Emergency), n}, gone
}

// at returns the user as they are at t, and whether they may then use the launch. Rules read the time of the
// launch, so that the end of a shift's hours does not stop a program.
func (p permission) at(t time.Time) (_ *policy.Subject, permitted bool) {
	subject, _ := p.policy.Subject(p.user, t).InSession(p.session.Roles)
	return subject, subject.WithRulesAt(p.launch.Started).Permits(p.node, policy.Facts{Station: p.launch.Station, IP: p.launch.IP})
}

// Revoked says why a launch in session s has lost its permission, or returns the zero Phrase. An essential
// launch is judged as of its start, so it loses its permission only by somebody's edit.
func Revoked(r *gate.Read, l *Launch, s *sessions.Session) api.Phrase {
	p, gone := permissionOf(r, l, s)
	if !gone.IsZero() {
		return gone
	}
	now := r.Now
	if l.Essential {
		now = l.Started
	}
	subject, permitted := p.at(now)
	if permitted {
		if p.node.App.Mode == api.Web {
			// A locked panel hides its programs, but not the browser.
			return sessions.CredentialsChanged(s, p.account)
		}
		return api.Phrase{}
	}
	if why := subject.Barred(); !why.IsZero() {
		return why
	}
	if _, permittedAtFirst := p.at(l.Started); permittedAtFirst {
		return api.Say("revoked.ran_out", "the access of %s to %s has run out", p.account.Name, l.Path)
	}
	return api.Say("revoked.not_permitted", "%s may no longer use %s", p.account.Name, l.Path)
}

// RunsOut returns when the clock alone will revoke a launch, or the zero time if it never will.
func RunsOut(r *gate.Read, l *Launch, s *sessions.Session) time.Time {
	p, gone := permissionOf(r, l, s)
	if !gone.IsZero() || l.Essential {
		return time.Time{}
	}
	for t := policy.NextEnd(p.user, r.Now); !t.IsZero(); t = policy.NextEnd(p.user, t) {
		if _, permitted := p.at(t); !permitted {
			return t
		}
	}
	return time.Time{}
}
