package policy

import (
	"fmt"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// MaxInheritance limits how many roles deep inheritance goes.
const MaxInheritance = 100

// Contested returns the dynamic separations that keep the subject from having
// every role active at once.
func (s *Subject) Contested() []api.Separation {
	var list []api.Separation
	for _, sep := range s.held.exceeded {
		list = append(list, *sep)
	}
	return list
}

// CheckSeparations names a static separation that the subject's roles break.
func (s *Subject) CheckSeparations() *api.Error {
	for _, sep := range s.held.exceeded {
		if sep.Kind == api.Static {
			return s.held.conflict(api.Invalid, sep, s.User.Name+" would hold").
				Advise(api.Say("hint.take_one_roles_away_first", "Take one of these roles away first, or change the separation.")).
				At("users", s.User.Name, "roles")
		}
	}
	return nil
}

// conflict names the separation, the roles that exceed it and how they are held.
func (f *roleSet) conflict(code api.Code, sep *api.Separation, who string) *api.Error {
	var held []string
	for _, name := range sep.Roles {
		i := f.index(name)
		if i < 0 {
			continue
		}
		chain := f.chain(i)
		if len(chain) > 1 {
			name += fmt.Sprintf(" (through %s)", chain[0])
		} else if f.roles[i].auto != nil {
			name += " (an automatic role)"
		}
		held = append(held, name)
	}
	return api.NewError(code, "policy.but_separation_allows_most", "%s %s, but the %s separation %q allows at most %d of them",
		who, strings.Join(held, " and "), sep.Kind, sep.Name, sep.Max)
}

// CheckRoles names a cycle among the roles, inheritance that goes too deep, or
// a role that breaks a separation all by itself.
func (p Policy) CheckRoles(all []string) *api.Error {
	p.mu.Lock()
	defer p.mu.Unlock()
	heights := map[string]int{}
	for _, name := range all {
		if _, err := p.height(name, nil, heights); err != nil {
			return err
		}
	}
	if len(p.shared.Separations) == 0 {
		return nil
	}
	for _, name := range all {
		if f := p.roleSet([]string{name}); len(f.exceeded) > 0 {
			return f.conflict(api.Invalid, f.exceeded[0], "anyone with the role "+name+" would have").At("roles", name, "inherits")
		}
	}
	return nil
}

// height counts the roles in the longest chain from name down. Above is the
// chain that led to name.
func (p Policy) height(name string, above []string, known map[string]int) (int, *api.Error) {
	r := p.role(name)
	height, done := known[r.key]
	if !done {
		if i := names.Index(above, name); i >= 0 {
			return 0, api.NewError(api.Invalid, "policy.roles_inherit_cycle",
				"roles inherit in a cycle: %s → %s", strings.Join(above[i:], " → "), name).
				At("roles", above[len(above)-1], "inherits")
		}
		height = 1
	}
	if len(above)+height > MaxInheritance {
		return 0, api.NewError(api.Invalid, "policy.inheritance_role_goes_more_than_roles",
			"inheritance from the role %s goes more than %d roles deep", above[0], MaxInheritance).
			At("roles", above[0], "inherits")
	}
	if done {
		return height, nil
	}
	for _, inherited := range r.Inherits {
		below, err := p.height(inherited, append(above, name), known)
		if err != nil {
			return 0, err
		}
		height = max(height, below+1)
	}
	known[r.key] = height
	return height, nil
}
