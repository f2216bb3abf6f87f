package audit

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/icp/icp/ism/api"
)

// The events of the rows that WithModules adds. No audit record has either.
const (
	ModuleSays   = "module says"
	ModuleSilent = "module silent"
)

// WithModules returns a user's records, oldest first, merged with the modules'
// records for display. Those have no Seq, because they are not part of the trail.
func WithModules(records []api.Record, user string, timelines []api.ModuleTimeline) []api.Record {
	records = slices.Clone(records)
	add := func(at time.Time, event, module string, detail map[string]string) {
		text, _ := json.Marshal(detail) // text always encodes
		records = append(records, api.Record{Time: at, Event: event, User: user, Path: module, Detail: text})
	}
	for _, t := range timelines {
		if t.Unavailable != "" {
			add(time.Time{}, ModuleSilent, t.Module, map[string]string{"reason": t.Unavailable})
		}
		for _, r := range t.Records {
			detail := map[string]string{"action": r.Action}
			if r.Object != "" {
				detail["object"] = r.Object
			}
			if r.Detail != "" {
				detail["detail"] = r.Detail
			}
			add(r.Time, ModuleSays, t.Module, detail)
		}
	}
	slices.SortStableFunc(records, func(a, b api.Record) int { return a.Time.Compare(b.Time) })
	return records
}
