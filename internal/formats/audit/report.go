package audit

import (
	"bytes"
	"cmp"
	_ "embed" // the style sheet
	"fmt"
	"html"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/icp/icp/ism/api"
)

//go:embed report.css
var reportStyle string

// A report counts every row, but lists no more than a browser can lay out.
const (
	reportRows  = 20_000
	reportBytes = 16 << 20
	reportCell  = 2000
)

// A report is one HTML page with no script and nothing to fetch. It holds its
// rows back, since the charts come before them.
type report struct {
	Heading
	tally          *Tally
	users, endings counter // of sessions
	rows           bytes.Buffer
	listed         int
}

func newReport(h Heading) *report { return &report{Heading: h, tally: NewTally(h.Zone)} }

// escaped is the only way by which users' text enters the page.
func escaped(text string) string { return html.EscapeString(clipped(text, reportCell)) }

func (p *report) clock(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(p.Zone).Format(time.DateTime)
}

func (p *report) full() bool { return p.listed == reportRows || p.rows.Len() > reportBytes }

func (p *report) record(r *api.Record) {
	p.tally.Add(r)
	if !p.full() {
		p.row(r.Outcome != api.OutcomeOK, strconv.FormatUint(r.Seq, 10), p.clock(r.Time), r.Event, string(r.Outcome), r.User,
			place(r.Station, r.IP), r.Path, OneLine([]byte(detailCell(r))))
	}
}

func (p *report) session(s *api.SessionSummary) {
	p.tally.at(s.Login)
	p.users.add(s.User, 1)
	p.endings.add(s.Ended, 1)
	var apps []string
	for _, path := range s.Applications {
		apps = listed(apps, appOf(path))
	}
	for _, app := range apps {
		p.tally.apps.add(app, 1)
	}
	if !p.full() {
		p.row(s.Ended == "lost", s.User, p.clock(s.Login), p.clock(s.Logout), s.Ended, place(s.Station, s.IP),
			strings.Join(s.Applications, ", "), strings.Join(s.Objects, ", "))
	}
}

func place(station, ip string) string { return strings.TrimSpace(station + " " + ip) }

func (p *report) row(bad bool, texts ...string) {
	p.listed++
	p.rows.WriteString("<tr" + class(bad) + ">")
	for _, text := range texts {
		p.rows.WriteString("<td>" + escaped(text) + "</td>")
	}
	p.rows.WriteString("</tr>\n")
}

func class(bad bool) string {
	if bad {
		return ` class="bad"`
	}
	return ""
}

// A layout is what differs between the two kinds of report.
type layout struct {
	title, rows string
	figures     []figure
	rankings    []ranking
	columns     []column // their widths are per cent
}

type figure struct {
	label string
	count int
	bad   bool
}

func (p *report) layout(o api.Overview) layout {
	if p.Content == Sessions {
		open, lost := p.endings[StillOpen], p.endings["lost"]
		return layout{
			title: "Login sessions", rows: "Sessions",
			figures: []figure{
				{"Sessions", o.Records, false}, {"Users", len(p.users), false},
				{"Still open", *cmp.Or(open, new(int)), false}, {"Lost", *cmp.Or(lost, new(int)), true},
			},
			rankings: []ranking{
				{"Most used applications", o.Applications, false}, {"Sessions by user", p.users.top(), false}, {"How they ended", p.endings.top(), false},
			},
			columns: []column{{"User", 11}, {"Signed in", 13}, {"Signed out", 13}, {"Ended", 9}, {"Where", 14}, {"Applications", 22}, {"Objects", 18}},
		}
	}
	return layout{
		title: "Audit report", rows: "Records",
		figures: []figure{
			{"Records", o.Records, false}, {"Sign-ins", o.SignIns, false}, {"Launches", o.Launches, false},
			{"Failed sign-ins", o.FailedSignIns, true}, {"Refusals", o.Refusals, true},
		},
		rankings: []ranking{
			{"Most used applications", o.Applications, false}, {"Failed sign-ins by name", o.FailedNames, true}, {"Refusals by user", o.RefusedUsers, true},
		},
		columns: []column{{"No.", 6}, {"Time", 13}, {"Event", 10}, {"Outcome", 7}, {"User", 10}, {"Where", 14}, {"Path", 14}, {"Detail", 26}},
	}
}

func (p *report) write(w io.Writer) {
	o := p.tally.Overview()
	l, period := p.layout(o), "none"
	if o.Records > 0 {
		period = p.clock(o.First) + " to " + p.clock(o.Last)
	}
	fmt.Fprintf(w, `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>%s</title>
<style>
%s</style>
</head>
<body>
<h1>%[1]s</h1>
<dl><dt>Period</dt><dd>%[3]s</dd><dt>Filter</dt><dd>%s</dd><dt>Time zone</dt><dd>%s</dd><dt>Made</dt><dd>%s by %s</dd></dl>
`, l.title, reportStyle, period, escaped(cmp.Or(p.Filter, "none")),
		escaped(p.Zone.String()+p.Made.In(p.Zone).Format(" (UTC-07:00)")), p.clock(p.Made), escaped(p.By))
	p.writeUnreviewed(w)
	fmt.Fprint(w, `<div class="figures">`)
	for _, f := range l.figures {
		fmt.Fprintf(w, "<p%s><b>%s</b>%s</p>", class(f.bad && f.count > 0), Grouped(f.count), f.label)
	}
	fmt.Fprint(w, "</div>\n", `<div class="charts">`)
	drawColumns(w, l.rows+" by hour of the day", hours(o.ByHour), 3)
	unit, days := calendar(o.ByDay, 62)
	drawColumns(w, l.rows+" by "+unit, days, (len(days)+4)/5)
	fmt.Fprint(w, "</div>\n", `<div class="charts">`)
	for _, r := range l.rankings {
		r.draw(w)
	}
	fmt.Fprintf(w, "</div>\n<h2>%s</h2>\n", l.rows)
	if p.listed < o.Records {
		fmt.Fprintf(w, `<p class="notice">Only the first %s of %s are listed; the figures above count them all. `+
			"For the rest, narrow the filter or export another format.</p>\n", Grouped(p.listed), Grouped(o.Records))
	}
	fmt.Fprint(w, `<table class="rows"><thead><tr>`)
	for _, c := range l.columns {
		fmt.Fprintf(w, `<th style="width:%d%%">%s</th>`, c.width, c.name)
	}
	fmt.Fprintf(w, "</tr></thead><tbody>\n%s</tbody></table>\n<footer>To prove this file, keep its .sig beside it and run "+
		"<code>icp audit verify --file FILE --key KEYFILE</code> with the key %s.</footer>\n</body>\n</html>\n", p.rows.Bytes(), escaped(p.Key))
}

// Grouped writes a count with commas between its thousands.
func Grouped[N int | uint64](n N) string {
	digits := fmt.Sprint(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}
