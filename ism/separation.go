package ism

import (
	"cmp"
	"slices"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// checkSeparation says what is wrong with a separation whose roles are resolved.
func checkSeparation(s *api.Separation) *api.Error {
	switch {
	case s.Kind != api.Static && s.Kind != api.Dynamic:
		return api.Errorf(api.Invalid, "the kind %.64q of the separation %s is neither static nor dynamic", s.Kind, s.Name).At("kind")
	case slices.Contains(s.Roles, api.RoleEveryone):
		return api.Errorf(api.Invalid, "the separation %s cannot name everyone, which no user can do without", s.Name).At("roles")
	case len(s.Roles) < 2:
		return api.Errorf(api.Invalid, "the separation %s needs at least two roles", s.Name).At("roles")
	case s.Max < 1 || s.Max >= len(s.Roles):
		return api.Errorf(api.Invalid, "the separation %s has %d roles, so max must be from 1 to %d", s.Name, len(s.Roles), len(s.Roles)-1).At("max")
	}
	return nil
}

// changeSeparations returns the separations, to edit in place.
func (c *call) changeSeparations() *[]api.Separation {
	c.separationsGiven = true
	return &c.changePlant().Separations
}

func (c *call) separationIndex(name string) int {
	return slices.IndexFunc(c.plant().Separations, func(s api.Separation) bool { return names.Same(s.Name, name) })
}

// putSeparation puts s at position i, or at the end if that is negative.
func (c *call) putSeparation(i int, s api.Separation) error {
	name, err := names.Plain("separation", s.Name)
	if err != nil {
		return err.At("separations", s.Name, "name")
	}
	if other := c.separationIndex(name); other >= 0 && other != i {
		return api.Errorf(api.Invalid, "there is already a separation %q", name).At("separations", s.Name, "name")
	}
	s.Name, s.Max, s.Kind = name, cmp.Or(s.Max, 1), cmp.Or(api.SeparationKind(names.Key(string(s.Kind))), api.Static)
	if list := c.changeSeparations(); i < 0 {
		*list = append(*list, s)
	} else {
		(*list)[i] = s
	}
	return nil
}

func (c *call) listSeparations(api.None) ([]api.Separation, error) {
	return append([]api.Separation{}, c.plant().Separations...), nil
}

func (c *call) setSeparation(req api.SeparationSetRequest) (api.None, error) {
	i := -1
	if old := req.Replaces; old != nil {
		if i = c.separationIndex(old.Name); i < 0 || !sameFields(*old, c.plant().Separations[i]) {
			return api.None{}, errConflict("the separation " + old.Name)
		}
	}
	return api.None{}, c.putSeparation(i, req.Separation)
}

func (c *call) removeSeparation(req api.Named) (api.None, error) {
	i := c.separationIndex(req.Name)
	if i < 0 {
		return api.None{}, api.Errorf(api.NotFound, "there is no separation %.200q", req.Name)
	}
	list := c.changeSeparations()
	*list = slices.Delete(*list, i, i+1)
	return api.None{}, nil
}
