package programs

import (
	"fmt"
	"math"
	"os"
	"strings"
	"time"
)

// DisplaySettings is where the display looks for its settings, in its working
// folder. Like many old programs, it cannot be told another place, and it
// saves its user's preferences there, beside the password.
const DisplaySettings = "display.ini"

func display([]string) error {
	settings, err := readSettings(DisplaySettings)
	if err != nil {
		return err
	}
	percent := settings["scale"] == "percent"
	reading := func(power, capacity float64) string {
		if percent {
			return fmt.Sprintf("%4.0f %%", 100*power/capacity)
		}
		return fmt.Sprintf("%3.0f MW", power)
	}
	var trend trend
	d := recordScreen[unit]{
		title: "Real-time Display",
		db:    unitDatabase(".", settings["password"]),
		above: func(units []unit, now time.Time, width, height int) []string {
			lines := plantFigures(units, now, width, height)
			across := max(min(width, 120)-11, 10)
			capacity := ratedPower * float64(len(units))
			lines = append(lines, " "+faint(fmt.Sprintf("Output over the last %d seconds", across)))
			rows := chart(trend.last(across, units, now), capacity, min(max(height-len(lines)-len(units)-1, 2), 16))
			for i, row := range rows {
				label := "      "
				if i == 0 || 2*i == len(rows) {
					label = reading(capacity*float64(len(rows)-i)/float64(len(rows)), capacity)
				}
				lines = append(lines, "  "+faint(label+" │")+accent(row))
			}
			lines = append(lines, "")
			for _, u := range units {
				output := u.output(now)
				lines = append(lines, fmt.Sprintf("  %s  %s  %s  %s", u.Name, gauge(output/ratedPower, max(across-21, 4)), reading(output, ratedPower), u.state(now)))
			}
			return lines
		},
		actions: []action[unit]{{key: "u", label: "megawatts or percent", do: func(*change[unit]) (string, error) {
			scale := "percent"
			percent = !percent
			if !percent {
				scale = "megawatts"
			}
			saved := fmt.Appendf(nil, "password = %s\nscale = %s\n", settings["password"], scale)
			return "Saved in " + DisplaySettings + ": " + scale, os.WriteFile(DisplaySettings, saved, 0o600)
		}}},
	}
	return d.run()
}

// A trend remembers the plant's output, second by second, since the database
// has only each unit's latest ramp.
type trend struct{ seen map[int64]float64 }

func (t *trend) last(seconds int, units []unit, now time.Time) []float64 {
	kept := make(map[int64]float64, seconds)
	values := make([]float64, seconds)
	for i := range values {
		second := now.Unix() - int64(seconds-1-i)
		value, ok := t.seen[second]
		if !ok {
			value = totalOutput(units, time.Unix(second, 0))
		}
		values[i], kept[second] = value, value
	}
	t.seen = kept
	return values
}

func chart(values []float64, top float64, height int) []string {
	blocks := []rune(" ▁▂▃▄▅▆▇█")
	rows := make([]string, height)
	for i := range rows {
		var row strings.Builder
		for _, v := range values {
			eighths := int(math.Round(v/top*float64(height*8))) - (height-1-i)*8
			row.WriteRune(blocks[min(max(eighths, 0), 8)])
		}
		rows[i] = row.String()
	}
	return rows
}
