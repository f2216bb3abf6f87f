package ui

import (
	"context"
	"strconv"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// The kinds of separation, in words.
const (
	limitsHeld   = "holding them"
	limitsActive = "using them at once"
)

func limits(sep api.Separation) string {
	if sep.Kind == api.Dynamic {
		return limitsActive
	}
	return limitsHeld
}

func separationsList(s *seat) *list[api.Separation] {
	return &list[api.Separation]{
		seat: s, name: "Separations of duty", noun: "separation", load: askItems(api.SeparationList, api.None{}), live: true,
		empty:   "A separation keeps roles apart, so that nobody approves their own request, say. Press a to add one.",
		columns: []column{{"Name", 20}, {"Roles", 30}, {"At most", 9}, {"Limits", 19}},
		id:      func(sep api.Separation) string { return sep.Name },
		cells: func(sep api.Separation) []string {
			return []string{sep.Name, strings.Join(sep.Roles, ", "), number(max(sep.Max, 1)), limits(sep)}
		},
		actions: []action[api.Separation]{
			{keys: "enter e", help: "edit", one: func(sep api.Separation) { s.open(separationForm(s, &sep)) }},
			{keys: "a", help: "add", run: func() { s.open(separationForm(s, nil)) }},
			{keys: "d delete", help: "remove", one: func(sep api.Separation) {
				s.confirm("Remove the separation "+sep.Name+"?", "One person can then have all of "+several(sep.Roles)+".",
					"remove", func() { s.change(tell(api.SeparationRemove, api.Named{Name: sep.Name}), "Removed "+sep.Name+".") })
			}},
		},
	}
}

// separationForm edits before, or adds a separation if that is nil.
func separationForm(s *seat, before *api.Separation) *form {
	var sep api.Separation
	if before != nil {
		sep = *before
	}
	name := textField("name", "Name", sep.Name).needed().explained("A refusal quotes it, so let it say why: apply-or-approve.")
	roles := picksField("roles", "Roles", sep.Roles, roleSource()).needed().explained("Roles that come by inheritance or by a rule count too.")
	most := textField("max", "At most", strconv.Itoa(max(sep.Max, 1))).needed().explained("How many of them one person may have.")
	kind := choiceField("kind", "Limits", limits(sep), limitsHeld, limitsActive).
		explained("With the second, a person may hold them all, and picks among them when signing in.")
	f := &form{
		seat: s, name: "Add a separation", fields: []*field{name, roles, most, kind},
		submit: func() job {
			n, err := strconv.Atoi(most.trimmed())
			if err != nil || n < 1 {
				return refuse("max", "Give a whole number, 1 or more")
			}
			edited := api.Separation{Name: name.trimmed(), Roles: roles.items(), Max: n, Kind: api.Static}
			if kind.text() == limitsActive {
				edited.Kind = api.Dynamic
			}
			return tell(api.SeparationSet, api.SeparationSetRequest{Separation: edited, Replaces: before})
		},
		done: func() { s.say("Saved " + name.trimmed() + ".") },
	}
	if before != nil {
		f.name = sep.Name
		f.latest = func(ctx context.Context, c api.Client) (func() *form, error) {
			all, err := api.Items(api.SeparationList.Call(ctx, c, api.None{}))
			if err != nil {
				return nil, err
			}
			for _, now := range all {
				if names.Same(now.Name, sep.Name) {
					return func() *form { return separationForm(s, &now) }, nil
				}
			}
			return nil, api.Errorf(api.NotFound, "It has been removed or renamed")
		}
	}
	return f
}
