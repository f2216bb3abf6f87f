package ism

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/icp/icp/ism/api"
)

// noteEmergencyEnd leaves the account as it is, and returns the detail for a record.
func (c *call) noteEmergencyEnd(e *api.Emergency, how string) detail {
	if e.Ended, e.How = c.now.UTC().Truncate(time.Second), how; !c.now.Before(e.Until) {
		e.Ended, e.How = e.Until, emergencyRanOut
	}
	c.saveEmergency(e)
	return detail{"emergency": e.ID, "role": e.Role, "how": e.How, "ended": e.Ended}
}

// recordEmergencyEnd gives the end a record of its own, in its user's name.
func (c *call) recordEmergencyEnd(e *api.Emergency, how string) {
	d := c.noteEmergencyEnd(e, how)
	if e.How == emergencyRevoked {
		d["by"] = cmp.Or(c.entry.User, "the directory")
	}
	c.record(api.Record{Event: api.EmergencyEnd.Name, User: e.User, UserID: e.UserID, Station: e.Station, IP: e.IP}, d)
}

func (c *call) closeEmergency(e *api.Emergency, how string) {
	c.recordEmergencyEnd(e, how)
	c.setHold(e, nil)
}

func (c *call) endOwnEmergency(api.None) (api.Emergency, error) {
	e := c.emergencyByID(orZero(c.subject.Emergency()).ID)
	if e == nil {
		return api.Emergency{}, api.Errorf(api.NotFound, "%s has no emergency access now", c.account.Name)
	}
	maps.Copy(c.detail, c.noteEmergencyEnd(e, emergencyGivenBack))
	c.setHold(e, nil)
	return *e, nil
}

func (c *call) revokeEmergency(req api.EmergencyRef) (api.Emergency, error) {
	e, err := c.findEmergency(req.ID)
	if err != nil {
		return api.Emergency{}, err
	}
	if a := c.users.get(e.User); a != nil && a.ID == e.UserID {
		c.actedOnUsers = append(c.actedOnUsers, a)
	}
	if e.How != "" || !c.now.Before(e.Until) {
		return api.Emergency{}, api.Errorf(api.Invalid, "the emergency access %s has ended already", e.ID)
	}
	c.closeEmergency(e, emergencyRevoked)
	return *e, nil
}

// lapsedEmergencies are chores. The role is gone on time with or without them.
func (c *call) lapsedEmergencies() (chores []func()) {
	for e := range emergencyTable.all(c.records) {
		if e.How == "" && !c.now.Before(e.Until) {
			chores = append(chores, func() { c.closeEmergency(e, emergencyRanOut) })
		}
	}
	return chores
}

// endEmergencies is for a restore: any of the backup's may have been ended since.
func (c *call) endEmergencies() {
	for _, e := range slices.Collect(emergencyTable.all(c.records)) {
		if e.How == "" {
			c.closeEmergency(e, emergencyRestored)
		}
	}
}

// endWithdrawnEmergencies sees to the users whom the call removes, locks, or
// no longer lets take the role that they have taken.
func (c *call) endWithdrawnEmergencies() {
	for _, edit := range c.users.edits {
		if edit.before == nil || edit.before.Emergency == nil {
			continue
		}
		if a := edit.after; a != nil {
			if a.Emergency != nil && !a.Locked && slices.Contains(a.EmergencyRoles, a.Emergency.Role) {
				continue
			}
			a.Emergency = nil
		}
		if e := c.emergencyByID(edit.before.Emergency.ID); e != nil && e.How == "" {
			c.recordEmergencyEnd(e, emergencyRevoked)
		}
	}
}

// followInEmergencies carries renames into the table. What is removed keeps its last name.
func (c *call) followInEmergencies(users, roles moves) {
	c.later(func() {
		for _, e := range slices.AppendSeq(slices.Collect(emergencyTable.all(c.records)), reviewedTable.all(c.records)) {
			ours := users[e.User] != "" && orZero(c.users.get(users[e.User])).ID == e.UserID
			if ours {
				e.User = users[e.User]
			}
			if ours || roles[e.Role] != "" {
				e.Role = cmp.Or(roles[e.Role], e.Role)
				c.saveEmergency(e)
			}
		}
	})
}
