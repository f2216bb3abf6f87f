package ui

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
)

// A function is one of an application's, with the revision of it that was read.
type function struct {
	api.Function
	app   *api.App
	index int
}

// end returns the index after the last function that lies below the one at i.
func end(functions []api.Function, i int) int {
	next := i + 1
	for next < len(functions) && depthOf(functions[next].Path) > depthOf(functions[i].Path) {
		next++
	}
	return next
}

// moved swaps the function at i, and all below it, with its next or previous
// sibling. It reports false if there is none.
func moved(functions []api.Function, i int, down bool) ([]api.Function, bool) {
	depth := depthOf(functions[i].Path)
	first, second := i, end(functions, i)
	if !down {
		for first, second = i-1, i; first >= 0 && depthOf(functions[first].Path) > depth; {
			first--
		}
	}
	if first < 0 || second == len(functions) || depthOf(functions[first].Path) != depthOf(functions[second].Path) {
		return nil, false
	}
	last := end(functions, second)
	return slices.Concat(functions[:first], functions[second:last], functions[first:second], functions[last:]), true
}

func functionsList(s *seat, appName string) *list[function] {
	store := func(f function, functions []api.Function, done string) {
		app := *f.app
		app.Functions = functions
		s.change(editApp(appName, app), done)
	}
	move := func(down bool) func(function) {
		return func(f function) {
			if functions, ok := moved(f.app.Functions, f.index, down); ok {
				store(f, functions, "")
			}
		}
	}
	add := func(prefix string) {
		fetch(s, getApp(appName), func(app api.App) { s.open(functionForm(s, app, -1, prefix)) })
	}
	return &list[function]{
		seat: s, name: "Functions of " + appName, noun: "function", live: true,
		empty: "A function is a part of " + appName + " that is granted and launched on its own. One with others below it is a group. Press a to add one.",
		load: convert(getApp(appName), func(app api.App) (rows []function) {
			for i, f := range app.Functions {
				rows = append(rows, function{f, &app, i})
			}
			return rows
		}),
		columns: []column{{"", 34}, {"", 10}},
		id:      func(f function) string { return f.Path },
		depth:   func(f function) int { return depthOf(f.Path) },
		cells: func(f function) []string {
			return []string{cmp.Or(f.Title, path.Base(f.Path)), cmp.Or(only(f.Hidden, "hidden"), only(f.Rule+f.DataRule != "", "rule"))}
		},
		detail: func(f function) []fact {
			return []fact{
				heading(appName + "/" + f.Path), paragraph(f.Description), {},
				labelled("Command", joinWords(f.Command)), labelled("Arguments", joinWords(f.Args)), labelled("Page", f.Href),
				labelled("Rule", f.Rule), labelled("Data rule", f.DataRule),
				labelled("Password", only(f.Reauth, "asked again")), labelled("Approved by", f.Approval),
			}
		},
		actions: []action[function]{
			{keys: "enter e", help: "edit", one: func(f function) { s.open(functionForm(s, *f.app, f.index, "")) }},
			{keys: "a", help: "add", run: func() { add("") }},
			{keys: "b", help: "add below it", one: func(f function) { add(f.Path + "/") }},
			{keys: "d delete", help: "remove", one: func(f function) {
				all := f.app.Functions
				below := end(all, f.index) - f.index - 1
				s.confirm("Remove "+appName+"/"+f.Path+only(below > 0, ", and "+count(below, "function")+" below it")+"?", programsStop+" This cannot be undone.",
					"remove", func() { store(f, slices.Concat(all[:f.index], all[f.index+1+below:]), "Removed "+f.Path+".") })
			}},
			{keys: "- K shift+up", help: "move up", one: move(false)},
			{keys: "+ J shift+down", help: "move down", one: move(true)},
		},
	}
}

// functionForm edits the function at index, or if that is negative adds one whose path starts as prefix.
func functionForm(s *seat, app api.App, index int, prefix string) *form {
	fn := api.Function{Path: prefix}
	if index >= 0 {
		fn = app.Functions[index]
	}
	var (
		where = textField("path functions", "Path", fn.Path).needed().
			explained("Below the application, such as permits/sign. A group that is not there yet is added.")
		title       = textField("title", "Title", fn.Title).orElse("the path's last part").explained("What the menu shows.")
		description = textField("description", "Description", fn.Description)
		args        = commandField("args", "Arguments", fn.Args).orElse("none").explained("They follow the application's command.")
		href        = textField("href", "Page", fn.Href).shownIf(func() bool { return app.Mode == api.Web || fn.Href != "" })
		env         = envField("env", "Environment", fn.Env)
		rule        = newRuleEditor(s, api.NodeRule, "Rule", app.Name, fn.Rule)
		dataRule    = newRuleEditor(s, api.DataRule, "Data rule", app.Name, fn.DataRule)
		hidden      = switchField("hidden", "Hidden", fn.Hidden).explained("Not on the menu: the program asks whether the user may.")
		reauth      = switchField("reauth", "Password again", fn.Reauth).explained("Each use of it, or of anything below it, asks for the user's password.")
		approval    = approvalField(s, fn.Approval)
		command     = commandField("command", "Own command", fn.Command).orElse("the application's").under("Seldom needed")
		sum         = checksumField("sha256", "SHA-256", fn.SHA256)
		titles      = titlesField(fn.Titles)
	)
	rule.fields[0].under("Who may use it, besides needing a grant").orElse("that of the group above")
	f := &form{
		seat: s, name: fn.Path,
		fields: slices.Concat([]*field{where, title, description, args, href, env}, rule.fields, dataRule.fields,
			[]*field{hidden, reauth, approval, command, sum, titles}),
		done: func() { s.say("Saved " + where.trimmed() + ".") },
	}
	if index < 0 {
		f.name, f.verb, f.done = "Add a function", "Add", func() { s.added(where.trimmed(), "") }
	} else {
		f.caution = func() task[string] { return mayStop(s, sweep{path: app.Name + "/" + fn.Path}, where, rule.fields[0]) }
	}
	f.submit = func() job {
		var r reading
		e := fn
		e.Path, e.Title, e.Description, e.Href = where.trimmed(), title.trimmed(), description.trimmed(), href.trimmed()
		e.Args, e.Env, e.Command, e.SHA256, e.Titles = r.words(args), r.pairs(env), r.words(command), sum.trimmed(), r.pairs(titles)
		e.Rule, e.DataRule, e.Hidden = rule.rule(), dataRule.rule(), hidden.on()
		e.Reauth, e.Approval = reauth.on(), approval.trimmed()
		edited := app
		edited.Functions = withFunction(app.Functions, index, e)
		return r.then(editApp(app.Name, edited))
	}
	f.latest = func(ctx context.Context, c api.Client) (func() *form, error) {
		now, err := getApp(app.Name)(ctx, c)
		at := slices.IndexFunc(now.Functions, func(other api.Function) bool { return index >= 0 && names.Same(other.Path, fn.Path) })
		if err == nil && index >= 0 && at < 0 {
			err = api.Errorf(api.NotFound, "%s has been removed or renamed", fn.Path)
		}
		return func() *form { return functionForm(s, now, at, prefix) }, err
	}
	return f
}

// withFunction puts fn at index, or at the end if that is negative. A group takes those below it to its new path.
func withFunction(functions []api.Function, index int, fn api.Function) []api.Function {
	out := slices.Clone(functions)
	if index < 0 {
		return append(out, fn)
	}
	for i := index + 1; i < end(functions, index); i++ {
		below := strings.SplitN(out[i].Path, "/", depthOf(functions[index].Path)+2)
		out[i].Path = fn.Path + "/" + below[len(below)-1]
	}
	out[index] = fn
	return out
}
