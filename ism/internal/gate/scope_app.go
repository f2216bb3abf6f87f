package gate

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/icp/icp/internal/policy"
	"github.com/icp/icp/internal/policy/placeholder"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/fields"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/sealed"
)

func (t scopeCheck) app(e *Edit[api.App]) *api.Error {
	if e.follows {
		return nil
	}
	before, name := nilsafe.Value(e.Before), cmp.Or(e.After, e.Before).Name
	if err := t.needs(policy.Apps, api.Say("action.change_app", "changing the application %s", name)); err != nil || e.After == nil {
		return err
	}
	if !slices.Equal(before.Admins, e.After.Admins) {
		if err := t.needs(policy.Roles|policy.Config, api.Say("action.choose_admins", "choosing the admins of %s", name)); err != nil {
			return err.At("admins")
		}
	}
	if t.caller.Scope.Rights.Has(policy.Config) {
		return nil
	}
	if definesTheSameProgram(&before, e.After) && (e.Before == nil || t.offersTheSame(t.policy.Node(before.Name), t.next.Node(name))) {
		return nil
	}
	return t.needs(policy.Config, api.Say("action.change_command", "changing what %s runs, which could expose its stored values,", name)).
		Advise(api.Say("hint.what_runs", "That includes its mode, and adding, renaming, moving, hiding or removing a function that has a command line of its own."))
}

// definesTheSameProgram compares all but the fields that are known to be harmless, so that a field added later
// needs icp/config until somebody decides otherwise. A new function must set no other field.
func definesTheSameProgram(before, after *api.App) bool {
	running := func(a api.App) api.App {
		a.Identity, a.Name, a.Order, a.Title, a.Titles, a.Description = api.Identity{}, "", 0, "", nil, ""
		a.Essential, a.Rule, a.Params, a.Admins, a.Functions = false, "", nil, nil, nil
		a.Mode, a.FullScreen = cmp.Or(a.Mode, api.Terminal), false
		return a
	}
	for f := range Paired(before.Functions, after.Functions, func(f *api.Function) string { return f.Path }) {
		if f.After != nil && !fields.Same(runningPart(f.Before), runningPart(f.After)) {
			return false
		}
	}
	return fields.Same(running(*before), running(*after))
}

// runningPart returns what a function adds to its application's program. It takes nil for none.
func runningPart(function *api.Function) api.Function {
	f := nilsafe.Value(function)
	f.Path, f.Title, f.Titles, f.Description = "", "", nil, ""
	f.Hidden, f.Rule, f.DataRule, f.Reauth, f.Approval = false, "", "", false, ""
	return f
}

// A commandLine stands for what a node starts, or for the pages that it guards. It tells apart the nodes of one program.
type commandLine string

// commandLines returns the line of each node that has one, at or below root.
func commandLines(root *policy.Node) map[*policy.Node]commandLine {
	lines, named := map[*policy.Node]commandLine{}, passesFunction(root.App)
	for _, n := range root.Subtree() {
		f := runningPart(n.Function)
		if named && n.Function != nil {
			f.Path = n.Function.Path
		}
		if n.Launchable() || f.Href != "" {
			line, _ := json.Marshal(f) // plain data
			lines[n] = commandLine(line)
		}
	}
	return lines
}

// offersTheSame judges a change of an application's functions by its effect. The set of command lines must stay
// the same, and no grant may come to cover a line that it did not cover before.
func (t scopeCheck) offersTheSame(before, after *policy.Node) bool {
	had, has := commandLines(before), commandLines(after)
	distinct := func(lines map[*policy.Node]commandLine) []commandLine {
		return slices.Compact(slices.Sorted(maps.Values(lines)))
	}
	if !slices.Equal(distinct(had), distinct(has)) {
		return false
	}
	type addition struct {
		group *policy.Node
		line  commandLine
	}
	checked := map[addition]bool{}
	for n, line := range has {
		path := before.Path + strings.TrimPrefix(n.Path, after.Path)
		if old := t.policy.Node(path); old != nil {
			if n.Launchable() && !old.Launchable() {
				return false
			}
			continue
		}
		a := addition{t.nearestStored(path), line}
		if !checked[a] && !t.coversOnly(a.group, line, had) {
			return false
		}
		checked[a] = true
	}
	return true
}

// nearestStored returns the nearest node above path that the store already has.
func (t scopeCheck) nearestStored(path string) *policy.Node {
	for {
		path = path[:strings.LastIndexByte(path, '/')]
		if n := t.policy.Node(path); n != nil {
			return n
		}
	}
}

// coversOnly reports whether everybody who is granted all of a group can start the line already, and no other line.
// A group with several lines may rely on its bare command never being offered: psql, say, with a function for each report.
func (t scopeCheck) coversOnly(group *policy.Node, line commandLine, lines map[*policy.Node]commandLine) bool {
	found := false
	for _, n := range group.Subtree() {
		other, has := lines[n]
		if has && other != line {
			return false
		}
		found = found || has
	}
	return group.Launchable() || found && !t.anyDenyBelow(group)
}

func (t scopeCheck) anyDenyBelow(group *policy.Node) bool {
	below := func(deny string) bool { return strings.HasPrefix(names.Key(deny), names.Key(group.Path)+"/") }
	for role := range sealed.All[api.Role](t.store, rolePrefix) {
		if slices.ContainsFunc(role.Denies, below) {
			return true
		}
	}
	for a := range sealed.All[Account](t.store, accountPrefix) {
		if slices.ContainsFunc(a.Denies, below) {
			return true
		}
	}
	return false
}

// passesFunction reports whether any text of an application has {{function}} in it.
func passesFunction(app *api.App) bool {
	whole, _ := json.Marshal(app) // plain data
	for tokens := json.NewDecoder(bytes.NewReader(whole)); ; {
		token, err := tokens.Token()
		if err != nil {
			return false
		}
		text, _ := token.(string)
		if refs, _ := placeholder.Refs(text); slices.Contains(refs, placeholder.Ref{Kind: placeholder.Function}) {
			return true
		}
	}
}
