package review

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/ism/api"
)

// A userTimeline keeps what is proven apart from what modules say.
type userTimeline struct {
	Records []api.Record         `json:"records"`
	Modules []api.ModuleTimeline `json:"modules"`
}

func auditTimelineCommand(e *command.Env) *cobra.Command {
	var q api.AuditQuery
	cmd := command.SignedIn(e, "timeline USER", "Show what a user did and what was done to them, with what the modules say they did there", cobra.ExactArgs(1),
		func(ctx context.Context, c api.Client, args []string) (err error) {
			var t userTimeline
			q.User = args[0]
			if q.Since == "" && q.Until == "" {
				q.Since = "7d"
			}
			if t.Modules, err = api.Items(api.ModuleLog.Call(ctx, c, api.ModuleLogRequest{User: q.User, Since: q.Since, Until: q.Until})); err != nil {
				return err
			}
			if t.Records, err = command.EveryPage(ctx, c, api.AuditList, &q, &q.Page); err != nil {
				return err
			}
			sayNotes(ctx, e.Console, c, q.AuditFilter)
			zone := plantZone(ctx, c)
			return console.Show(e.Console, t, func(p *console.Page, t userTimeline) {
				for _, r := range audit.WithModules(t.Records, q.User, t.Modules) {
					what := strings.TrimSpace(r.Path + "  " + audit.OneLine(r.Detail))
					if !r.Occurred.IsZero() {
						what = "(occurred " + timeIn(zone, r.Occurred) + ") " + what
					}
					p.Row(timeIn(zone, r.Time), r.Event, string(r.Outcome), r.User, what)
				}
			})
		})
	cmd.Long = "Show a user's audit records, oldest first. Lines of \"" + audit.ModuleSays + "\" are a module's own word:\n" +
		"they are fetched from it now, are not in the audit trail, and no signature covers them."
	cmd.Flags().StringVar((*string)(&q.Since), "since", "", "from this `time` in the plant's zone, such as 2026-12-01 (default, without --until: 7d)")
	cmd.Flags().StringVar((*string)(&q.Until), "until", "", "up to this `time`; a date is included")
	return cmd
}
