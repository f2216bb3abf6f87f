package policy

import (
	"slices"

	"github.com/icp/icp/ism/api"
)

// Emergency returns the role that the subject has taken and still has, or nil.
func (s *Subject) Emergency() *api.EmergencyHold {
	if hold := s.User.Emergency; hold != nil && s.now.Before(hold.Until) && slices.Contains(s.User.EmergencyRoles, hold.Role) {
		return hold
	}
	return nil
}

// addEmergencyRole must run last, to know whether the user already holds the role in another way.
func (s *Subject) addEmergencyRole() {
	if hold := s.Emergency(); hold != nil && !slices.Contains(s.Held, hold.Role) {
		s.Held, s.emergencyRole = append(s.Held, hold.Role), hold.Role
	}
}

// MayHold is like Holds, but counts every emergency role as taken.
func (s *Subject) MayHold(role string) bool { return s.withEmergencyRoles().index(role) >= 0 }

func (s *Subject) withEmergencyRoles() *roleSet {
	if len(s.User.EmergencyRoles) == 0 {
		return s.held
	}
	roots := slices.Clone(s.Held)
	for _, role := range s.User.EmergencyRoles {
		if !slices.Contains(roots, role) {
			roots = append(roots, role)
		}
	}
	s.policy.mu.Lock()
	defer s.policy.mu.Unlock()
	return s.policy.roleSet(roots)
}
