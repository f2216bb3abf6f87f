package audit

import (
	"fmt"
	"io"
	"time"

	"github.com/icp/icp/ism/api"
)

// The report's charts are SVG, which prints where a CSS background would not.

func hours(byHour []int) []api.Count {
	counts := make([]api.Count, len(byHour))
	for hour, n := range byHour {
		counts[hour] = api.Count{Name: fmt.Sprintf("%02d:00", hour), Count: n}
	}
	return counts
}

// calendar fills in the quiet days of an overview, and gathers the days into
// months or years if there would be more than most.
func calendar(byDay []api.Count, most int) (unit string, counts []api.Count) {
	if len(byDay) == 0 {
		return "day", nil
	}
	first, _ := time.Parse(time.DateOnly, byDay[0].Name)
	last, _ := time.Parse(time.DateOnly, byDay[len(byDay)-1].Name)
	unit, layout, step := "day", time.DateOnly, [3]int{0, 0, 1}
	switch days := int(last.Sub(first).Hours()/24) + 1; {
	case days > 30*most:
		unit, layout, step = "year", "2006", [3]int{1, 0, 0}
	case days > most:
		unit, layout, step = "month", "2006-01", [3]int{0, 1, 0}
	}
	sums := map[string]int{}
	for _, day := range byDay {
		sums[day.Name[:min(len(layout), len(day.Name))]] += day.Count
	}
	for t, _ := time.Parse(layout, first.Format(layout)); !t.After(last); t = t.AddDate(step[0], step[1], step[2]) {
		counts = append(counts, api.Count{Name: t.Format(layout), Count: sums[t.Format(layout)]})
	}
	return unit, counts
}

func largest(counts []api.Count) int {
	most := 1
	for _, c := range counts {
		most = max(most, c.Count)
	}
	return most
}

// drawColumns draws a column for each count, and labels one in every so many.
func drawColumns(w io.Writer, title string, counts []api.Count, every int) {
	const left, top, width, height = 56.0, 10.0, 480.0, 120.0
	most := largest(counts)
	fmt.Fprintf(w, `<section><h2>%s</h2><svg viewBox="0 0 570 152" role="img" aria-label="%[1]s">`, title)
	for _, n := range []int{0, most / 2, most} {
		y := top + height - height*float64(n)/float64(most)
		fmt.Fprintf(w, `<line x1="%g" x2="%g" y1="%.1f" y2="%.1[3]f"/><text x="%g" y="%.1f" text-anchor="end">%s</text>`, left, left+width, y, left-6, y+4, Grouped(n))
	}
	step := width / float64(max(len(counts), 5))
	for i, c := range counts {
		x, h := left+step*float64(i), height*float64(c.Count)/float64(most)
		if c.Count > 0 {
			h = max(h, 1)
			fmt.Fprintf(w, `<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f"><title>%s: %s</title></rect>`, x+step*0.1, top+height-h, step*0.8, h, c.Name, Grouped(c.Count))
		}
		if i%every == 0 {
			fmt.Fprintf(w, `<text x="%.1f" y="%g" text-anchor="middle">%s</text>`, x+step/2, top+height+16, c.Name)
		}
	}
	fmt.Fprint(w, "</svg></section>\n")
}

// A ranking is drawn as a bar beside each name.
type ranking struct {
	title  string
	counts []api.Count
	bad    bool
}

func (r ranking) draw(w io.Writer) {
	fmt.Fprintf(w, "<section><h2>%s</h2>", r.title)
	if len(r.counts) == 0 {
		fmt.Fprint(w, `<p class="none">None.</p></section>`, "\n")
		return
	}
	fmt.Fprint(w, `<table class="ranking">`)
	for _, c := range r.counts {
		fmt.Fprintf(w, `<tr><td>%s</td><td>%s</td><td%s><svg aria-hidden="true"><rect width="%.1f%%" height="100%%"/></svg></td></tr>`,
			escaped(c.Name), Grouped(c.Count), class(r.bad), max(100*float64(c.Count)/float64(largest(r.counts)), 1))
	}
	fmt.Fprint(w, "</table></section>\n")
}
