package ism

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/placeholder"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

func (c *call) upkeep(req api.UpkeepRequest) (api.UpkeepReport, error) {
	report := api.UpkeepReport{
		Now: c.now.UTC(), LastBackup: decode[api.SavedBackup](c.records, c.read(lastBackupKey)),
		KeyVersion: c.vault.Version(), Rotating: c.vault.Rotating(),
		Programs: []api.NeededProgram{}, MissingValues: []api.ConfigRef{},
	}
	report.RequireStation = c.settings.RequireStation
	for _, st := range c.stationsByName() {
		if st.Enrolment != "" && st.Revoked.IsZero() {
			report.Stations = append(report.Stations, st.describe(c.now, nil))
		}
	}
	for _, e := range c.emergencies(emergencyTable) {
		if e.How != "" {
			report.Unreviewed = append(report.Unreviewed, e.ID)
		}
	}
	for a := range accountTable.all(c.records) {
		if isWorkingAdmin(a, c.policy.Subject(&a.User, c.now)) {
			if report.Administrators++; report.Administrators == 2 {
				break
			}
		}
	}
	for _, app := range slices.SortedFunc(appTable.all(c.records), func(a, b *api.App) int { return cmp.Compare(a.Order, b.Order) }) {
		if root := c.policy.Node(app.Name); root != nil {
			programs, _ := needsOf(root, req.System)
			report.Programs = append(report.Programs, programs...)
			for _, name := range c.shelfOf(app).missing(root, everySystem...) {
				report.MissingValues = append(report.MissingValues, api.ConfigRef{App: app.Name, Name: name})
			}
		}
	}
	return report, nil
}

// needsOf lists the programs and stored values that an application's launches use on a system.
func needsOf(root *policy.Node, system string) (programs []api.NeededProgram, values []string) {
	need := func(name string) {
		if name != "" && !names.Has(values, name) {
			values = append(values, name)
		}
	}
	needAll := func(texts ...string) {
		refs, _ := placeholder.Refs(strings.Join(texts, " ")) // checked when the application was stored
		for _, ref := range refs {
			need(ref.Name)
		}
	}
	needAll(append(slices.Sorted(maps.Values(root.App.Headers)), root.App.BasicAuth)...)
	for _, n := range root.Subtree() {
		p := n.Program(system)
		if !n.Launchable() || len(p.Command) == 0 {
			continue
		}
		// What a placeholder names is not known before the launch.
		program := api.NeededProgram{App: n.App.Name, Program: p.Command[0], Dir: p.Dir, SearchPath: p.Env["PATH"]}
		if !strings.Contains(program.Program+program.Dir+program.SearchPath, "{{") && !slices.Contains(programs, program) {
			programs = append(programs, program)
		}
		needAll(slices.Concat(p.Command, slices.Sorted(maps.Values(p.Env)), []string{p.Dir, n.App.Stdin})...)
		for _, name := range slices.Sorted(maps.Keys(p.Paths)) {
			need(name)
		}
	}
	return programs, values
}
