package ui

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"unicode/utf8"

	"github.com/icp/icp/ism/api"
)

// valueAppsList leads to the stored values of each application that the user may configure.
func valueAppsList(s *seat) *list[api.AppSummary] {
	l := appRows(s, "Stored values")
	l.about, l.empty = "Whose values?", "Values belong to an application. Add one under Applications first."
	l.actions = []action[api.AppSummary]{{
		keys: "enter", help: "its values", when: func(a api.AppSummary) bool { return s.mayFor(a.Name, api.RightConfig) },
		one: func(a api.AppSummary) { s.open(valuesList(s, a.Name)) },
	}}
	return l
}

func valuesList(s *seat, app string) *list[api.StoredValue] {
	ref := func(v api.StoredValue) api.ConfigRef {
		return api.ConfigRef{App: app, Name: v.Name, Version: v.Version}
	}
	stored := func(v api.StoredValue) bool { return v.Version > 0 }
	edit := func(v api.StoredValue) { s.open(valueForm(s, app, v)) }
	return &list[api.StoredValue]{
		seat: s, name: "Values of " + app, noun: "value", load: askItems(api.ConfigList, api.ConfigRef{App: app, Missing: true}), live: true,
		empty: "Nothing is stored for " + app + ". Press a to add a password or a file's contents, " +
			"or t to take over the configuration file of a program that cannot be told where to look.",
		columns: []column{{"Name", 24}, {"Value", 10}, {"Version", 9}, {"Saved", 18}, {"By", 16}},
		id:      func(v api.StoredValue) string { return v.Name },
		cells: func(v api.StoredValue) []string {
			if !stored(v) {
				return []string{v.Name, "missing", "", "", ""}
			}
			return []string{v.Name, "********", number(v.Version), s.clock(v.Saved), v.By}
		},
		tone: func(v api.StoredValue) tone {
			if !stored(v) {
				return warning
			}
			return normal
		},
		detail: func(v api.StoredValue) []fact {
			if !stored(v) {
				return []fact{heading(v.Name), {}, {text: app + " refers to it, and a launch that needs it fails. Press Enter to store it.", tone: warning}}
			}
			return []fact{
				heading(v.Name), {}, labelled("As text", "{{secret:"+v.Name+"}} in the environment or standard input"),
				labelled("As a file", "{{file:"+v.Name+"}} in the command or environment"),
				labelled("Appears at", v.FixedPath), labelled("Size", count(v.Size, "byte")), labelled("Note", v.Note),
			}
		},
		actions: []action[api.StoredValue]{
			{keys: "enter e", help: "replace", when: stored, one: edit},
			{keys: "enter e", help: "store it", one: edit},
			{keys: "a", help: "add", run: func() { edit(api.StoredValue{}) }},
			{keys: "s", help: "show", when: stored, one: func(v api.StoredValue) { reveal(s, ref(v)) }},
			{keys: "h", help: "history", when: stored, one: func(v api.StoredValue) { s.open(historyList(s, app, v.Name)) }},
			{keys: "t", help: "adopt a file", run: func() { s.openWithFiles(adoptForm(s, app)) }},
			{keys: "r", help: "release", when: func(v api.StoredValue) bool { return v.FixedPath != "" && s.hasFiles() }, one: func(v api.StoredValue) {
				l := s.panel.plant.Launcher
				s.confirm("Release "+v.Name+"?", "It is written to "+v.FixedPath+", unencrypted, and removed from the store.", "release it", func() {
					s.change(func(ctx context.Context, c api.Client) (none api.None, err error) {
						_, err = l.Release(ctx, c, app, v.Name)
						return none, err
					}, v.Name+" is back at "+v.FixedPath+".")
				})
			}},
			{keys: "d delete", help: "remove", when: stored, one: func(v api.StoredValue) {
				s.confirm("Remove "+v.Name+" from "+app+"?", "All its versions go for good, and a launch that needs it fails.",
					"remove", func() { s.change(tell(api.ConfigRemove, ref(v)), "Removed "+v.Name+".") })
			}},
		},
	}
}

// valueForm stores the version after v, which is zero for a new value.
func valueForm(s *seat, app string, v api.StoredValue) *form {
	const hidden, lines, file, same = "one hidden line", "lines", "a file", "unchanged"
	name := textField("name", "Name", v.Name).needed().shownIf(func() bool { return v.Version == 0 }).
		explained("Such as db_password. The application refers to it as {{secret:db_password}}.")
	sources := []string{hidden, lines}
	if s.hasFiles() {
		sources = append(sources, file)
	}
	if v.Version > 0 {
		sources = append(sources, same)
	}
	from := choiceField("", "Take it from", hidden, sources...)
	is := func(choice string) func() bool { return func() bool { return from.text() == choice } }
	secret := secretField("data", "Value").needed().shownIf(is(hidden))
	text := areaField("data", "Text", "").needed().shownIf(is(lines)).explained("Tabs become spaces here. A file is stored byte for byte.")
	path := textField("file data", "File", "").needed().shownIf(is(file)).explained("A file on this machine. It stays where it is.")
	fixed := textField("fixed_path", "Fixed path", v.FixedPath).orElse("none").
		explained("For a program that always looks in one place: the value appears there while it runs.")

	f := &form{seat: s, name: "Add a value", verb: "Store", fields: []*field{name, from, secret, text, path, fixed}}
	f.submit = func() job {
		req := api.ConfigSetRequest{App: app, Name: name.trimmed(), FixedPath: new(fixed.trimmed()), Replaces: &v.Version, Keep: from.text() == same}
		store := func(ctx context.Context, c api.Client, data []byte, err error) error {
			req.Data = data
			if err == nil {
				_, err = api.ConfigSet.Call(ctx, c, req)
			}
			if api.Is(err, api.Conflict) && v.Version == 0 {
				return api.Errorf(api.Invalid, "%s has a value of that name already", app).At("name")
			}
			return err
		}
		if path.shown() {
			return withFile(path, func(ctx context.Context, c api.Client, path string) error {
				data, err := readValue(path)
				return store(ctx, c, data, err)
			})
		}
		data := []byte(only(secret.shown(), secret.text()) + only(text.shown(), text.text()))
		return func(ctx context.Context, c api.Client) (api.None, error) { return api.None{}, store(ctx, c, data, nil) }
	}
	f.done = func() { s.added(name.trimmed(), "") }
	if v.Name != "" {
		f.focus(secret)
	}
	if v.Version > 0 {
		f.name, f.done = "Replace "+v.Name, func() { s.say("Stored a new version of " + v.Name + ".") }
		f.intro = []fact{aside(fmt.Sprintf("Version %d, saved by %s at %s, stays in the history.", v.Version, v.By, s.clock(v.Saved)))}
		f.latest = reread(askItems(api.ConfigList, api.ConfigRef{App: app}), func(all []api.StoredValue) *form {
			if i := slices.IndexFunc(all, func(now api.StoredValue) bool { return now.Name == v.Name }); i >= 0 {
				return valueForm(s, app, all[i])
			}
			return valueForm(s, app, api.StoredValue{Name: v.Name})
		})
	}
	return f
}

// readValue refuses what is not a regular file before opening it, since a pipe would never answer.
func readValue(path string) ([]byte, error) {
	if info, err := os.Stat(path); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() {
		return nil, api.Errorf(api.Invalid, "%s is not a regular file", path).At("file")
	}
	in, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	data, err := io.ReadAll(io.LimitReader(in, api.MaxValueSize+1))
	if len(data) > api.MaxValueSize {
		return nil, api.Errorf(api.Invalid, "%s is larger than the %d MiB that a stored value can hold", path, api.MaxValueSize>>20).At("file")
	}
	return data, err
}

func adoptForm(s *seat, app string) *form {
	file := textField("file", "File", "").needed()
	l := s.panel.plant.Launcher
	var adopted api.StoredValue
	return &form{
		seat: s, name: "Adopt a file", verb: "Adopt and remove it", fields: []*field{file}, casual: true,
		intro: []fact{paragraph("The file is stored encrypted, read back, and then removed from the disk. " +
			"From then on it is in its place only while " + app + " runs from the panel. Release undoes this.")},
		submit: func() job {
			return withFile(file, func(ctx context.Context, c api.Client, path string) (err error) {
				adopted, err = l.Adopt(ctx, c, app, path)
				return err
			})
		},
		done: func() { s.added(adopted.Name, adopted.FixedPath+" is gone from the disk.") },
	}
}

func reveal(s *seat, ref api.ConfigRef) {
	s.confirm("Show "+ref.Name+" on the screen?", "The audit trail records that you did.", "show it", func() {
		fetch(s, ask(api.ConfigGet, ref), func(secret api.Secret) {
			content := paragraph(string(secret.Data))
			if !utf8.Valid(secret.Data) {
				content = aside(count(len(secret.Data), "byte") + " that are not UTF-8 text. “icp config get” writes them out.")
			}
			s.view(fmt.Sprintf("%s, version %d", secret.Name, secret.Version), content)
		})
	})
}

func historyList(s *seat, app, name string) *list[api.ValueVersion] {
	ref := func(v api.ValueVersion) api.ConfigRef { return api.ConfigRef{App: app, Name: name, Version: v.Version} }
	return &list[api.ValueVersion]{
		seat: s, name: "History of " + name, noun: "version", load: askItems(api.ConfigHistory, api.ConfigRef{App: app, Name: name}), live: true,
		columns: []column{{"Version", 13}, {"Saved", 18}, {"By", 14}, {"Bytes", 9}, {"Note", 24}},
		id:      func(v api.ValueVersion) string { return number(v.Version) },
		cells: func(v api.ValueVersion) []string {
			return []string{number(v.Version) + only(v.Current, " current"), s.clock(v.Saved), v.By, number(v.Size), v.Note}
		},
		actions: []action[api.ValueVersion]{
			{keys: "enter s", help: "show", one: func(v api.ValueVersion) { reveal(s, ref(v)) }},
			{keys: "r", help: "roll back to it", when: func(v api.ValueVersion) bool { return !v.Current }, one: func(v api.ValueVersion) {
				version := "version " + number(v.Version)
				s.confirm("Roll "+name+" back to "+version+"?", "It is stored again as the newest, and the next launch gets it.",
					"roll back", func() { s.change(tell(api.ConfigRollback, ref(v)), "Rolled back to "+version+".") })
			}},
		},
	}
}
