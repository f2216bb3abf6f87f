// Package cache is what the ISM leaves with a station for one user, so that they
// can launch their essential applications in an outage: its contents and its encryption.
//
// Of this project it may import internal/policy, internal/text and ism/api.
package cache

import (
	"slices"
	"time"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/onetime"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// IDPrefix starts the ID and the token of each login session and launch that a
// station begins by itself. None of the ISM's own has it.
const IDPrefix = "offline-"

// Contents are the part of the policy that decides one user's use of their
// essential applications, and what launching those takes.
type Contents struct {
	// User and Roles keep only the grants and denies that name one of Apps.
	User        api.User             `json:"user"`
	Roles       []api.Role           `json:"roles"`
	Apps        []api.App            `json:"apps"`
	Params      map[string]api.Value `json:"params,omitempty"`
	Separations []api.Separation     `json:"separations,omitempty"`
	// Zone is the plant's time zone as offsets, since "Local" would mean the station's own.
	Zone []Offset `json:"zone"`

	// Launches are by path, and Withheld says why a path has none. Their values
	// have no Data: that is in Values, once.
	Launches map[string]api.Launch `json:"launches"`
	Withheld map[string]string     `json:"withheld,omitempty"`
	Values   map[string][]byte     `json:"values,omitempty"` // by ValueName

	// Codes is set for a user with a second factor.
	Codes *Codes `json:"codes,omitempty"`
}

// Codes are the one-time codes of the cache's lifetime. Their key stays in the ISM.
type Codes struct {
	FirstStep int64  `json:"first_step"`
	Digits    string `json:"digits"` // six for each time step
}

// At is a onetime.Source.
func (c *Codes) At(step int64) string {
	at := int(step-c.FirstStep) * onetime.Digits
	if at < 0 || at >= len(c.Digits) {
		return ""
	}
	return c.Digits[at : at+onetime.Digits]
}

// An Offset is a zone's distance from UTC, from a moment on.
type Offset struct {
	From    time.Time `json:"from"`
	Seconds int       `json:"seconds"`
}

// Offsets returns the offsets of a zone between two times.
func Offsets(zone *time.Location, from, until time.Time) (offsets []Offset) {
	for at := from; !at.IsZero() && !at.After(until); _, at = at.In(zone).ZoneBounds() {
		_, seconds := at.In(zone).Zone()
		offsets = append(offsets, Offset{at.UTC(), seconds})
	}
	return offsets
}

// OffsetAt returns the plant's distance from UTC, in seconds.
func (c *Contents) OffsetAt(now time.Time) (seconds int) {
	for i, o := range c.Zone {
		if i == 0 || !now.Before(o.From) {
			seconds = o.Seconds
		}
	}
	return seconds
}

// ValueName returns the key in Values of an application's stored value.
func ValueName(app, name string) string { return names.Key(app + "/" + name) }

// Policy decides as the ISM does, for as long as OffsetAt stays what it is now.
func (c *Contents) Policy(now time.Time) policy.Policy {
	shared := policy.Shared{Zone: time.FixedZone("", c.OffsetAt(now)), Params: c.Params, Separations: c.Separations}
	for _, r := range c.Roles {
		if r.Auto != "" {
			shared.AutoRoles = append(shared.AutoRoles, r.Name)
		}
	}
	return policy.New(shared, c)
}

// Role implements policy.Source.
func (c *Contents) Role(name string) *api.Role {
	if i := slices.IndexFunc(c.Roles, func(r api.Role) bool { return names.Same(r.Name, name) }); i >= 0 {
		return &c.Roles[i]
	}
	return nil
}

// App implements policy.Source.
func (c *Contents) App(name string) *api.App {
	if i := slices.IndexFunc(c.Apps, func(a api.App) bool { return names.Same(a.Name, name) }); i >= 0 {
		return &c.Apps[i]
	}
	return nil
}
