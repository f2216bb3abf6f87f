package admin

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// A function is one function of an application, with the revision of the application that was read.
type function struct {
	api.Function
	app   *api.App
	index int
}

// subtreeEnd returns the index after the last function that lies below the one at i.
func subtreeEnd(functions []api.Function, i int) int {
	next := i + 1
	for next < len(functions) && widget.PathDepth(functions[next].Path) > widget.PathDepth(functions[i].Path) {
		next++
	}
	return next
}

// swapWithSibling swaps the function at i, and all below it, with its next or previous
// sibling. It reports false if there is none.
func swapWithSibling(functions []api.Function, i int, down bool) ([]api.Function, bool) {
	depth := widget.PathDepth(functions[i].Path)
	first, second := i, subtreeEnd(functions, i)
	if !down {
		for first, second = i-1, i; first >= 0 && widget.PathDepth(functions[first].Path) > depth; {
			first--
		}
	}
	if first < 0 || second == len(functions) || widget.PathDepth(functions[first].Path) != widget.PathDepth(functions[second].Path) {
		return nil, false
	}
	last := subtreeEnd(functions, second)
	return slices.Concat(functions[:first], functions[second:last], functions[first:second], functions[last:]), true
}

func functionsList(s *session.Session, appName string) *widget.List[function] {
	store := func(f function, functions []api.Function, done string) {
		app := *f.app
		app.Functions = functions
		s.Change(editApp(appName, app), done)
	}
	move := func(down bool) func(function) {
		return func(f function) {
			if functions, ok := swapWithSibling(f.app.Functions, f.index, down); ok {
				store(f, functions, "")
			}
		}
	}
	add := func(prefix string) {
		widget.Fetch(s.Stack, getApp(appName), func(app api.App) { s.Open(functionForm(s, app, -1, prefix)) })
	}
	return &widget.List[function]{
		Stack: s.Stack, Name: "Functions of " + appName, Noun: "function", Live: true,
		Empty: "A function is a part of " + appName + " that is granted and launched on its own. One with others below it is a group. Press a to add one.",
		Load: task.Convert(getApp(appName), func(app api.App) (rows []function) {
			for i, f := range app.Functions {
				rows = append(rows, function{f, &app, i})
			}
			return rows
		}),
		Columns: []widget.Column{{Width: 34}, {Width: 10}},
		ID:      func(f function) string { return f.Path },
		Depth:   func(f function) int { return widget.PathDepth(f.Path) },
		Cells: func(f function) []string {
			return []string{cmp.Or(f.Title, path.Base(f.Path)), cmp.Or(phrase.If(f.Hidden, "hidden"), phrase.If(f.Rule+f.DataRule != "", "rule"))}
		},
		Detail: func(f function) []widget.Block {
			return []widget.Block{
				widget.Heading(appName + "/" + f.Path), widget.Paragraph(f.Description), {},
				widget.Labelled("Command", widget.JoinWords(f.Command)), widget.Labelled("Arguments", widget.JoinWords(f.Args)), widget.Labelled("Page", f.Href),
				widget.Labelled("Rule", f.Rule), widget.Labelled("Data rule", f.DataRule),
				widget.Labelled("Password", phrase.If(f.Reauth, "asked again")), widget.Labelled("Approved by", f.Approval),
			}
		},
		Actions: []widget.Action[function]{
			{Keys: "enter e", Help: "edit", One: func(f function) { s.Open(functionForm(s, *f.app, f.index, "")) }},
			{Keys: "a", Help: "add", Run: func() { add("") }},
			{Keys: "b", Help: "add below it", One: func(f function) { add(f.Path + "/") }},
			{Keys: "d delete", Help: "remove", One: func(f function) {
				all := f.app.Functions
				below := subtreeEnd(all, f.index) - f.index - 1
				s.Confirm("Remove "+appName+"/"+f.Path+phrase.If(below > 0, ", and "+phrase.Count(below, "function")+" below it")+"?", programsStop+" This cannot be undone.",
					"remove", func() { store(f, slices.Concat(all[:f.index], all[f.index+1+below:]), "Removed "+f.Path+".") })
			}},
			{Keys: "- K shift+up", Help: "move up", One: move(false)},
			{Keys: "+ J shift+down", Help: "move down", One: move(true)},
		},
	}
}

// functionForm edits the function at index, or if that is negative adds one whose path starts as prefix.
func functionForm(s *session.Session, app api.App, index int, prefix string) *widget.Form {
	fn := api.Function{Path: prefix}
	if index >= 0 {
		fn = app.Functions[index]
	}
	var (
		where = widget.TextField("path functions", "Path", fn.Path).Required().
			WithHelp("Below the application, such as permits/sign. A group that is not there yet is added.")
		title       = widget.TextField("title", "Title", fn.Title).Placeholder("the path's last part").WithHelp("What the menu shows.")
		description = widget.TextField("description", "Description", fn.Description)
		args        = commandField("args", "Arguments", fn.Args).Placeholder("none").WithHelp("They follow the application's command.")
		href        = widget.TextField("href", "Page", fn.Href).ShownIf(func() bool { return app.Mode == api.Web || fn.Href != "" })
		env         = envField("env", "Environment", fn.Env)
		rule        = newRuleEditor(s, api.NodeRule, "Rule", app.Name, fn.Rule)
		dataRule    = newRuleEditor(s, api.DataRule, "Data rule", app.Name, fn.DataRule)
		hidden      = widget.SwitchField("hidden", "Hidden", fn.Hidden).WithHelp("Not on the menu: the program asks whether the user may.")
		reauth      = widget.SwitchField("reauth", "Password again", fn.Reauth).WithHelp("Each use of it, or of anything below it, asks for the user's password.")
		approval    = approvalField(s, fn.Approval)
		command     = commandField("command", "Own command", fn.Command).Placeholder("the application's").InSection("Seldom needed")
		sum         = checksumField("sha256", "SHA-256", fn.SHA256)
		titles      = titlesField(fn.Titles)
	)
	rule.fields[0].InSection("Who may use it, besides needing a grant").Placeholder("that of the group above")
	f := &widget.Form{
		Stack: s.Stack, Name: fn.Path,
		Fields: slices.Concat([]*widget.Field{where, title, description, args, href, env}, rule.fields, dataRule.fields,
			[]*widget.Field{hidden, reauth, approval, command, sum, titles}),
		Done: func() { s.Say("Saved " + where.Trimmed() + ".") },
	}
	if index < 0 {
		f.Name, f.Verb, f.Done = "Add a function", "Add", func() { s.SayAdded(where.Trimmed(), "") }
	} else {
		f.SaveWarning = func() task.Task[string] {
			return stopWarning(s, programFilter{path: app.Name + "/" + fn.Path}, where, rule.fields[0])
		}
	}
	savesApp(s, f, app.Name, func(r *widget.FieldReader) api.App {
		e := fn
		e.Path, e.Title, e.Description, e.Href = where.Trimmed(), title.Trimmed(), description.Trimmed(), href.Trimmed()
		e.Args, e.Env, e.Command, e.SHA256, e.Titles = r.Words(args), r.Pairs(env), r.Words(command), sum.Trimmed(), r.Pairs(titles)
		e.Rule, e.DataRule, e.Hidden = rule.rule(), dataRule.rule(), hidden.On()
		e.Reauth, e.Approval = reauth.On(), approval.Trimmed()
		edited := app
		edited.Functions = withFunction(app.Functions, index, e)
		return edited
	})
	f.Reload = func(ctx context.Context, c api.Client) (func() *widget.Form, error) {
		now, err := getApp(app.Name)(ctx, c)
		at := slices.IndexFunc(now.Functions, func(other api.Function) bool { return index >= 0 && names.Same(other.Path, fn.Path) })
		if err == nil && index >= 0 && at < 0 {
			err = api.Errorf(api.NotFound, "%s has been removed or renamed", fn.Path)
		}
		return func() *widget.Form { return functionForm(s, now, at, prefix) }, err
	}
	return f
}

// withFunction puts fn at index, or at the end if that is negative. A group takes those below it to its new path.
func withFunction(functions []api.Function, index int, fn api.Function) []api.Function {
	out := slices.Clone(functions)
	if index < 0 {
		return append(out, fn)
	}
	for i := index + 1; i < subtreeEnd(functions, index); i++ {
		below := strings.SplitN(out[i].Path, "/", widget.PathDepth(functions[index].Path)+2)
		out[i].Path = fn.Path + "/" + below[len(below)-1]
	}
	out[index] = fn
	return out
}
