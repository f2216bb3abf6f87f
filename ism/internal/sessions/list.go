package sessions

import (
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/listing"
)

func (sub *Subject) list(r *gate.Read, req api.Page) (api.List[api.LiveSession], error) {
	running := sub.Launches(r)
	order := func(s *Session) string { return names.Key(s.User) + " " + s.Started.UTC().Format(time.RFC3339) + s.ID }
	live := slices.DeleteFunc(slices.Collect(table.All(r)), func(s *Session) bool {
		return s.Ended != "" && len(running[s.ID]) == 0
	})
	slices.SortFunc(live, func(a, b *Session) int { return strings.Compare(order(a), order(b)) })
	return listing.Page(live, req, order, func(s *Session) api.LiveSession {
		row := api.LiveSession{
			ID: s.ID, User: s.User, Station: s.Station, IP: s.IP, Started: s.Started, LastActive: s.LastActive,
			Ended: string(s.Ended), Locked: true, Roles: []string{}, Running: append([]string{}, running[s.ID]...),
		}
		slices.Sort(row.Running)
		if who, over := Resolve(r, s); over.IsZero() {
			row.Locked, row.Roles = !LockedBy(r, who).IsZero(), who.Access.Active()
		}
		return row
	}), nil
}
