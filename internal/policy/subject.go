package policy

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A Subject is a user at one moment, with some or all of their roles active.
type Subject struct {
	User *api.User
	// Held are the roles assigned and not expired, then the directory's, the automatic ones, and one taken in an emergency.
	Held []string

	policy         Policy
	now, ruleTime  time.Time
	held, active   *roleSet
	grants, denies spans // the user's own
	allowed        spans
	broken         string
	emergencyRole  string // the role that is held by emergency access alone
}

// Subject returns user as they are at now, with every role active.
func (p Policy) Subject(user *api.User, now time.Time) *Subject {
	s := &Subject{User: user, policy: p, now: now, ruleTime: now}
	for _, name := range user.Roles {
		if until, ends := user.RoleUntil[name]; !ends || now.Before(until) {
			s.Held = append(s.Held, name)
		}
	}
	if user.Directory != nil {
		for _, name := range user.Directory.Roles {
			if !slices.Contains(s.Held, name) {
				s.Held = append(s.Held, name)
			}
		}
	}
	s.addAutoRoles()
	s.addEmergencyRole()

	p.mu.Lock()
	defer p.mu.Unlock()
	if len(user.Grants)+len(user.Denies) > 0 {
		var broken string
		s.grants, s.denies, broken = p.coverBoth("the user "+user.Name, user.Grants, user.Denies)
		s.broken = cmp.Or(s.broken, broken)
	}
	s.held = p.roleSet(s.Held)
	s.broken = cmp.Or(s.broken, s.held.broken)
	s.activate(s.held)
	return s
}

func (s *Subject) addAutoRoles() {
	var roles []string
	roles, s.broken = s.policy.autoRoles(s.User)
	for _, name := range roles {
		if !slices.Contains(s.Held, name) {
			s.Held = append(s.Held, name)
		}
	}
}

// activate takes grants from the active roles, and denies from all that are held.
func (s *Subject) activate(active *roleSet) {
	s.active = active
	switch {
	case s.broken != "":
		s.allowed = nil
	case active == s.held && len(s.grants)+len(s.denies) == 0:
		s.allowed = active.allowed
	default:
		s.allowed = active.grants.plus(s.grants).minus(s.held.denies.plus(s.denies))
	}
}

// Barred says why the user can use nothing at all, or returns the zero Phrase.
func (s *Subject) Barred() api.Phrase {
	switch u := s.User; {
	case !s.isBarred():
		return api.Phrase{}
	case u.Locked:
		return api.Say("barred.locked", "the account is locked")
	case u.Directory != nil && u.Directory.Disabled != "":
		return api.Say("barred.by_directory", "the account is %s", u.Directory.Disabled)
	case !u.Expires.IsZero() && !s.now.Before(u.Expires):
		return api.Say("barred.expired", "the account expired at %s", u.Expires.In(s.policy.Zone()).Format("2006-01-02 15:04"))
	}
	return api.Phrase{Text: s.broken}
}

// isBarred is the test behind Barred. Decisions use it, because it builds no sentence.
func (s *Subject) isBarred() bool {
	u := s.User
	return u.Locked || u.Directory != nil && u.Directory.Disabled != "" || !u.Expires.IsZero() && !s.now.Before(u.Expires) || s.broken != ""
}

// Granted reports whether grants and denies give n. It looks at neither the
// account's state nor rules.
func (s *Subject) Granted(n *Node) bool { return s.allowed.has(n.number) }

// Permissions returns every node that is Granted, in menu order.
func (s *Subject) Permissions() []*Node { return s.policy.inMenuOrder(s.allowed) }

// Authorized returns all roles held, with those that they inherit.
func (s *Subject) Authorized() []string { return s.held.names() }

// Active returns the active roles, with those that they inherit.
func (s *Subject) Active() []string { return s.active.names() }

// Roles yields the records of Authorized, each with whether it is Active.
func (s *Subject) Roles() iter.Seq2[*api.Role, bool] {
	return func(yield func(*api.Role, bool) bool) {
		for _, r := range s.held.roles {
			if !yield(r.Role, s.active == s.held || s.active.index(r.Name) >= 0) {
				return
			}
		}
	}
}

// Chosen returns the roles from which Active follows, less everyone.
func (s *Subject) Chosen() []string {
	chosen := []string{}
	for i, r := range s.active.roles {
		if s.active.inheritedBy[i] < 0 && r.key != api.RoleEveryone {
			chosen = append(chosen, r.Name)
		}
	}
	return chosen
}

// Holds reports whether role is among Authorized.
func (s *Subject) Holds(role string) bool { return s.held.index(role) >= 0 }

// NextEnd returns the first time after now at which u's account, emergency role or one of their
// assignments runs out. It returns the zero time if none will.
func NextEnd(u *api.User, now time.Time) time.Time {
	var next time.Time
	consider := func(t time.Time) {
		if t.After(now) && (next.IsZero() || t.Before(next)) {
			next = t
		}
	}
	consider(u.Expires)
	if u.Emergency != nil {
		consider(u.Emergency.Until)
	}
	for _, until := range u.RoleUntil {
		consider(until)
	}
	return next
}

// Now returns the subject's moment.
func (s *Subject) Now() time.Time { return s.now }

// WithRulesAt returns the subject with the same roles, for whom rules read the time t.
func (s *Subject) WithRulesAt(t time.Time) *Subject {
	at := *s
	at.ruleTime = t
	return &at
}

// InSession returns the subject with the chosen roles active, or all of Held
// if chosen is nil. It leaves out roles that are no longer held, and those
// that a dynamic separation now contests; contested reports the latter.
func (s *Subject) InSession(chosen []string) (in *Subject, contested bool) {
	if chosen == nil && len(s.held.exceeded) == 0 {
		return s, false
	}
	roots := slices.Clone(s.Held)
	if chosen != nil {
		roots = slices.DeleteFunc(slices.Clone(chosen), func(name string) bool { return !s.Holds(name) })
	}
	p := s.policy
	p.mu.Lock()
	defer p.mu.Unlock()
	exceeded := p.roleSet(roots).exceeded
	roots = slices.DeleteFunc(roots, func(root string) bool {
		f := p.roleSet([]string{root})
		return slices.ContainsFunc(exceeded, func(sep *api.Separation) bool {
			return slices.ContainsFunc(sep.Roles, func(name string) bool { return f.index(name) >= 0 })
		})
	})
	narrowed := *s
	narrowed.activate(p.roleSet(roots))
	return &narrowed, len(exceeded) > 0
}

// Choose checks that the roles may be active together, and returns them as
// they are spelt in the store.
func (s *Subject) Choose(roles []string) ([]string, *api.Error) {
	chosen := []string{}
	for _, name := range roles {
		i := s.held.index(name)
		if i < 0 {
			return nil, api.NewError(api.Denied, "policy.does_not_hold_role", "%s does not hold the role %q", s.User.Name, name).At("roles")
		}
		if !names.Has(chosen, name) {
			chosen = append(chosen, s.held.roles[i].Name)
		}
	}
	s.policy.mu.Lock()
	defer s.policy.mu.Unlock()
	if f := s.policy.roleSet(chosen); len(f.exceeded) > 0 {
		return nil, f.conflict(api.Denied, f.exceeded[0], s.User.Name+" would have active").
			Advise(api.Say("hint.leave_one_them_out", "Leave one of them out.")).At("roles")
	}
	return chosen, nil
}
