package programs

import (
	"fmt"
	"slices"
	"strconv"
	"time"
)

// A post is a job at the plant, and the shift of whoever holds it.
type post struct {
	Badge, Job, Department, Shift, Phone string
	OnLeave                              bool
}

func staffDatabase(dir, password string) database[post] {
	return newDatabase[post](dir, "hr.db", password)
}

func firstStaff() []post {
	return []post{
		{"E-1001", "Plant manager", "Management", "Day", "100", false},
		{"E-1014", "Shift lead", "Operations", "Day", "210", false},
		{"E-1015", "Shift lead", "Operations", "Night", "210", false},
		{"E-1022", "Unit operator", "Operations", "Day", "214", false},
		{"E-1023", "Unit operator", "Operations", "Evening", "214", true},
		{"E-1027", "Unit operator", "Operations", "Night", "214", false},
		{"E-1031", "Turbine fitter", "Maintenance", "Day", "305", false},
		{"E-1036", "Protection engineer", "Maintenance", "Evening", "312", false},
		{"E-1040", "Hydrologist", "Dam safety", "Day", "420", true},
		{"E-1052", "Accountant", "Finance", "Day", "150", false},
	}
}

// humanResources is told where its settings are: hr --config FILE [roster].
func humanResources(args []string) error {
	if len(args) < 2 || args[0] != "--config" {
		return unconfigured("no --config FILE was given")
	}
	settings, err := readSettings(args[1])
	if err != nil {
		return err
	}
	d := recordScreen[post]{
		title: "Human Resources · Staff directory",
		db:    staffDatabase(".", settings["password"]),
		above: func(staff []post, _ time.Time, width, _ int) []string {
			on := func(shift string) figure {
				return figure{shift + " shift", strconv.Itoa(count(staff, func(p post) bool { return p.Shift == shift && !p.OnLeave }))}
			}
			return cards(width, on("Day"), on("Evening"), on("Night"),
				figure{"On leave", strconv.Itoa(count(staff, func(p post) bool { return p.OnLeave }))})
		},
		columns: []column{{"Badge", 6, false}, {"Job", 0, false}, {"Department", 12, false}, {"Shift", 8, false}, {"Phone", 5, true}, {"Status", 10, false}},
		row: func(p post, _ time.Time) []string {
			status := good("● on duty")
			if p.OnLeave {
				status = warn("○ on leave")
			}
			return []string{p.Badge, p.Job, p.Department, p.Shift, p.Phone, status}
		},
	}
	if slices.Contains(args[2:], "roster") {
		d.title = "Human Resources · Shift roster"
		d.actions = []action[post]{{key: "s", label: "next shift", do: moveShift}, {key: "l", label: "leave or return", do: toggleLeave}}
	}
	return d.run()
}

func moveShift(c *change[post]) (string, error) {
	shifts := []string{"Day", "Evening", "Night"}
	c.record.Shift = shifts[(slices.Index(shifts, c.record.Shift)+1)%len(shifts)]
	return fmt.Sprintf("%s moves to the %s shift", c.record.Badge, c.record.Shift), nil
}

func toggleLeave(c *change[post]) (string, error) {
	c.record.OnLeave = !c.record.OnLeave
	if c.record.OnLeave {
		return c.record.Badge + " is on leave", nil
	}
	return c.record.Badge + " is back on duty", nil
}
