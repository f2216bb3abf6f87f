package auditor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// An overviewScreen is the auditor's first screen. It counts what happened in a period.
type overviewScreen struct {
	session *session.Session
	filter  api.AuditFilter
	counts  *api.Overview
	failure error
	first   int // the first line drawn
}

// Overview shows the activity of the last 24 hours, and leads to the other audit screens.
func Overview(s *session.Session) widget.Screen {
	return &overviewScreen{session: s, filter: api.AuditFilter{Since: "24h"}}
}

func (o *overviewScreen) Title() string { return "Audit overview" }

func (o *overviewScreen) Refresh() {
	asked := o.filter
	widget.Start(o.session.Stack, task.Call(api.AuditOverview, asked), func(counts api.Overview, err error) {
		if asked == o.filter {
			o.counts, o.failure = &counts, err
		}
	})
}

func (o *overviewScreen) show(f api.AuditFilter) {
	o.filter, o.counts, o.failure = f, nil, nil
	o.Refresh()
}

func (o *overviewScreen) Bindings() []widget.Binding {
	s := o.session
	events := func(event string, outcome api.Outcome) func() {
		return func() {
			f := o.filter
			if outcome != "" {
				f.Event, f.Outcome = event, outcome
			}
			s.Open(Events(s, f))
		}
	}
	return []widget.Binding{
		widget.Bind("enter e", "events", events("", "")),
		widget.Bind("l", "failed sign-ins", events("login,session.unlock", api.OutcomeFailed)),
		widget.Bind("r", "refusals", events("", api.OutcomeDenied)),
		widget.Bind("s", "sessions", func() {
			f := o.filter
			f.Event, f.Outcome, f.Emergency = "", "", ""
			s.Open(SessionHistory(s, f))
		}),
		{Keys: "m", Help: "emergency log", Run: func() { s.Open(EmergencyLog(s)) }, Quiet: o.counts == nil || len(o.counts.Unreviewed) == 0},
		widget.Bind("p", "period", o.nextPeriod),
		widget.Bind("f", "filter", func() { s.Open(filterForm(s, o.filter, false, o.show)) }),
		widget.Bind("x", "export", func() { s.OpenWithFiles(ExportForm(s, o.filter, false)) }),
		widget.BindQuiet("down j", "scroll", func() { o.first++ }),
		widget.BindQuiet("up k", "scroll back", func() { o.first-- }),
		widget.Bind("f5 ctrl+r", "refresh", o.Refresh),
	}
}

func (o *overviewScreen) nextPeriod() {
	periods, f := []api.When{"24h", "7d", "30d", ""}, o.filter
	f.Since, f.Until = periods[(slices.Index(periods, f.Since)+1)%len(periods)], ""
	o.show(f)
}

func (o *overviewScreen) View(width, height int) widget.Picture {
	top := " " + widget.Dim.Paint(widget.Cell(filterNote(o.filter, "All records."), width-1))
	var lines []string
	switch {
	case o.failure != nil:
		lines = widget.Bad.Wrap(phrase.Error(o.failure)+" F5 tries again.", width-4)
	case o.counts == nil:
		lines = widget.Dim.Wrap("Counting…", width-4)
	default:
		lines = drawUnreviewed(o.session, o.counts.Unreviewed, min(width-4, 120))
		lines = append(lines, drawOverview(*o.counts, min(width-4, 120), min(max(height-14-len(lines), 2), 8))...)
	}
	o.first = max(min(o.first, len(lines)-height+2), 0)
	lines = append([]string{top, ""}, widget.Indent(2, lines[o.first:])...)
	return widget.Picture{Lines: widget.Map(lines[:min(len(lines), max(height, 0))], func(line string) string { return widget.Fit(line, width) })}
}

func drawOverview(o api.Overview, width, chartHeight int) []string {
	figure := func(n int, noun string, style widget.Style) string {
		if n == 0 {
			style = widget.Dim
		}
		return style.Paint(phrase.Count(n, noun))
	}
	usual := []string{figure(o.Records, "record", widget.Strong), figure(o.SignIns, "sign-in", widget.Strong), widget.Strong.Paint(phrase.Number(o.Launches) + " launch" + phrase.If(o.Launches != 1, "es"))}
	trouble := []string{figure(o.FailedSignIns, "failed sign-in", widget.Warning), figure(o.Refusals, "refusal", widget.Bad)}
	lines := []string{strings.Join(usual, "   "), strings.Join(trouble, "   "), ""}
	lines = append(append(lines, drawHours(o.ByHour, width, chartHeight)...), "")

	across := min(max(width/24, 1), 3)
	for blocks := range slices.Chunk([][]string{
		drawRanking("Most used", o.Applications, width/across-2, widget.Accent),
		drawRanking("Failed sign-ins", o.FailedNames, width/across-2, widget.Warning),
		drawRanking("Refusals", o.RefusedUsers, width/across-2, widget.Bad),
	}, across) {
		row := make([]string, len(slices.MaxFunc(blocks, func(a, b []string) int { return len(a) - len(b) })))
		for _, block := range blocks {
			for i, line := range widget.FitHeight(block, len(row)) {
				row[i] += widget.Fit(line, width/across)
			}
		}
		lines = append(append(lines, row...), "")
	}
	return lines[:len(lines)-1]
}

// drawHours draws a column for each hour of the day, in eighths of a line.
func drawHours(byHour []int, width, height int) []string {
	most, step := slices.Max(append([]int{0}, byHour...)), max(width/24, 1)
	lines := []string{widget.Strong.Paint("Activity by hour") + widget.Dim.Paint(phrase.If(most > 0, "  up to "+phrase.Count(most, "record")))}
	eighths := []rune(" ▁▂▃▄▅▆▇█")
	for row := height - 1; row >= 0; row-- {
		var line strings.Builder
		for _, n := range byHour {
			filled := (8*height*n + most - 1) / max(most, 1) // rounded up, so that one record shows
			line.WriteString(widget.Fit(strings.Repeat(string(eighths[max(min(filled-8*row, 8), 0)]), max(step-1, 1)), step))
		}
		lines = append(lines, widget.Accent.Paint(line.String()))
	}
	var axis strings.Builder
	for hour := 0; hour < 24; hour += 3 {
		axis.WriteString(widget.Fit(fmt.Sprintf("%02d", hour), 3*step))
	}
	return append(lines, widget.Dim.Paint(axis.String()))
}

func drawRanking(title string, counts []api.Count, width int, style widget.Style) []string {
	lines := []string{widget.Strong.Paint(title)}
	if len(counts) == 0 {
		return append(lines, widget.Dim.Paint("None."))
	}
	digits, bar := len(phrase.Number(counts[0].Count)), max(width/4, 1)
	for _, c := range counts {
		lines = append(lines, fmt.Sprintf("%s %*s %s", widget.Cell(c.Name, max(width-digits-bar-2, 1)), digits, phrase.Number(c.Count),
			style.Paint(strings.Repeat("▇", max(bar*c.Count/max(counts[0].Count, 1), 1)))))
	}
	return lines
}
