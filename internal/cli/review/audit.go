package review

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/cli/safeguards"
	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/text/plain"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

func auditCommand(e *command.Env) *cobra.Command {
	return command.Group("audit", "Search, export and prove the audit trail",
		auditExportCommand(e, "export", "Write audit records as CSV, JSON lines, xlsx or an HTML report", false),
		auditExportCommand(e, "sessions", "Write one row for each login session that began in a period", true),
		auditOverviewCommand(e),
		auditTailCommand(e),
		auditTimelineCommand(e),
		auditVerifyCommand(e),
		command.Query(e, "key", "Print the public key that checks exported files", cobra.NoArgs, api.AuditKey, command.NoRequest, func(p *console.Page, key api.PublicKey) {
			for line := range strings.Lines(key.PEM) {
				p.Line("%s", strings.TrimSpace(line))
			}
		}),
		command.Query(e, "checkpoint", "Print the signed end of the trail, to be kept elsewhere", cobra.NoArgs, api.AuditCheckpoint, command.NoRequest,
			func(p *console.Page, head api.Checkpoint) {
				text, _ := json.Marshal(head) // it was decoded from JSON
				p.Line("%s", text)
			}),
		auditArchiveCommand(e),
		auditPruneCommand(e),
		auditForwardCommand(e),
	)
}

func filterFlags(cmd *cobra.Command, f *api.AuditFilter, sessions bool) *cobra.Command {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar((*string)(&f.Since), "since", "", "from this `time` in the plant's zone, such as 2026-12-01, yesterday or 7d")
	flags.StringVar((*string)(&f.Until), "until", "", "up to this `time`; a date is included")
	flags.StringVar(&f.User, "user", "", "only what this `user` did, or was done to them, also under earlier names")
	flags.StringVar(&f.App, "app", "", "only this `application` or path, with all below it, and changes to its grants")
	flags.StringVar(&f.Station, "station", "", "only this `station` or address")
	if !sessions {
		flags.StringVar(&f.Event, "event", "", "only these `events`, such as login,launch; user covers user.add and its like")
		flags.StringVar((*string)(&f.Outcome), "outcome", "", "only this `outcome`: ok, denied or failed")
		flags.StringVar(&f.Emergency, "emergency", "", "only what was done under the emergency access with this `ID`")
	}
	flags.StringVar(&f.Session, "session", "", "only the login session with this `ID`")
	flags.StringVar(&f.Search, "search", "", "only what holds this `text` anywhere")
	return cmd
}

// sayNotes tells of names in a filter that may not find what was meant.
func sayNotes(ctx context.Context, con *console.Console, c api.Client, f api.AuditFilter) {
	if f.User+f.App+f.Station+f.Event == "" {
		return
	}
	notes, _ := api.Items(api.AuditNotes.Call(ctx, c, f)) // the command's main call reports any failure
	for _, note := range notes {
		con.Say("%s", note.Text)
	}
}

// plantZone returns the zone in which the ISM reads the dates of a filter.
func plantZone(ctx context.Context, c api.Client) *time.Location {
	s, _ := api.Whoami.Call(ctx, c, api.None{}) // the command's main call reports any failure
	return when.Zone(s.Timezone)
}

func timeIn(zone *time.Location, t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(zone).Format("2006-01-02 15:04:05 MST")
}

func auditOverviewCommand(e *command.Env) *cobra.Command {
	var f api.AuditFilter
	return filterFlags(command.SignedIn(e, "overview", "Count sign-ins, launches and refusals", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		o, err := api.AuditOverview.Call(ctx, c, f)
		if err != nil {
			return err
		}
		sayNotes(ctx, e.Console, c, f)
		zone := plantZone(ctx, c)
		return console.Show(e.Console, o, func(p *console.Page, o api.Overview) {
			ranked := func(label string, n int, most []api.Count) {
				var names []string
				for _, c := range most {
					names = append(names, fmt.Sprintf("%s (%s)", c.Name, audit.Grouped(c.Count)))
				}
				p.Row(label, audit.Grouped(n), strings.Join(names, ", "))
			}
			if len(o.Unreviewed) > 0 {
				p.Line("EMERGENCY ACCESS THAT AWAITS A REVIEW")
				safeguards.PrintEmergencies(p, o.Unreviewed)
				p.Line("See what was done with `icp audit export --emergency ID`, then `icp emergency review ID --note TEXT`.")
				p.Line("")
			}
			p.Row("Records", audit.Grouped(o.Records), strings.TrimPrefix(timeIn(zone, o.First)+" to "+timeIn(zone, o.Last), " to "))
			ranked("Sign-ins", o.SignIns, nil)
			ranked("Launches", o.Launches, o.Applications)
			ranked("Failed sign-ins", o.FailedSignIns, o.FailedNames)
			ranked("Refusals", o.Refusals, o.RefusedUsers)
		})
	}), &f, false)
}

func auditTailCommand(e *command.Env) *cobra.Command {
	var q api.AuditQuery
	var follow bool
	cmd := command.SignedIn(e, "tail", "Show the newest records, and with -f those that follow", cobra.NoArgs, func(ctx context.Context, c api.Client, _ []string) error {
		if q.Limit < 1 || q.Limit > 5000 {
			return api.Errorf(api.Invalid, "--lines must be from 1 to 5000").WithHint("For more, use `icp audit export`.")
		}
		ctx, stop := console.Interruptible(ctx)
		defer stop()
		if err := tail(ctx, e.Console, c, q, follow); ctx.Err() == nil {
			return err
		}
		return nil
	})
	cmd.Flags().IntVarP(&q.Limit, "lines", "n", 20, "begin with this `number` of records")
	cmd.Flags().BoolVarP(&follow, "follow", "f", false, "go on until interrupted, or until the login session idles out")
	return filterFlags(cmd, &q.AuditFilter, false)
}

func tail(ctx context.Context, con *console.Console, c api.Client, q api.AuditQuery, follow bool) error {
	zone := plantZone(ctx, c)
	for q.NewestFirst, q.Follow = true, true; ; {
		list, err := api.AuditList.Call(ctx, c, q)
		if err != nil {
			return err
		}
		if q.NewestFirst {
			sayNotes(ctx, con, c, q.AuditFilter)
			slices.Reverse(list.Items)
		}
		for _, r := range list.Items {
			line := fmt.Sprintf("%s  %-14s %-6s %-12s %s", timeIn(zone, r.Time), r.Event, r.Outcome, r.User, strings.TrimSpace(r.Path+"  "+audit.OneLine(r.Detail)))
			line = plain.Line(strings.TrimSpace(line))
			if con.JSON {
				line = string(audit.JSON(r))
			}
			if _, err := fmt.Fprintln(con.Stdout, line); err != nil {
				return err
			}
		}
		if !follow {
			return nil
		}
		if len(list.Items) < q.Limit {
			select {
			case <-ctx.Done():
				return nil
			case <-time.After(500 * time.Millisecond):
			}
		}
		q.NewestFirst, q.Page = false, api.Page{Cursor: list.Next, Limit: 1000}
	}
}
