package ism

import (
	"bytes"
	"maps"
	"slices"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

// settle resolves every reference in the edited records, refusing an unknown
// one by name, drops the edits that change nothing, and compiles the result.
func (c *call) settle() *api.Error {
	res := resolver{call: c, tree: c.policy, roleNames: map[string]string{}}
	if len(c.apps.edits) > 0 {
		res.tree = policy.New(policy.Shared{}, &c.draft)
	}
	if err := res.all(); err != nil {
		return err
	}
	c.users.identify(c.state)
	c.roles.identify(c.state)
	c.apps.identify(c.state)
	c.settlePlant()
	c.next = c.policy
	if c.draftsPolicy() {
		c.next = compile(c.records, 0, c.plant()).policy.Over(&c.draft)
	}
	return nil
}

// settlePlant brings what the plant record repeats up to date.
func (c *call) settlePlant() {
	for _, e := range c.roles.edits {
		if e.before != nil && e.before.Auto != "" {
			p := c.changePlant()
			p.AutoRoles = slices.DeleteFunc(p.AutoRoles, func(name string) bool { return name == e.before.Name })
		}
		if e.after != nil && e.after.Auto != "" {
			p := c.changePlant()
			p.AutoRoles = append(p.AutoRoles, e.after.Name)
		}
	}
	for _, e := range c.apps.edits {
		if e.before != nil && len(e.before.Admins) > 0 {
			delete(c.changePlant().Admins, e.before.Name)
		}
		if e.after != nil && len(e.after.Admins) > 0 {
			c.changePlant().Admins = with(c.plant().Admins, e.after.Name, e.after.Admins)
		}
	}
	c.settleModules()
	p, old := c.newPlant, c.found.plant
	if p == nil {
		return
	}
	slices.Sort(p.AutoRoles)
	if !maps.Equal(p.Settings, old.Settings) || !maps.Equal(p.Params, old.Params) {
		p.Revision++
	} else if bytes.Equal(encode(c.records, p), encode(c.records, old)) {
		c.newPlant = nil
	}
}

// with sets a key of a map that may be nil.
func with[K comparable, V any](m map[K]V, key K, value V) map[K]V {
	if m == nil {
		m = map[K]V{}
	}
	m[key] = value
	return m
}
