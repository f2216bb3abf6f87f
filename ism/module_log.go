package ism

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/ism/api"
)

// A logQuery is an auditor's request, resolved.
type logQuery struct {
	questions    []question
	since, until time.Time
	zone         *time.Location
}

// moduleLog is recorded before any module is asked.
func (r *request) moduleLog(req api.ModuleLogRequest) ([]api.ModuleTimeline, error) {
	var q logQuery
	err := r.update(func(c *call) (err error) {
		q, err = c.logQuery(req)
		c.silent = len(q.questions) == 0 // in a plant without modules, nothing is shown
		return err
	})
	if err != nil {
		return nil, err
	}
	timelines := []api.ModuleTimeline{}
	for i, a := range askAll(r.ctx, q.questions) {
		t := api.ModuleTimeline{Module: q.questions[i].receiver, Records: []api.ModuleRecord{}}
		records, unreadable := module.Log(a.objects, q.zone)
		if down := cmp.Or(a.err, module.Unreadable(unreadable)); down != nil {
			t.Unavailable = down.Error()
		}
		for _, record := range records {
			if !record.Time.Before(q.since) && (q.until.IsZero() || record.Time.Before(q.until)) {
				t.Records = append(t.Records, record)
			}
		}
		slices.SortStableFunc(t.Records, func(a, b api.ModuleRecord) int { return a.Time.Compare(b.Time) })
		timelines = append(timelines, t)
	}
	return timelines, nil
}

func (c *call) logQuery(req api.ModuleLogRequest) (q logQuery, err error) {
	c.detail["user"], c.entry.Path, q.zone = plain.Clip(req.User, 4*names.MaxLength), req.App, c.settings.Timezone.Location
	if q.since, q.until, err = audit.Period(api.AuditFilter{Since: req.Since, Until: req.Until}, c.now, q.zone); err != nil {
		return q, err
	}
	name, fault := names.User(req.User)
	if fault != nil {
		return q, fault.At("user")
	}
	fields := api.Fields{"UserName": name} // a module may remember somebody who has been removed
	if a := c.users.get(name); a != nil {
		fields["UserName"], fields["UserID"] = a.Name, a.ID
	}
	for key, t := range map[string]time.Time{"Since": q.since, "Until": q.until} {
		if !t.IsZero() {
			fields[key], c.detail[strings.ToLower(key)] = t.UTC().Format(time.RFC3339), t.UTC()
		}
	}
	apps := c.moduleApps()
	if req.App != "" {
		app, fault := c.moduleNamed(req.App)
		if fault != nil {
			return q, fault.At("app")
		}
		apps = []*api.App{app}
	}
	for _, app := range apps {
		q.questions = append(q.questions, c.question(module.Core(), app, module.GetLog, fields))
	}
	return q, nil
}
