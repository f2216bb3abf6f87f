package modules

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
	"github.com/icp/icp/ism/internal/gate"
)

// A logQuery is an auditor's request, resolved.
type logQuery struct {
	questions    []question
	since, until time.Time
	zone         *time.Location
}

// log is recorded before any module is asked.
func (sub *Subject) log(c *gate.Call, req api.ModuleLogRequest) ([]api.ModuleTimeline, error) {
	var q logQuery
	err := c.Update(func(w *gate.Write) (err error) {
		q, err = sub.resolveLogQuery(w.Read, req)
		if len(q.questions) == 0 { // in a plant without modules, nothing is shown
			sub.waiver.SkipRecord(w)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	timelines := []api.ModuleTimeline{}
	for i, a := range askAll(c.Context(), q.questions) {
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

func (sub *Subject) resolveLogQuery(r *gate.Read, req api.ModuleLogRequest) (q logQuery, err error) {
	r.Detail["user"], r.Entry.Path, q.zone = plain.Clip(req.User, 4*names.MaxLength), req.App, r.Settings.Timezone.Location
	if q.since, q.until, err = audit.Period(api.AuditFilter{Since: req.Since, Until: req.Until}, r.Now, q.zone); err != nil {
		return q, err
	}
	name, fault := names.User(req.User)
	if fault != nil {
		return q, fault.At("user")
	}
	fields := api.Fields{"UserName": name} // a module may remember somebody who has been removed
	if a := r.Users.Get(name); a != nil {
		fields["UserName"], fields["UserID"] = a.Name, a.ID
	}
	for key, t := range map[string]time.Time{"Since": q.since, "Until": q.until} {
		if !t.IsZero() {
			fields[key], r.Detail[strings.ToLower(key)] = t.UTC().Format(time.RFC3339), t.UTC()
		}
	}
	apps := moduleApps(r)
	if req.App != "" {
		app, fault := moduleNamed(r, req.App)
		if fault != nil {
			return q, fault.At("app")
		}
		apps = []*api.App{app}
	}
	for _, app := range apps {
		q.questions = append(q.questions, sub.newQuestion(r, module.Core(), app, module.GetLog, fields))
	}
	return q, nil
}
