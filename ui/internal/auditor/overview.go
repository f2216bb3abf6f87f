package ui

import (
	"fmt"
	"slices"
	"strings"

	"github.com/icp/icp/ism/api"
)

// An overview is the auditor's first screen: what happened lately, and the way to the rest.
type overview struct {
	seat    *seat
	filter  api.AuditFilter
	counts  *api.Overview
	failure error
	first   int // the first line drawn
}

func newOverview(s *seat) *overview { return &overview{seat: s, filter: api.AuditFilter{Since: "24h"}} }

func (o *overview) title() string { return "Audit overview" }

func (o *overview) refresh() {
	asked := o.filter
	start(o.seat, ask(api.AuditOverview, asked), func(counts api.Overview, err error) {
		if asked == o.filter {
			o.counts, o.failure = &counts, err
		}
	})
}

func (o *overview) show(f api.AuditFilter) {
	o.filter, o.counts, o.failure = f, nil, nil
	o.refresh()
}

func (o *overview) bindings() []binding {
	s := o.seat
	events := func(event string, outcome api.Outcome) func() {
		return func() {
			f := o.filter
			if outcome != "" {
				f.Event, f.Outcome = event, outcome
			}
			s.open(eventsList(s, f))
		}
	}
	return []binding{
		bind("enter e", "events", events("", "")),
		bind("l", "failed sign-ins", events("login,session.unlock", api.OutcomeFailed)),
		bind("r", "refusals", events("", api.OutcomeDenied)),
		bind("s", "sessions", func() {
			f := o.filter
			f.Event, f.Outcome, f.Emergency = "", "", ""
			s.open(sessionHistory(s, f))
		}),
		{keys: "m", help: "emergency log", run: func() { s.open(emergenciesList(s)) }, quiet: o.counts == nil || len(o.counts.Unreviewed) == 0},
		bind("p", "period", o.nextPeriod),
		bind("f", "filter", func() { s.open(filterForm(s, o.filter, false, o.show)) }),
		bind("x", "export", func() { s.openWithFiles(exportForm(s, o.filter, false)) }),
		quietly("down j", "scroll", func() { o.first++ }),
		quietly("up k", "scroll back", func() { o.first-- }),
		bind("f5 ctrl+r", "refresh", o.refresh),
	}
}

func (o *overview) nextPeriod() {
	periods, f := []api.When{"24h", "7d", "30d", ""}, o.filter
	f.Since, f.Until = periods[(slices.Index(periods, f.Since)+1)%len(periods)], ""
	o.show(f)
}

func (o *overview) view(width, height int) picture {
	top := " " + dim.paint(cell(filterNote(o.filter, "All records."), width-1))
	var lines []string
	switch {
	case o.failure != nil:
		lines = bad.wrap(explain(o.failure)+" F5 tries again.", width-4)
	case o.counts == nil:
		lines = dim.wrap("Counting…", width-4)
	default:
		lines = drawUnreviewed(o.seat, o.counts.Unreviewed, min(width-4, 120))
		lines = append(lines, drawOverview(*o.counts, min(width-4, 120), min(max(height-14-len(lines), 2), 8))...)
	}
	o.first = max(min(o.first, len(lines)-height+2), 0)
	lines = append([]string{top, ""}, indent(2, lines[o.first:])...)
	return picture{lines: each(lines[:min(len(lines), max(height, 0))], func(line string) string { return fit(line, width) })}
}

func drawOverview(o api.Overview, width, chartHeight int) []string {
	figure := func(n int, noun string, t tone) string {
		if n == 0 {
			t = dim
		}
		return t.paint(count(n, noun))
	}
	usual := []string{figure(o.Records, "record", strong), figure(o.SignIns, "sign-in", strong), strong.paint(number(o.Launches) + " launch" + only(o.Launches != 1, "es"))}
	trouble := []string{figure(o.FailedSignIns, "failed sign-in", warning), figure(o.Refusals, "refusal", bad)}
	lines := []string{strings.Join(usual, "   "), strings.Join(trouble, "   "), ""}
	lines = append(append(lines, drawHours(o.ByHour, width, chartHeight)...), "")

	across := min(max(width/24, 1), 3)
	for blocks := range slices.Chunk([][]string{
		drawRanking("Most used", o.Applications, width/across-2, accent),
		drawRanking("Failed sign-ins", o.FailedNames, width/across-2, warning),
		drawRanking("Refusals", o.RefusedUsers, width/across-2, bad),
	}, across) {
		row := make([]string, len(slices.MaxFunc(blocks, func(a, b []string) int { return len(a) - len(b) })))
		for _, block := range blocks {
			for i, line := range exactly(block, len(row)) {
				row[i] += fit(line, width/across)
			}
		}
		lines = append(append(lines, row...), "")
	}
	return lines[:len(lines)-1]
}

// drawHours draws a column for each hour of the day, in eighths of a line.
func drawHours(byHour []int, width, height int) []string {
	most, step := slices.Max(append([]int{0}, byHour...)), max(width/24, 1)
	lines := []string{strong.paint("Activity by hour") + dim.paint(only(most > 0, "  up to "+count(most, "record")))}
	eighths := []rune(" ▁▂▃▄▅▆▇█")
	for row := height - 1; row >= 0; row-- {
		var line strings.Builder
		for _, n := range byHour {
			filled := (8*height*n + most - 1) / max(most, 1) // rounded up, so that one record shows
			line.WriteString(fit(strings.Repeat(string(eighths[max(min(filled-8*row, 8), 0)]), max(step-1, 1)), step))
		}
		lines = append(lines, accent.paint(line.String()))
	}
	var axis strings.Builder
	for hour := 0; hour < 24; hour += 3 {
		axis.WriteString(fit(fmt.Sprintf("%02d", hour), 3*step))
	}
	return append(lines, dim.paint(axis.String()))
}

func drawRanking(title string, counts []api.Count, width int, t tone) []string {
	lines := []string{strong.paint(title)}
	if len(counts) == 0 {
		return append(lines, dim.paint("None."))
	}
	digits, bar := len(number(counts[0].Count)), max(width/4, 1)
	for _, c := range counts {
		lines = append(lines, fmt.Sprintf("%s %*s %s", cell(c.Name, max(width-digits-bar-2, 1)), digits, number(c.Count),
			t.paint(strings.Repeat("▇", max(bar*c.Count/max(counts[0].Count, 1), 1)))))
	}
	return lines
}
