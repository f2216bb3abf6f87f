package secrets

import (
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/placeholder"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// Needs lists the programs and stored values that an application's launches use on a system.
func Needs(root *policy.Node, system string) (programs []api.NeededProgram, values []string) {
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

// Missing lists the values that launches of root would need on some system, and not find.
func (index *Index) Missing(root *policy.Node) (missing []string) {
	for _, system := range []string{"linux", "windows", "darwin"} {
		_, needed := Needs(root, system)
		for _, name := range needed {
			if index.Value(name) == nil && !names.Has(missing, name) {
				missing = append(missing, name)
			}
		}
	}
	return missing
}
