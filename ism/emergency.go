package ism

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// An account has the hold that its user has taken, which is all that a decision
// needs. The story is in a table: the first until it has a review, so that
// what is read often stays short.
const (
	emergencyTable table[api.Emergency] = "em#"
	reviewedTable  table[api.Emergency] = "er#"

	maxEmergencyText = 2000 // characters of a reason or a review
)

// How emergency access ends.
const (
	emergencyRanOut    = "time ran out"
	emergencyRetaken   = "taken again"
	emergencyRestored  = "restored"
	emergencyGivenBack = "given back"
	emergencyRevoked   = "ended by an administrator"
)

// emergencyByID returns nil for an unknown ID.
func (c *call) emergencyByID(id string) *api.Emergency {
	if id = strings.TrimSpace(id); id == "" || len(id) > 20 {
		return nil
	}
	if e := emergencyTable.get(c.records, id); e != nil {
		return e
	}
	return reviewedTable.get(c.records, id)
}

func (c *call) saveEmergency(e *api.Emergency) {
	if len(e.Reviews) == 0 {
		emergencyTable.put(c.records, e.ID, e)
	} else {
		emergencyTable.delete(c.records, e.ID)
		reviewedTable.put(c.records, e.ID, e)
	}
}

// markEmergency lets the records of a call be found by its caller's emergency access.
func (c *call) markEmergency(who caller) {
	if hold := who.subject.Emergency(); hold != nil {
		c.detail["emergency"] = hold.ID
	}
}

// atLaunch returns a user with the emergency role that they had at a launch.
// Like any role whose time runs out, it stops the program only if somebody ended it.
func (c *call) atLaunch(a *account, l *launch) *api.User {
	if a.Emergency == nil && l.Emergency == "" {
		return &a.User
	}
	u := a.User
	u.Emergency = nil
	if e := c.emergencyByID(l.Emergency); e != nil && e.How != emergencyGivenBack && e.How != emergencyRevoked {
		u.Emergency = &e.EmergencyHold
	}
	return &u
}

func checkEmergencyText(text *string, key, hint string) error {
	switch *text = strings.TrimSpace(*text); {
	case *text == "":
		return api.Errorf(api.Invalid, "the %s is empty", key).WithHint("%s", hint).At(key)
	case utf8.RuneCountInString(*text) > maxEmergencyText:
		return api.Errorf(api.Invalid, "the %s is longer than %d characters", key, maxEmergencyText).At(key)
	}
	return nil
}

// planEmergency returns the emergency access that the caller asks for, less its ID.
func (c *call) planEmergency(req api.EmergencyRequest) (*api.Emergency, error) {
	offered, role := c.account.EmergencyRoles, strings.TrimSpace(req.Role)
	if role == "" && len(offered) == 1 {
		role = offered[0]
	}
	c.detail["role"] = plain.Clip(role, 512)
	i := names.Index(offered, role)
	switch {
	case len(offered) == 0:
		return nil, api.Errorf(api.Denied, "%s has no emergency role", c.account.Name).WithHint("An administrator names who may take which.")
	case role == "":
		return nil, api.Errorf(api.Invalid, "no role is named").WithHint("You may take: %s.", strings.Join(offered, ", ")).At("role")
	case i < 0:
		return nil, api.Errorf(api.Denied, "%s may not take the role %.200q", c.account.Name, role).
			WithHint("You may take: %s.", strings.Join(offered, ", ")).At("role")
	}
	role, c.detail["role"] = offered[i], offered[i]
	if hold := c.subject.Emergency(); hold != nil && hold.Role != role {
		return nil, api.Errorf(api.Invalid, "you have taken %s, and can have one emergency role at a time", hold.Role).
			WithHint("End that first, with `icp emergency end`.").At("role")
	} else if hold == nil && c.subject.Holds(role) {
		return nil, api.Errorf(api.Invalid, "%s holds the role %s already", c.account.Name, role).At("role")
	}
	if err := checkEmergencyText(&req.Reason, "reason", "Say what has happened. An auditor will read it."); err != nil {
		return nil, err
	}
	length := c.settings.EmergencyTime
	if strings.TrimSpace(req.For) != "" {
		if length.UnmarshalText([]byte(names.Key(req.For))) != nil || length.Duration > c.settings.EmergencyTime.Duration {
			// It is not quoted: the refusal is recorded, and somebody in a hurry may have typed their password there.
			return nil, api.Errorf(api.Invalid, "that is not a time of at most %s, such as 30m", c.settings.EmergencyTime).
				WithHint("The role can be taken again before its time runs out.").At("for")
		}
	}
	e := &api.Emergency{
		EmergencyHold: api.EmergencyHold{Role: role, Until: c.now.Add(length.Duration).UTC().Truncate(time.Second)},
		User:          c.account.Name, UserID: c.account.ID, Reason: req.Reason, Station: c.origin.Station, IP: c.origin.IP,
		Started: c.now.UTC().Truncate(time.Second), Reviews: []api.Review{},
	}
	holder := c.account.User
	holder.Emergency = &e.EmergencyHold
	if conflict := c.policy.Subject(&holder, c.now).CheckSeparations(); conflict != nil {
		return nil, api.Errorf(api.Denied, "%s", conflict.Message).WithHint("That holds in an emergency too. Somebody else must act.").At("role")
	}
	return e, nil
}

func (r *request) proveEmergency(req api.EmergencyRequest) (proof, error) {
	return r.proveFor("", req.Password, func(c *call) error {
		_, err := c.planEmergency(req)
		return err
	})
}

func (c *call) takeEmergency(req api.EmergencyRequest, given proof) (api.Session, error) {
	e, err := c.planEmergency(req)
	if err == nil {
		err = c.acceptOwn(given)
	}
	if err != nil {
		return api.Session{}, err
	}
	e.ID = c.state.newID()
	if old := c.emergencyByID(orZero(c.account.Emergency).ID); old != nil && c.now.Before(old.Until) {
		c.handOver(old, e)
	} else if old != nil {
		c.recordEmergencyEnd(old, emergencyRanOut)
	}
	c.saveEmergency(e)
	c.setHold(e, &e.EmergencyHold)
	c.detail["emergency"], c.detail["reason"], c.detail["until"] = e.ID, e.Reason, e.Until

	// The role comes into use at once, unless a dynamic separation sets it against one in use.
	who, _ := c.resolve(c.session)
	if who.contested || c.session.Roles != nil {
		c.session.Roles = c.subject.Chosen()
		if with, conflict := who.subject.Choose(append(c.subject.Chosen(), e.Role)); conflict == nil {
			c.session.Roles = with
		}
		c.saveSession(c.session)
		who, _ = c.resolve(c.session)
	}
	return c.describe(who), nil
}

// handOver lets the programs of one use of a role run on under the next.
func (c *call) handOver(old, next *api.Emergency) {
	c.recordEmergencyEnd(old, emergencyRetaken)
	for _, l := range slices.Collect(launchTable.all(c.records)) {
		if l.Emergency == old.ID {
			l.Emergency = next.ID
			launchTable.put(c.records, l.ID, l)
		}
	}
}

// setHold goes past the ledger: whoever declared the role was checked for it,
// and an administrator's open form is not to conflict with an emergency.
func (c *call) setHold(e *api.Emergency, hold *api.EmergencyHold) {
	if a := accountTable.get(c.records, e.User); a != nil && a.ID == e.UserID {
		a.Emergency = hold
		accountTable.put(c.records, a.Name, a)
		c.concerned = append(c.concerned, names.Key(a.Name))
	}
}

// checkNewEmergencyRoles refuses a role that could not be taken, now rather than in the emergency.
func (c *call) checkNewEmergencyRoles(e *edit[account]) *api.Error {
	for _, role := range e.after.EmergencyRoles {
		if e.follows || e.before != nil && slices.Contains(e.before.EmergencyRoles, role) {
			continue
		}
		holder := e.after.User
		holder.Emergency = &api.EmergencyHold{Role: role, Until: c.now.Add(time.Second)}
		if conflict := c.next.Subject(&holder, c.now).CheckSeparations(); conflict != nil {
			return api.Errorf(api.Invalid, "in an emergency %s", conflict.Message).
				WithHint("Name somebody else, or change the separation.").At("users", holder.Name, "emergency_roles", role)
		}
	}
	return nil
}
