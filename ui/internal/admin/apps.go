package admin

import (
	"cmp"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

func getApp(name string) task.Task[api.App] { return task.Call(api.AppGet, api.Named{Name: name}) }

// appRows is a list of applications that has no actions yet.
func appRows(s *session.Session, title string) *widget.List[api.AppSummary] {
	return &widget.List[api.AppSummary]{
		Stack: s.Stack, Name: title, Noun: "application", Load: task.Items(api.AppList, api.None{}), Live: true,
		Columns: []widget.Column{{Title: "Name", Width: 17}, {Title: "Title", Width: 26}, {Title: "Runs as", Width: 11}, {Title: "Functions", Width: 12}, {Title: "Values", Width: 12}},
		ID:      func(a api.AppSummary) string { return a.Name },
		Cells: func(a api.AppSummary) []string {
			return []string{a.Name, a.Title, string(cmp.Or(a.Mode, api.Terminal)), phrase.Number(a.Functions),
				cmp.Or(phrase.If(len(a.MissingValues) > 0, phrase.Number(len(a.MissingValues))+" missing"), phrase.Number(a.Values))}
		},
		Style: func(a api.AppSummary) widget.Style {
			if len(a.MissingValues) > 0 {
				return widget.Warning
			}
			return widget.Normal
		},
	}
}

// Applications lists the applications, to add, edit, order and remove them.
func Applications(s *session.Session, files Adopter) *widget.List[api.AppSummary] {
	with := func(open func(api.App)) func(api.AppSummary) {
		return func(a api.AppSummary) { widget.Fetch(s.Stack, getApp(a.Name), open) }
	}
	move := func(by int) func(api.AppSummary) {
		return func(a api.AppSummary) { s.Change(task.Do(api.AppMove, api.MoveRequest{Name: a.Name, By: by}), "") }
	}
	l := appRows(s, "Applications")
	l.About = "In the order of the menu."
	l.Empty = "An application is a program that the panel launches. Press a to add the first."
	l.Actions = []widget.Action[api.AppSummary]{
		{Keys: "enter e", Help: "edit", One: with(func(app api.App) { s.Open(appForm(s, app)) })},
		{Keys: "a", Help: "add", Run: func() { s.Open(appForm(s, api.App{})) }},
		{Keys: "f", Help: "functions", One: func(a api.AppSummary) { s.Open(functionsList(s, a.Name)) }},
		{Keys: "v", Help: "stored values", Needs: api.RightConfig, One: func(a api.AppSummary) { s.Open(valuesList(s, files, a.Name)) }},
		{Keys: "r", Help: "grant to a role", Needs: api.RightRoles, One: func(a api.AppSummary) {
			s.Pick("Grant "+a.Name+" to", roleSource(), func(role string) {
				s.Change(task.Do(api.RoleGrant, api.Grant{Role: role, Path: a.Name + "/*"}), "Granted all of "+a.Name+" to "+role+".")
			})
		}},
		{Keys: "d delete", Help: "remove", One: func(a api.AppSummary) {
			s.Confirm("Remove the application "+a.Name+"?", "Its functions and the grants of it go with it, and it stops wherever it runs, unless it is essential. This cannot be undone.",
				"remove", func() { s.Change(task.Do(api.AppRemove, api.Named{Name: a.Name}), "Removed "+a.Name+".") })
		}},
		{Keys: "- K shift+up", Help: "move up", One: move(-1)},
		{Keys: "+ J shift+down", Help: "move down", One: move(1)},
		{Keys: "s", Help: "on other systems", One: with(func(app api.App) { s.Open(systemsForm(s, app)) })},
		{Keys: "w", Help: "who can use it", Needs: api.RightRoles, Quiet: true, One: func(a api.AppSummary) { s.Open(whoCanUseList(s, a.Name+"/*")) }},
	}
	return l
}

func commandField(key, label string, command []string) *widget.Field {
	return widget.TextField(key, label, widget.JoinWords(command)).
		WithHelp(`The program and its arguments, with "quotes" around any that hold spaces. {{file:NAME}} is a private file that holds a stored value.`)
}

func envField(key, label string, env map[string]string) *widget.Field {
	return widget.PairsField(key, label, env).Placeholder("none").
		WithHelp("One a line, such as DB_PASSWORD = {{secret:db_password}}, which hands over a stored value. {{user}} is the user's name.")
}

func titlesField(titles map[string]string) *widget.Field {
	return widget.PairsField("titles", "Other languages", titles).Placeholder("none").WithHelp("One title a line, such as de = Arbeitsscheine")
}

func checksumField(key, label, sum string) *widget.Field {
	return widget.TextField(key, label, sum).Placeholder("not pinned").WithHelp("If it is given, a program file with any other SHA-256 is refused.")
}

// editApp is the job of replacing an application, if it is still at the revision that was read.
func editApp(name string, app api.App) task.Job {
	return task.Do(api.AppEdit, api.AppEditRequest{Name: name, App: app})
}

func appForm(s *session.Session, app api.App) *widget.Form {
	var (
		name        = widget.TextField("name", "Name", app.Name).Required().WithHelp("Short, as in grants and commands: worksheet.")
		title       = widget.TextField("title", "Title", app.Title).Placeholder("the name").WithHelp("What the menu shows.")
		description = widget.TextField("description", "Description", app.Description)
		mode        = widget.ChoiceField("mode", "Runs as", string(app.Mode), string(api.Terminal), string(api.Window), string(api.Web)).
				WithHelp("A terminal program takes the panel's screen. A window opens beside it, and a web page in the browser.")
		url       = widget.TextField("url", "Address", app.URL).ShownIf(func() bool { return mode.Text() == string(api.Web) || app.URL != "" })
		basicAuth = widget.TextField("basic_auth", "Signs in as", app.BasicAuth).ShownIf(url.Shown).WithHelp("For HTTP Basic, such as panel:{{secret:password}}.")
		headers   = widget.PairsField("headers", "Headers", app.Headers).ShownIf(url.Shown).WithHelp("One a line, such as X-Api-Key = {{secret:key}}.")
		module    = widget.TextField("module", "Module", app.Module).Placeholder("none").WithHelp("Where it takes events, if it keeps its own authorisation.")
		format    = widget.ChoiceField("module_format", "Its events", string(app.ModuleFormat), string(api.ModuleJSON), string(api.ModuleXML)).
				ShownIf(func() bool { return module.Trimmed() != "" })
		command = commandField("command", "Command", app.Command)
		env     = envField("env", "Environment", app.Env)
		dir     = widget.TextField("dir", "Folder", app.Dir).Placeholder("the panel's").WithHelp("The folder that it starts in.")
		stdin   = widget.ExactField("stdin", "Standard input", app.Stdin).Placeholder("none").WithHelp("Text for it to read, such as {{secret:licence}}.")
		rule    = newRuleEditor(s, api.NodeRule, "Rule", app.Name, app.Rule)
		params  = widget.ValuesField("params", "Parameters", app.Params).Placeholder("the plant's").
			WithHelp(`One a line, such as working_days = ["Mon", "Tue"]. This application's rules read them as param.NAME.`)
		admins = widget.ListField("admins", "Its admins", app.Admins).Placeholder("none").
			WithHelp("One a line, as role:NAME or user:NAME. They manage its grants, stored values, access lists and module.")
		essential = widget.SwitchField("essential", "Essential", app.Essential).WithHelp("Then only its own user stops it, even if they lose the right to it, and stations can launch it in an outage.")
		writeBack = widget.SwitchField("write_back", "Keep its changes", app.WriteBack).WithHelp("A configuration file that it saves is stored as a new version.")
		allowArgs = widget.SwitchField("allow_args", "Allow arguments", app.AllowArgs).WithHelp("Lets users add arguments of their own with icp run.")
		passEnv   = widget.TextField("pass_env", "Pass variables", widget.JoinWords(app.PassEnv)).Placeholder("only the usual ones").
				WithHelp("Names of more variables to take over from the panel's environment, between spaces.")
		sum        = checksumField("sha256", "SHA-256", app.SHA256)
		paths      = pathsField("paths", "Fixed paths", app.Paths)
		titles     = titlesField(app.Titles)
		encoding   = widget.TextField("encoding", "Encoding", app.Encoding).Placeholder("UTF-8").WithHelp("For an old terminal program, such as gbk, shift_jis, latin-1 or cp437.")
		fullScreen = widget.SwitchField("full_screen", "Full screen", app.FullScreen).WithHelp("Leaves out the status row, for a terminal program that needs every line.")
		algorithm  = widget.ChoiceField("identity_algorithm", "Signs identities", string(app.IdentityAlgorithm), string(api.EdDSA), string(api.ES256), string(api.RS256)).
				WithHelp("Choose ES256 or RS256 if the back end that checks them knows no EdDSA.")
	)
	rule.fields[0].InSection("Who may use it, besides needing a grant")
	edited := func(r *widget.FieldReader) api.App {
		a := app
		a.Name, a.Title, a.Description, a.URL = name.Trimmed(), title.Trimmed(), description.Trimmed(), url.Trimmed()
		if mode.Changed() {
			a.Mode = api.Mode(mode.Text())
		}
		a.BasicAuth, a.Headers, a.Module = basicAuth.Trimmed(), r.Pairs(headers), module.Trimmed()
		if format.Changed() {
			a.ModuleFormat = api.ModuleFormat(format.Text())
		}
		if algorithm.Changed() {
			a.IdentityAlgorithm = api.Algorithm(algorithm.Text())
		}
		a.Command, a.Env, a.Dir, a.Stdin = r.Words(command), r.Pairs(env), dir.Trimmed(), r.Exact(stdin)
		a.Encoding, a.FullScreen = encoding.Trimmed(), fullScreen.On()
		a.Rule, a.Params, a.Admins = rule.rule(), r.Values(params), admins.Items()
		a.Essential, a.WriteBack, a.AllowArgs = essential.On(), writeBack.On(), allowArgs.On()
		a.PassEnv, a.SHA256, a.Paths, a.Titles = r.Words(passEnv), sum.Trimmed(), r.Pairs(paths), r.Pairs(titles)
		return a
	}
	f := &widget.Form{Stack: s.Stack, Name: app.Name, Fields: append([]*widget.Field{name, title, description, mode, url, basicAuth, headers, command, env, dir, stdin}, rule.fields...)}
	f.Fields = append(f.Fields, params, admins, essential.InSection("Seldom needed"), writeBack, allowArgs, passEnv, encoding, fullScreen, sum, paths, titles, module, format, algorithm)
	savesApp(s, f, app.Name, edited)
	if app.ID == "" {
		f.Name, f.Verb = "Add an application", "Add"
		f.Done = func() { s.SayAdded(name.Trimmed(), "Next, v stores its secrets and r lets a role use it.") }
		return f
	}
	f.SaveWarning = func() task.Task[string] { return stopWarning(s, programFilter{path: app.Name}, rule.fields[0], params) }
	f.Done = func() { s.Say("Saved " + name.Trimmed() + ".") }
	f.Reload = widget.Reloader(getApp(app.Name), func(app api.App) *widget.Form { return appForm(s, app) })
	return f
}

func pathsField(key, label string, paths map[string]string) *widget.Field {
	return widget.PairsField(key, label, paths).Placeholder("as stored").
		WithHelp("One a line, such as app.ini = /etc/app.ini, to have a stored value appear somewhere else than at its own fixed path.")
}

// systemsForm edits what differs on Linux, Windows and macOS.
func systemsForm(s *session.Session, app api.App) *widget.Form {
	f := &widget.Form{
		Stack: s.Stack, Name: app.Name + " on other systems", Intro: []widget.Block{widget.Note("What is left empty is as in the application itself.")},
		Done:   func() { s.Say("Saved " + app.Name + ".") },
		Reload: widget.Reloader(getApp(app.Name), func(app api.App) *widget.Form { return systemsForm(s, app) }),
	}
	edited := app
	var readers []func(*widget.FieldReader)
	for _, system := range []struct {
		key, title string
		program    **api.Program
	}{{"windows", "Windows", &edited.Windows}, {"linux", "Linux", &edited.Linux}, {"darwin", "macOS", &edited.Darwin}} {
		p := *cmp.Or(*system.program, &api.Program{})
		command := commandField(system.key, system.title+" command", p.Command).InSection(system.title)
		env := envField(system.key+".env", system.title+" variables", p.Env)
		dir := widget.TextField(system.key+".dir", system.title+" folder", p.Dir)
		sum := checksumField(system.key+".sha256", system.title+" SHA-256", p.SHA256)
		paths := pathsField(system.key+".paths", system.title+" paths", p.Paths)
		f.Fields = append(f.Fields, command, env.Placeholder(""), dir, sum.Placeholder(""), paths.Placeholder(""))
		readers = append(readers, func(r *widget.FieldReader) {
			*system.program = nil
			if command.Trimmed()+env.Trimmed()+dir.Trimmed()+sum.Trimmed()+paths.Trimmed() != "" {
				*system.program = &api.Program{Command: r.Words(command), Env: r.Pairs(env), Dir: dir.Trimmed(), SHA256: sum.Trimmed(), Paths: r.Pairs(paths)}
			}
		})
	}
	savesApp(s, f, app.Name, func(r *widget.FieldReader) api.App {
		for _, read := range readers {
			read(r)
		}
		return edited
	})
	return f
}

// approvalField offers a list of roles, or a text field to a user who may not list roles.
func approvalField(s *session.Session, role string) *widget.Field {
	const key, label = "approval", "Second person"
	fd := widget.TextField(key, label, role)
	if s.May(api.RoleList.Needs...) {
		fd = widget.PickField(key, label, role, roleSource())
	}
	return fd.Placeholder("none, unless a group above asks for one").
		WithHelp("Each use of it, or of anything below it, needs the approval of somebody else with this role.")
}
