package ui

import (
	"cmp"

	"github.com/icp/icp/ism/api"
)

func getApp(name string) task[api.App] { return ask(api.AppGet, api.Named{Name: name}) }

// appRows is a list of applications that has no actions yet.
func appRows(s *seat, title string) *list[api.AppSummary] {
	return &list[api.AppSummary]{
		seat: s, name: title, noun: "application", load: askItems(api.AppList, api.None{}), live: true,
		columns: []column{{"Name", 17}, {"Title", 30}, {"Runs as", 11}, {"Functions", 12}, {"Values", 8}},
		id:      func(a api.AppSummary) string { return a.Name },
		cells: func(a api.AppSummary) []string {
			return []string{a.Name, a.Title, string(cmp.Or(a.Mode, api.Terminal)), number(a.Functions), number(a.Values)}
		},
	}
}

func appsList(s *seat) *list[api.AppSummary] {
	with := func(open func(api.App)) func(api.AppSummary) {
		return func(a api.AppSummary) { fetch(s, getApp(a.Name), open) }
	}
	move := func(by int) func(api.AppSummary) {
		return func(a api.AppSummary) { s.change(tell(api.AppMove, api.MoveRequest{Name: a.Name, By: by}), "") }
	}
	l := appRows(s, "Applications")
	l.about = "In the order of the menu."
	l.empty = "An application is a program that the panel launches. Press a to add the first."
	l.actions = []action[api.AppSummary]{
		{keys: "enter e", help: "edit", one: with(func(app api.App) { s.open(appForm(s, app)) })},
		{keys: "a", help: "add", run: func() { s.open(appForm(s, api.App{})) }},
		{keys: "f", help: "functions", one: func(a api.AppSummary) { s.open(functionsList(s, a.Name)) }},
		{keys: "v", help: "stored values", needs: api.RightConfig, one: func(a api.AppSummary) { s.open(valuesList(s, a.Name)) }},
		{keys: "r", help: "grant to a role", needs: api.RightRoles, one: func(a api.AppSummary) {
			s.pick("Grant "+a.Name+" to", roleSource(), func(role string) {
				s.change(tell(api.RoleGrant, api.Grant{Role: role, Path: a.Name + "/*"}), "Granted all of "+a.Name+" to "+role+".")
			})
		}},
		{keys: "d delete", help: "remove", one: func(a api.AppSummary) {
			s.confirm("Remove the application "+a.Name+"?", "Its functions and the grants of it go with it, and it stops wherever it runs, unless it is essential. This cannot be undone.",
				"remove", func() { s.change(tell(api.AppRemove, api.Named{Name: a.Name}), "Removed "+a.Name+".") })
		}},
		{keys: "- K shift+up", help: "move up", one: move(-1)},
		{keys: "+ J shift+down", help: "move down", one: move(1)},
		{keys: "s", help: "on other systems", one: with(func(app api.App) { s.open(systemsForm(s, app)) })},
		{keys: "w", help: "who can use it", needs: api.RightRoles, quiet: true, one: func(a api.AppSummary) { s.open(reachList(s, a.Name+"/*")) }},
	}
	return l
}

func commandField(key, label string, command []string) *field {
	return textField(key, label, joinWords(command)).
		explained(`The program and its arguments, with "quotes" around any that hold spaces. {{file:NAME}} is a private file that holds a stored value.`)
}

func envField(key, label string, env map[string]string) *field {
	return pairsField(key, label, env).orElse("none").
		explained("One a line, such as DB_PASSWORD = {{secret:db_password}}, which hands over a stored value. {{user}} is the user's name.")
}

func titlesField(titles map[string]string) *field {
	return pairsField("titles", "Other languages", titles).orElse("none").explained("One title a line, such as de = Arbeitsscheine")
}

func checksumField(key, label, sum string) *field {
	return textField(key, label, sum).orElse("not pinned").explained("If it is given, a program file with any other SHA-256 is refused.")
}

// editApp is the job of replacing an application, if it is still at the revision that was read.
func editApp(name string, app api.App) job {
	return tell(api.AppEdit, api.AppEditRequest{Name: name, App: app})
}

func appForm(s *seat, app api.App) *form {
	var (
		name        = textField("name", "Name", app.Name).needed().explained("Short, as in grants and commands: worksheet.")
		title       = textField("title", "Title", app.Title).orElse("the name").explained("What the menu shows.")
		description = textField("description", "Description", app.Description)
		mode        = choiceField("mode", "Runs as", string(app.Mode), string(api.Terminal), string(api.Window), string(api.Web)).
				explained("A terminal program takes the panel's screen. A window opens beside it, and a web page in the browser.")
		url       = textField("url", "Address", app.URL).shownIf(func() bool { return mode.text() == string(api.Web) || app.URL != "" })
		basicAuth = textField("basic_auth", "Signs in as", app.BasicAuth).shownIf(url.shown).explained("For HTTP Basic, such as panel:{{secret:password}}.")
		headers   = pairsField("headers", "Headers", app.Headers).shownIf(url.shown).explained("One a line, such as X-Api-Key = {{secret:key}}.")
		module    = textField("module", "Module", app.Module).orElse("none").explained("Where it takes events, if it keeps its own authorisation.")
		format    = choiceField("module_format", "Its events", string(app.ModuleFormat), string(api.ModuleJSON), string(api.ModuleXML)).
				shownIf(func() bool { return module.trimmed() != "" })
		command = commandField("command", "Command", app.Command)
		env     = envField("env", "Environment", app.Env)
		dir     = textField("dir", "Folder", app.Dir).orElse("the panel's").explained("The folder that it starts in.")
		stdin   = exactField("stdin", "Standard input", app.Stdin).orElse("none").explained("Text for it to read, such as {{secret:licence}}.")
		rule    = newRuleEditor(s, api.NodeRule, "Rule", app.Name, app.Rule)
		params  = valuesField("params", "Parameters", app.Params).orElse("the plant's").
			explained(`One a line, such as working_days = ["Mon", "Tue"]. This application's rules read them as param.NAME.`)
		admins = listField("admins", "Its admins", app.Admins).orElse("none").
			explained("One a line, as role:NAME or user:NAME. They manage its grants, stored values, access lists and module.")
		essential = switchField("essential", "Essential", app.Essential).explained("Then only its own user stops it, even if they lose the right to it, and stations can launch it in an outage.")
		writeBack = switchField("write_back", "Keep its changes", app.WriteBack).explained("A configuration file that it saves is stored as a new version.")
		allowArgs = switchField("allow_args", "Allow arguments", app.AllowArgs).explained("Lets users add arguments of their own with icp run.")
		passEnv   = textField("pass_env", "Pass variables", joinWords(app.PassEnv)).orElse("only the usual ones").
				explained("Names of more variables to take over from the panel's environment, between spaces.")
		sum    = checksumField("sha256", "SHA-256", app.SHA256)
		paths  = pathsField("paths", "Fixed paths", app.Paths)
		titles = titlesField(app.Titles)
	)
	rule.fields[0].under("Who may use it, besides needing a grant")
	edited := func(r *reading) api.App {
		a := app
		a.Name, a.Title, a.Description, a.URL = name.trimmed(), title.trimmed(), description.trimmed(), url.trimmed()
		if mode.changed() {
			a.Mode = api.Mode(mode.text())
		}
		a.BasicAuth, a.Headers, a.Module = basicAuth.trimmed(), r.pairs(headers), module.trimmed()
		if format.changed() {
			a.ModuleFormat = api.ModuleFormat(format.text())
		}
		a.Command, a.Env, a.Dir, a.Stdin = r.words(command), r.pairs(env), dir.trimmed(), r.exact(stdin)
		a.Rule, a.Params, a.Admins = rule.rule(), r.values(params), admins.items()
		a.Essential, a.WriteBack, a.AllowArgs = essential.on(), writeBack.on(), allowArgs.on()
		a.PassEnv, a.SHA256, a.Paths, a.Titles = r.words(passEnv), sum.trimmed(), r.pairs(paths), r.pairs(titles)
		return a
	}
	f := &form{seat: s, name: app.Name, fields: append([]*field{name, title, description, mode, url, basicAuth, headers, command, env, dir, stdin}, rule.fields...)}
	f.fields = append(f.fields, params, admins, essential.under("Seldom needed"), writeBack, allowArgs, passEnv, sum, paths, titles, module, format)
	if app.ID == "" {
		f.name, f.verb = "Add an application", "Add"
		f.submit = func() job { var r reading; return r.then(tell(api.AppAdd, edited(&r))) }
		f.done = func() { s.added(name.trimmed(), "Next, v stores its secrets and r lets a role use it.") }
		return f
	}
	f.caution = func() task[string] { return mayStop(s, sweep{path: app.Name}, rule.fields[0], params) }
	f.submit = func() job { var r reading; return r.then(editApp(app.Name, edited(&r))) }
	f.done = func() { s.say("Saved " + name.trimmed() + ".") }
	f.latest = reread(getApp(app.Name), func(app api.App) *form { return appForm(s, app) })
	return f
}

func pathsField(key, label string, paths map[string]string) *field {
	return pairsField(key, label, paths).orElse("as stored").
		explained("One a line, such as app.ini = /etc/app.ini, to have a stored value appear somewhere else than at its own fixed path.")
}

// systemsForm edits what differs on Linux, Windows and macOS.
func systemsForm(s *seat, app api.App) *form {
	f := &form{
		seat: s, name: app.Name + " on other systems", intro: []fact{aside("What is left empty is as in the application itself.")},
		done:   func() { s.say("Saved " + app.Name + ".") },
		latest: reread(getApp(app.Name), func(app api.App) *form { return systemsForm(s, app) }),
	}
	edited := app
	var readers []func(*reading)
	for _, system := range []struct {
		key, title string
		program    **api.Program
	}{{"windows", "Windows", &edited.Windows}, {"linux", "Linux", &edited.Linux}, {"darwin", "macOS", &edited.Darwin}} {
		p := *cmp.Or(*system.program, &api.Program{})
		command := commandField(system.key, system.title+" command", p.Command).under(system.title)
		env := envField(system.key+".env", system.title+" variables", p.Env)
		dir := textField(system.key+".dir", system.title+" folder", p.Dir)
		sum := checksumField(system.key+".sha256", system.title+" SHA-256", p.SHA256)
		paths := pathsField(system.key+".paths", system.title+" paths", p.Paths)
		f.fields = append(f.fields, command, env.orElse(""), dir, sum.orElse(""), paths.orElse(""))
		readers = append(readers, func(r *reading) {
			*system.program = nil
			if command.trimmed()+env.trimmed()+dir.trimmed()+sum.trimmed()+paths.trimmed() != "" {
				*system.program = &api.Program{Command: r.words(command), Env: r.pairs(env), Dir: dir.trimmed(), SHA256: sum.trimmed(), Paths: r.pairs(paths)}
			}
		})
	}
	f.submit = func() job {
		var r reading
		for _, read := range readers {
			read(&r)
		}
		return r.then(editApp(app.Name, edited))
	}
	return f
}

// approvalField is typed by somebody who may edit applications but not list roles.
func approvalField(s *seat, role string) *field {
	fd := textField("approval", "Second person", role)
	if s.may(api.RoleList.Needs...) {
		fd = pickField(fd.key, fd.label, role, roleSource())
	}
	return fd.orElse("none, unless a group above asks for one").
		explained("Each use of it, or of anything below it, needs the approval of somebody else with this role.")
}
