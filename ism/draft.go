package ism

import (
	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/ism/api"
)

const (
	accountTable table[account]  = "u/"
	roleTable    table[api.Role] = "r/"
	appTable     table[api.App]  = "p/"
)

// A draft is all that a call has touched. Records refer to one another by
// name, spelt as the named record spells it, so a rename edits them all.
type draft struct {
	users ledger[account]
	roles ledger[api.Role]
	apps  ledger[api.App]
	// newPlant is nil until the call edits the plant record.
	newPlant *plant
	// separationsGiven is set if the caller edited the separations, which may
	// also change by following a role.
	separationsGiven bool

	// What the call acted on without editing its record.
	actedOnUsers []*account
	actedOnApps  []string // their stored values
	actedOnLists []string // applications, for their access lists

	accessChanges []api.Change // to access lists, which the handler writes itself

	// afterwards are writes outside the ledgers, made only if the draft is saved.
	afterwards []func()

	settled bool
	next    policy.Policy // as the edits would leave it, once settled
}

func newDraft(base *records) draft {
	return draft{
		users: ledger[account]{table: accountTable, base: base, kind: "user",
			parts: func(a *account) (*string, *api.Identity) { return &a.Name, &a.Identity }},
		roles: ledger[api.Role]{table: roleTable, base: base, kind: "role",
			parts: func(r *api.Role) (*string, *api.Identity) { return &r.Name, &r.Identity }},
		apps: ledger[api.App]{table: appTable, base: base, kind: "application",
			parts: func(a *api.App) (*string, *api.Identity) { return &a.Name, &a.Identity }},
	}
}

// Role and App make a draft a policy.Source.
func (d *draft) Role(name string) *api.Role { return d.roles.get(name) }
func (d *draft) App(name string) *api.App   { return d.apps.get(name) }

func (d *draft) drafted() bool { return len(d.users.edits) > 0 || d.draftsPolicy() }

func (d *draft) draftsPolicy() bool {
	return len(d.roles.edits)+len(d.apps.edits) > 0 || d.newPlant != nil
}

func (d *draft) later(write func()) { d.afterwards = append(d.afterwards, write) }

// plant returns the plant record to read.
func (c *call) plant() *plant {
	if c.newPlant != nil {
		return c.newPlant
	}
	return c.found.plant
}

// changePlant returns the plant record to edit in place.
func (c *call) changePlant() *plant {
	if c.newPlant == nil {
		c.newPlant = plantRecord.get(c.users.base)
	}
	return c.newPlant
}

// save writes the settled draft, and reports whether the policy changed.
func (c *call) save() (policyChanged bool) {
	for _, write := range c.afterwards {
		write()
	}
	c.closeSessionsOfBarred()
	c.endWithdrawnEmergencies()
	c.dropListsOfRemoved()
	for key := range c.users.byName {
		c.concerned = append(c.concerned, key)
	}
	if c.newPlant != nil {
		plantRecord.put(c.records, c.newPlant)
	}
	c.users.save(c.records)
	c.roles.save(c.records)
	c.apps.save(c.records)
	return c.draftsPolicy()
}
