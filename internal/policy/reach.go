package policy

import (
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// Rights is a set of the built-in application's rights.
type Rights uint8

// The bits follow the built-in application's nodes, which are numbered first.
const (
	Users Rights = 1 << iota
	Roles
	Apps
	Config
	System
	Audit

	// Admin is what the built-in role of that name gives.
	Admin = Users | Roles | Apps | Config | System
)

var rightNames = [...]api.Right{api.RightUsers, api.RightRoles, api.RightApps, api.RightConfig, api.RightSystem, api.RightAudit}

// Has reports whether r holds all of other.
func (r Rights) Has(other Rights) bool { return r&other == other }

// List returns the rights by name.
func (r Rights) List() []api.Right {
	list := []api.Right{}
	for i, name := range rightNames {
		if r.Has(1 << i) {
			list = append(list, name)
		}
	}
	return list
}

func (r Rights) String() string {
	var words []string
	for _, right := range r.List() {
		words = append(words, string(right))
	}
	return strings.Join(words, " and ")
}

func builtInRights(roleKey string) Rights {
	switch roleKey {
	case api.RoleAdmin:
		return Admin
	case api.RoleAuditor:
		return Audit
	}
	return 0
}

func (s spans) rights() (r Rights) {
	for i := range rightNames {
		if s.has(int32(i + 1)) {
			r |= 1 << i
		}
	}
	return r
}

// A Reach is administrative power: rights, and applications to manage.
type Reach struct {
	Rights Rights
	Apps   []string // sorted
}

// IsZero reports whether r is no power at all.
func (r Reach) IsZero() bool { return r.Rights == 0 && len(r.Apps) == 0 }

// Manages reports whether r includes being one of an application's admins.
func (r Reach) Manages(app string) bool { return names.Has(r.Apps, app) }

// Lacks names a part of other that r may not give to anybody, or returns the zero Phrase. One
// who has all an administrator's rights may also appoint auditors.
func (r Reach) Lacks(other Reach) api.Phrase {
	if r.Rights.Has(Admin) {
		return api.Phrase{}
	}
	if missing := other.Rights &^ r.Rights; missing != 0 {
		return api.Phrase{Text: missing.String()}
	}
	for _, app := range other.Apps {
		if !r.Rights.Has(Roles|Config) && !r.Manages(app) {
			return api.Say("power.app_admin", "the administration of %s", app)
		}
	}
	return api.Phrase{}
}

// Plus returns what is in either.
func (r Reach) Plus(other Reach) Reach {
	apps := slices.Concat(r.Apps, other.Apps)
	slices.Sort(apps)
	return Reach{r.Rights | other.Rights, slices.Compact(apps)}
}

// Diff returns what is in one and not the other.
func (r Reach) Diff(other Reach) Reach {
	return Reach{r.Rights ^ other.Rights, slices.DeleteFunc(r.Plus(other).Apps, func(app string) bool {
		return r.Manages(app) && other.Manages(app)
	})}
}

// Reach returns the power that the subject has now, by its active roles.
func (s *Subject) Reach() Reach {
	if s.isBarred() {
		return Reach{}
	}
	return Reach{s.allowed.rights(), s.policy.managed(s.User.Name, s.active)}
}

// Standing returns the power that the user has now, or will have after an unlock or
// when time passes. So a deny on a role that expires does not count.
func (s *Subject) Standing() Reach { return s.reachOf(s.held) }

// Potential is Standing with the power that the user may take in an emergency.
func (s *Subject) Potential() Reach { return s.reachOf(s.withEmergencyRoles()) }

func (s *Subject) reachOf(roles *roleSet) Reach {
	denied := s.permanentRoles().denies.rights() | s.denies.rights()
	return Reach{(roles.grants.rights() | s.grants.rights()) &^ denied, s.policy.managed(s.User.Name, roles)}
}

// GrantedRights returns the rights among the user's own grants, leaving out what roles give.
func (s *Subject) GrantedRights() Rights { return s.grants.rights() }

// Lasting returns the rights that the user has now and will not lose by the
// passing of time.
func (s *Subject) Lasting() Rights {
	if s.isBarred() || !s.User.Expires.IsZero() {
		return 0
	}
	return (s.permanentRoles().grants.rights() | s.grants.rights()) & s.allowed.rights()
}

// permanentRoles returns the roles that do not expire.
func (s *Subject) permanentRoles() *roleSet {
	if len(s.User.RoleUntil) == 0 && s.emergencyRole == "" {
		return s.held
	}
	roots := slices.DeleteFunc(slices.Clone(s.Held), func(name string) bool {
		return s.User.RoleUntil[name].After(s.now) || name == s.emergencyRole
	})
	s.policy.mu.Lock()
	defer s.policy.mu.Unlock()
	return s.policy.roleSet(roots)
}

// RoleReach returns the power that a role gives, and the rights that it denies.
func (p Policy) RoleReach(name string) (gives Reach, denies Rights) {
	p.mu.Lock()
	defer p.mu.Unlock()
	f := p.roleSet([]string{name})
	return Reach{f.grants.rights(), p.managed("", f)}, f.denies.rights()
}

// managed returns the applications whose admins include the user or one of the roles.
func (p Policy) managed(user string, f *roleSet) []string {
	var apps []string
	for app, admins := range p.shared.Admins {
		if slices.ContainsFunc(admins, func(admin string) bool {
			kind, name, _ := strings.Cut(admin, ":")
			return kind == "user" && name == user || kind == "role" && f.index(name) >= 0
		}) {
			apps = append(apps, app)
		}
	}
	slices.Sort(apps)
	return apps
}
