package ism

import (
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// addStation keeps no reply for a retry, since that would store the code. A
// retry issues another in its place.
func (r *request) addStation(req api.Named) (reply api.StationCode, err error) {
	err = r.update(func(c *call) error {
		c.detail["name"] = plain.Clip(req.Name, 512)
		name, fault := names.Plain("station", req.Name)
		if fault != nil {
			return fault.At("name")
		}
		st := stationTable.get(c.records, name)
		if st == nil {
			if names.Same(name, c.ism.host) {
				return api.Errorf(api.Invalid, "%s is the name of the ISM's machine, which rules and records use for callers there", name).
					WithHint("Choose another, such as %s-console.", name).At("name")
			}
			st = &station{Name: name}
		}
		code := c.issueStationCode(st)
		stationTable.put(c.records, st.Name, st)
		reply = api.StationCode{Name: st.Name, Code: code, Expires: st.CodeExpires, Replaces: st.state(c.now) == api.StationEnrolled}
		c.detail["name"], c.detail["code_expires"], c.detail["state"] = st.Name, st.CodeExpires, st.state(c.now)
		return nil
	})
	return reply, err
}

func (st *station) state(now time.Time) api.StationState {
	switch {
	case !st.Revoked.IsZero():
		return api.StationRevoked
	case st.Enrolment == "":
		return api.StationWaiting
	case now.After(st.Expires):
		return api.StationExpired
	}
	return api.StationEnrolled
}

func (c *call) listStations(req api.Page) (api.List[api.Station], error) {
	users := map[place][]string{}
	for s := range sessionTable.all(c.records) {
		if s.Ended == "" {
			users[s.Place] = append(users[s.Place], s.User)
		}
	}
	return paged(c.stationsByName(), req, (*station).key, func(st *station) api.Station { return st.describe(c.now, users[placeOf(st.Name)]) }), nil
}

func (st *station) key() string { return names.Key(st.Name) }

func (c *call) stationsByName() []*station {
	return slices.SortedFunc(stationTable.all(c.records), func(a, b *station) int { return strings.Compare(a.key(), b.key()) })
}

func (st *station) describe(now time.Time, users []string) api.Station {
	slices.Sort(users)
	second := func(t time.Time) time.Time { return t.UTC().Truncate(time.Second) }
	row := api.Station{
		Name: st.Name, State: st.state(now), Enrolled: second(st.Enrolled), Expires: st.Expires, Revoked: second(st.Revoked),
		LastSeen: second(st.Seen), IP: st.IP, Users: append([]string{}, slices.Compact(users)...),
	}
	if now.Before(st.CodeExpires) {
		row.CodeExpires = st.CodeExpires
	}
	return row
}

func (c *call) revokeStation(req api.Named) (api.None, error) {
	c.detail["name"] = plain.Clip(req.Name, 512)
	st := stationTable.get(c.records, strings.TrimSpace(req.Name))
	if st == nil {
		var known []string
		for other := range stationTable.all(c.records) {
			known = append(known, other.Name)
		}
		return api.None{}, suggest(api.Errorf(api.NotFound, "there is no station %.200q", req.Name).
			WithHint("`icp station list` shows them."), req.Name, known).At("name")
	}
	if c.settings.RequireStation && c.place == placeOf(st.Name) {
		return api.None{}, api.Errorf(api.Invalid, "you are at %s, and would shut yourself out", st.Name).
			WithHint("Do this from another station, or in the server's own home.").At("name")
	}
	c.detail["name"], c.detail["state"] = st.Name, st.state(c.now)
	if c.voidStationCode(st); st.Revoked.IsZero() {
		st.Revoked = c.now
	}
	stationTable.put(c.records, st.Name, st)
	c.endSessionsAt(placeOf(st.Name), endedByRevocation, detail{"by": c.account.Name})
	return api.None{}, nil
}

func (c *call) removeStation(req api.Named) (api.None, error) {
	_, err := c.revokeStation(req)
	if err == nil {
		stationTable.delete(c.records, strings.TrimSpace(req.Name))
	}
	return api.None{}, err
}
