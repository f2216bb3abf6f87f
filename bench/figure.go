package main

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// A figure is one row of the table.
type figure struct {
	title  string
	metric string // a key of results
	beside []other
	goal   goal
}

// An other is a peer or a floor from the same run.
type other struct{ name, metric string }

// A goal bounds a figure or, if relative, its ratio to the first beside it.
type goal struct {
	bound             float64 // zero for no goal
	atLeast, relative bool
}

func under(bound float64) goal        { return goal{bound: bound} }
func atMostTimes(ratio float64) goal  { return goal{bound: ratio, relative: true} }
func atLeastTimes(ratio float64) goal { return goal{bound: ratio, relative: true, atLeast: true} }

func (f figure) row(measured results) string {
	var beside []string
	for _, o := range f.beside {
		beside = append(beside, o.name+" "+measured.text(o.metric))
	}
	return strings.Join([]string{f.title, measured.text(f.metric), strings.Join(beside, "; "), f.verdict(measured)}, "\t")
}

func (f figure) verdict(measured results) string {
	value, found := measured[f.metric]
	g, text := f.goal, "under "+quantity(f.goal.bound, f.metric)
	if g.relative {
		base := measured[f.beside[0].metric]
		value, found = value/base, found && base > 0
		text = fmt.Sprintf("%.3g× %s, %s %g×", value, f.beside[0].name, map[bool]string{false: "at most", true: "at least"}[g.atLeast], g.bound)
	}
	switch {
	case g.bound == 0 || !found:
		return ""
	case g.atLeast && value >= g.bound, !g.atLeast && value <= g.bound:
		return "met: " + text
	}
	return "MISSED: " + text
}

func (r results) text(metric string) string {
	value, found := r[metric]
	if !found {
		return "not measured"
	}
	return quantity(value, metric)
}

// quantity shows a value to about three digits, in the unit that its metric ends with.
func quantity(value float64, metric string) string {
	unit, digits := metric[strings.LastIndexAny(metric, " -")+1:], 3
	if unit == "MiB" && value >= 1000 {
		digits = 4
	}
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64) // it was just written
	switch {
	case unit == "ns/op":
		return time.Duration(value).String()
	case strings.HasSuffix(unit, "/s"):
		unit = "a second"
	}
	return strconv.FormatFloat(value, 'f', -1, 64) + " " + unit
}
