package ism

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

// A caller is a login session with its user, as this transaction sees them.
type caller struct {
	session   *session
	account   *account
	subject   *policy.Subject // with the session's active roles
	reach     policy.Reach
	contested bool // roles lie inactive because of a dynamic separation

	// For a program's question: its launch, and the node that was launched.
	running  *launch
	launched *policy.Node
	credited *api.App // for a call by a module's credential, which has nothing else
}

func errNotSignedIn(format string, args ...any) *api.Error {
	return api.Errorf(api.NotSignedIn, format, args...).WithHint("Sign in with `icp login NAME`.")
}

// admit resolves the caller and checks the operation's declared right.
func (c *call) admit() error {
	if c.op == nil || c.op.Needs[0] == api.Public {
		return nil
	}
	if c.op.Needs[0] == api.EnrolledStation {
		return c.needStation()
	}
	if c.byCredential() {
		return c.admitModule()
	}
	if c.byProgram() {
		return c.admitLaunch()
	}
	s := c.sessionOf(c.Token)
	if s == nil {
		return c.errNoToken(errNotSignedIn("you are not signed in"))
	}
	c.entry.User, c.entry.UserID, c.entry.Session = s.User, s.UserID, s.ID
	var over string
	if c.caller, over = c.resolve(s); over != "" {
		return errNotSignedIn("the login session is over: %s", over)
	}
	c.markEmergency(c.caller)
	switch needs := c.op.Needs; {
	case needs[0] == api.OwnSession:
		return nil
	case c.lockedBy(c.caller) != "":
		return errNotSignedIn("the login session is locked: %s", c.lockedBy(c.caller))
	case c.checkArrived() != nil:
		return c.checkArrived()
	case needs[0] == api.SignedIn,
		slices.Contains(needs, api.AppAdmin) && len(c.reach.Apps) > 0,
		slices.ContainsFunc(c.reach.Rights.List(), func(r api.Right) bool { return slices.Contains(needs, r) }):
		return nil
	}
	var rights []string
	for _, right := range c.op.Needs {
		if right != api.AppAdmin {
			rights = append(rights, string(right))
		}
	}
	return c.denied("%s needs %s", c.Op, strings.Join(rights, " or "))
}

// byProgram reports whether the call is a running program's question.
func (r *request) byProgram() bool {
	return r.op != nil && (r.op.Needs[0] == api.RunningLaunch || r.op.Needs[0] == api.OwnModule && !r.byCredential())
}

// admitLaunch resolves a launch's token to its user, as they are now and with
// no administrative reach. What would not stop the program does not silence it
// either: a session that is locked, idle, old or was lost with the network.
func (c *call) admitLaunch() error {
	l := c.launchOf(c.Token)
	if l == nil {
		return c.errNoToken(api.Errorf(api.NotSignedIn, "the launch is over, or the ISM does not know it").WithHint("Launch the program again from the panel."))
	}
	s := c.sessionOfLaunch(l)
	c.entry = l.about(c.Op, s)
	if l.Emergency != "" {
		c.detail["emergency"] = l.Emergency
	}
	why := c.revoked(l, s)
	if why == "" {
		c.caller = caller{session: s, account: c.accountOf(s), running: l, launched: c.policy.Offered(l.Path)}
		c.subject, c.contested = c.policy.Subject(&c.account.User, c.now).InSession(s.Roles)
		c.markEmergency(c.caller)
		why = c.subject.Barred()
	}
	switch {
	case why == "":
		return nil
	case s.Ended.stopsPrograms():
		return api.Errorf(api.NotSignedIn, "%s", why).WithHint("Sign in, and launch the program again.")
	}
	return api.Errorf(api.Denied, "%s has lost its permission: %s", l.Path, why).WithHint("Ask an administrator.")
}

// resolve returns a session's caller, or says why the session is over.
func (c *call) resolve(s *session) (who caller, over string) {
	if s.Ended != "" {
		return who, s.Ended.explain()
	}
	a := c.accountOf(s)
	if a == nil {
		return who, endedByRemoval.explain()
	}
	who = caller{session: s, account: a}
	who.subject, who.contested = c.policy.Subject(&a.User, c.now).InSession(s.Roles)
	who.reach = who.subject.Reach()
	return who, who.subject.Barred()
}

// accountOf returns the session's user, to read. It returns nil if they are
// gone, even if another has the name now.
func (c *call) accountOf(s *session) *account {
	if a := c.ism.memos.accounts.get(c.records, accountTable.key(c.records, s.User)); a != nil && a.ID == s.UserID {
		return a
	}
	return nil
}

// denied completes a sentence that ends with what the caller lacks.
func (c *call) denied(format string, args ...any) *api.Error {
	err := api.Errorf(api.Denied, format, args...)
	err.Message += ", which " + c.account.Name + " does not have"
	if c.contested || c.session.Roles != nil {
		return err.WithHint("Not all of your roles are active. Choose others, or ask an administrator.")
	}
	return err.WithHint("Ask an administrator.")
}

// facts returns what rules may know of the caller's station.
func (c *call) facts() policy.Facts { return policy.Facts{Station: c.origin.Station, IP: c.origin.IP} }
