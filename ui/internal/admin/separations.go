package admin

import (
	"context"
	"strconv"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// The kinds of separation, in words.
const (
	limitsHeld   = "holding them"
	limitsActive = "using them at once"
)

func separationKind(sep api.Separation) string {
	if sep.Kind == api.Dynamic {
		return limitsActive
	}
	return limitsHeld
}

func separationsList(s *session.Session) *widget.List[api.Separation] {
	return &widget.List[api.Separation]{
		Stack: s.Stack, Name: "Separations of duty", Noun: "separation", Load: task.Items(api.SeparationList, api.None{}), Live: true,
		Empty:   "A separation keeps roles apart, so that nobody approves their own request, say. Press a to add one.",
		Columns: []widget.Column{{Title: "Name", Width: 20}, {Title: "Roles", Width: 30}, {Title: "At most", Width: 9}, {Title: "Limits", Width: 19}},
		ID:      func(sep api.Separation) string { return sep.Name },
		Cells: func(sep api.Separation) []string {
			return []string{sep.Name, strings.Join(sep.Roles, ", "), phrase.Number(max(sep.Max, 1)), separationKind(sep)}
		},
		Actions: []widget.Action[api.Separation]{
			{Keys: "enter e", Help: "edit", One: func(sep api.Separation) { s.Open(separationForm(s, &sep)) }},
			{Keys: "a", Help: "add", Run: func() { s.Open(separationForm(s, nil)) }},
			{Keys: "d delete", Help: "remove", One: func(sep api.Separation) {
				s.Confirm("Remove the separation "+sep.Name+"?", "One person can then have all of "+phrase.List(sep.Roles)+".",
					"remove", func() { s.Change(task.Do(api.SeparationRemove, api.Named{Name: sep.Name}), "Removed "+sep.Name+".") })
			}},
		},
	}
}

// separationForm edits before, or adds a separation if that is nil.
func separationForm(s *session.Session, before *api.Separation) *widget.Form {
	var sep api.Separation
	if before != nil {
		sep = *before
	}
	name := widget.TextField("name", "Name", sep.Name).Required().WithHelp("A refusal quotes it, so let it say why: apply-or-approve.")
	roles := widget.PicksField("roles", "Roles", sep.Roles, roleSource()).Required().WithHelp("Roles that come by inheritance or by a rule count too.")
	most := widget.TextField("max", "At most", strconv.Itoa(max(sep.Max, 1))).Required().WithHelp("How many of them one person may have.")
	kind := widget.ChoiceField("kind", "Limits", separationKind(sep), limitsHeld, limitsActive).
		WithHelp("With the second, a person may hold them all, and picks among them when signing in.")
	f := &widget.Form{
		Stack: s.Stack, Name: "Add a separation", Fields: []*widget.Field{name, roles, most, kind},
		Submit: func() task.Job {
			n, err := strconv.Atoi(most.Trimmed())
			if err != nil || n < 1 {
				return task.Refuse("max", "Give a whole number, 1 or more")
			}
			edited := api.Separation{Name: name.Trimmed(), Roles: roles.Items(), Max: n, Kind: api.Static}
			if kind.Text() == limitsActive {
				edited.Kind = api.Dynamic
			}
			return task.Do(api.SeparationSet, api.SeparationSetRequest{Separation: edited, Replaces: before})
		},
		Done: func() { s.Say("Saved " + name.Trimmed() + ".") },
	}
	if before != nil {
		f.Name = sep.Name
		f.Reload = func(ctx context.Context, c api.Client) (func() *widget.Form, error) {
			all, err := api.Items(api.SeparationList.Call(ctx, c, api.None{}))
			if err != nil {
				return nil, err
			}
			for _, now := range all {
				if names.Same(now.Name, sep.Name) {
					return func() *widget.Form { return separationForm(s, &now) }, nil
				}
			}
			return nil, api.Errorf(api.NotFound, "It has been removed or renamed")
		}
	}
	return f
}
