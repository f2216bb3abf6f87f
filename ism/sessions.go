package ism

import (
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// Handlers for everybody's login sessions.

func (c *call) listSessions(req api.Page) (api.List[api.LiveSession], error) {
	running := map[string][]string{}
	for l := range launchTable.all(c.records) {
		if !l.Lost {
			running[l.Session] = append(running[l.Session], l.Path)
		}
	}
	order := func(s *session) string { return names.Key(s.User) + " " + s.Started.UTC().Format(time.RFC3339) + s.ID }
	live := slices.DeleteFunc(slices.Collect(sessionTable.all(c.records)), func(s *session) bool {
		return s.Ended.stopsPrograms() || s.Ended != "" && running[s.ID] == nil
	})
	slices.SortFunc(live, func(a, b *session) int { return strings.Compare(order(a), order(b)) })
	return paged(live, req, order, func(s *session) api.LiveSession {
		row := api.LiveSession{
			ID: s.ID, User: s.User, Station: s.Station, IP: s.IP, Started: s.Started, LastActive: s.LastActive,
			Ended: string(s.Ended), Locked: true, Roles: []string{}, Running: append([]string{}, running[s.ID]...),
		}
		slices.Sort(row.Running)
		if who, over := c.resolve(s); over == "" {
			row.Locked, row.Roles = c.lockedBy(who) != "", who.subject.Active()
		}
		return row
	}), nil
}

func (c *call) endOthersSession(req api.SessionRef) (api.None, error) {
	s := sessionTable.get(c.records, req.ID)
	if s == nil || s.Ended.stopsPrograms() {
		return api.None{}, api.Errorf(api.NotFound, "there is no live login session %.64q", req.ID).WithHint("`icp session list` shows them.")
	}
	if a := c.accountOf(s); a != nil {
		c.actedOnUsers = append(c.actedOnUsers, a)
	}
	c.detail["session"], c.detail["user"] = s.ID, s.User
	c.endSession(s, endedByAdmin, detail{"by": c.account.Name})
	return api.None{}, nil
}
