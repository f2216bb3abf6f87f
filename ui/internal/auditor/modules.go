package auditor

import (
	"context"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// withModuleRecords adds to a login session's records what the modules say its user did meanwhile.
func withModuleRecords(s *session.Session, user string, load task.Task[[]api.Record]) task.Task[[]api.Record] {
	if !s.Info.HasModules {
		return load
	}
	return func(ctx context.Context, c api.Client) ([]api.Record, error) {
		records, err := load(ctx, c)
		if err != nil || len(records) == 0 {
			return records, err
		}
		at := func(t time.Time) api.When { return api.When(t.Format(time.RFC3339)) }
		req := api.ModuleLogRequest{User: user, Since: at(records[0].Time)}
		for _, r := range records {
			if r.Event == api.Logout.Name || req.Until != "" { // a program may outlast its session
				req.Until = at(r.Time.Add(time.Second))
			}
		}
		timelines, err := api.Items(api.ModuleLog.Call(ctx, c, req))
		if err != nil {
			timelines = []api.ModuleTimeline{{Unavailable: err.Error()}} // the trail's own records are still worth showing
		}
		return audit.WithModules(records, user, timelines), nil
	}
}

func describeModuleRecord(s *session.Session, r api.Record) []widget.Block {
	blocks := []widget.Block{widget.Heading(r.Event + ": " + r.Path), widget.Note("From the module itself. It is not in the audit trail, and no signature covers it."), {}}
	for _, line := range audit.Details(r.Detail) {
		blocks = append(blocks, widget.Paragraph(line))
	}
	return append(blocks, widget.Block{}, widget.Labelled("Time", s.FormatSeconds(r.Time)))
}
