package programs

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// The simulated plant. Power is in megawatts.
const (
	ratedPower   = 150.0
	minimumPower = 60.0 // below it a turbine runs rough
	rampRate     = 10.0 // a second
	head         = 96.0 // metres
	efficiency   = 0.92
)

// A unit is a turbine and generator, ramping from one output to its setpoint.
type unit struct {
	Name           string
	From, Setpoint float64
	Since          time.Time
	By             string
}

func unitDatabase(dir, password string) database[unit] {
	return newDatabase[unit](dir, "generation.db", password)
}

func firstUnits(now time.Time) []unit {
	return []unit{
		{"Unit 1", 140, 140, now, "dispatch"},
		{"Unit 2", 70, 120, now.Add(-15 * time.Second), "dispatch"},
		{"Unit 3", 0, 110, now.Add(-40 * time.Second), "dispatch"},
		{"Unit 4", 0, 0, now, "dispatch"},
	}
}

func (u unit) output(at time.Time) float64 {
	moved := min(max(at.Sub(u.Since).Seconds(), 0)*rampRate, math.Abs(u.Setpoint-u.From))
	return u.From + math.Copysign(moved, u.Setpoint-u.From)
}

func (u unit) state(at time.Time) string {
	switch output := u.output(at); {
	case output < u.Setpoint:
		return warn("▲ loading")
	case output > u.Setpoint:
		return warn("▼ unloading")
	case output == 0:
		return faint("○ stopped")
	}
	return good("● on line")
}

func totalOutput(units []unit, at time.Time) (total float64) {
	for _, u := range units {
		total += u.output(at)
	}
	return total
}

func plantFigures(units []unit, now time.Time, width, _ int) []string {
	total := totalOutput(units, now)
	running := count(units, func(u unit) bool { return u.output(now) > 0 })
	return cards(width,
		figure{"Output", fmt.Sprintf("%.0f MW", total)},
		figure{"Units running", fmt.Sprintf("%d of %d", running, len(units))},
		figure{"Spinning spare", fmt.Sprintf("%.0f MW", float64(running)*ratedPower-total)},
		figure{"Turbine flow", fmt.Sprintf("%.0f m³/s", total*1000/(9.81*head*efficiency))},
	)
}

// generation takes its password from the environment: generation [dispatch|shutdown].
func generation(args []string) error {
	password, err := environmentPassword()
	if err != nil {
		return err
	}
	d := recordScreen[unit]{
		title: "Power Generation · Unit status",
		db:    unitDatabase(".", password),
		above: plantFigures,
		columns: []column{
			{"Unit", 6, false}, {"State", 11, false}, {"Load", 20, false}, {"Output", 6, true}, {"Setpoint", 8, true}, {"Set by", 0, false},
		},
		row: func(u unit, now time.Time) []string {
			output := u.output(now)
			return []string{u.Name, u.state(now), gauge(output/ratedPower, 20), fmt.Sprintf("%.0f MW", output), fmt.Sprintf("%.0f MW", u.Setpoint), u.By}
		},
	}
	if slices.Contains(args, "dispatch") {
		d.title = "Power Generation · Dispatch"
		d.actions = []action[unit]{
			{key: "s", label: "start or stop", do: startOrStop},
			{key: "+", label: "raise", do: adjust(10)},
			{key: "-", label: "lower", do: adjust(-10)},
		}
	}
	if slices.Contains(args, "shutdown") {
		d.title, d.actions = "Power Generation · Shutdown", []action[unit]{{key: "x", label: "stop every unit", do: stopAll}}
	}
	return d.run()
}

func stopAll(c *change[unit]) (string, error) {
	for i := range c.records {
		c.record = &c.records[i]
		setOutput(c, 0)
	}
	return "Every unit is stopping", nil
}

func setOutput(c *change[unit], setpoint float64) {
	*c.record = unit{c.record.Name, c.record.output(c.now), setpoint, c.now, c.user}
}

func startOrStop(c *change[unit]) (string, error) {
	if c.record.Setpoint > 0 {
		setOutput(c, 0)
		return c.record.Name + " is stopping", nil
	}
	setOutput(c, minimumPower)
	return c.record.Name + " is starting", nil
}

func adjust(by float64) func(*change[unit]) (string, error) {
	return func(c *change[unit]) (string, error) {
		setpoint := c.record.Setpoint + by
		if c.record.Setpoint == 0 {
			return "", fmt.Errorf("%s is stopped: start it first", c.record.Name)
		}
		if setpoint < minimumPower || setpoint > ratedPower {
			return "", fmt.Errorf("%s runs between %.0f and %.0f MW", c.record.Name, minimumPower, ratedPower)
		}
		setOutput(c, setpoint)
		return fmt.Sprintf("%s is set to %.0f MW", c.record.Name, setpoint), nil
	}
}
