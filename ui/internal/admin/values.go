package admin

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"unicode/utf8"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// An Adopter moves a configuration file of this machine into the store, and back. A launcher is one.
type Adopter interface {
	Adopt(ctx context.Context, c api.Client, app, file string) (api.StoredValue, error)
	Release(ctx context.Context, c api.Client, app, name string) (path string, err error)
}

// StoredValues leads to the stored values of each application that the user may configure.
func StoredValues(s *session.Session, files Adopter) *widget.List[api.AppSummary] {
	l := appRows(s, "Stored values")
	l.About, l.Empty = "Whose values?", "Values belong to an application. Add one under Applications first."
	l.Actions = []widget.Action[api.AppSummary]{{
		Keys: "enter", Help: "its values", When: func(a api.AppSummary) bool { return s.MayFor(a.Name, api.RightConfig) },
		One: func(a api.AppSummary) { s.Open(valuesList(s, files, a.Name)) },
	}}
	return l
}

func valuesList(s *session.Session, files Adopter, app string) *widget.List[api.StoredValue] {
	ref := func(v api.StoredValue) api.ConfigRef {
		return api.ConfigRef{App: app, Name: v.Name, Version: v.Version}
	}
	stored := func(v api.StoredValue) bool { return v.Version > 0 }
	edit := func(v api.StoredValue) { s.Open(valueForm(s, app, v)) }
	return &widget.List[api.StoredValue]{
		Stack: s.Stack, Name: "Values of " + app, Noun: "value", Load: task.Items(api.ConfigList, api.ConfigRef{App: app, Missing: true}), Live: true,
		Empty: "Nothing is stored for " + app + ". Press a to add a password or a file's contents, " +
			"or t to take over the configuration file of a program that cannot be told where to look.",
		Columns: []widget.Column{{Title: "Name", Width: 24}, {Title: "Value", Width: 10}, {Title: "Version", Width: 9}, {Title: "Saved", Width: 18}, {Title: "By", Width: 16}},
		ID:      func(v api.StoredValue) string { return v.Name },
		Cells: func(v api.StoredValue) []string {
			if !stored(v) {
				return []string{v.Name, "missing", "", "", ""}
			}
			return []string{v.Name, "********", phrase.Number(v.Version), s.FormatTime(v.Saved), v.By}
		},
		Style: func(v api.StoredValue) widget.Style {
			if !stored(v) {
				return widget.Warning
			}
			return widget.Normal
		},
		Detail: func(v api.StoredValue) []widget.Block {
			if !stored(v) {
				return []widget.Block{widget.Heading(v.Name), {}, {Text: app + " refers to it, and a launch that needs it fails. Press Enter to store it.", Style: widget.Warning}}
			}
			return []widget.Block{
				widget.Heading(v.Name), {}, widget.Labelled("As text", "{{secret:"+v.Name+"}} in the environment or standard input"),
				widget.Labelled("As a file", "{{file:"+v.Name+"}} in the command or environment"),
				widget.Labelled("Appears at", v.FixedPath), widget.Labelled("Size", phrase.Count(v.Size, "byte")), widget.Labelled("Note", v.Note),
			}
		},
		Actions: []widget.Action[api.StoredValue]{
			{Keys: "enter e", Help: "replace", When: stored, One: edit},
			{Keys: "enter e", Help: "store it", One: edit},
			{Keys: "a", Help: "add", Run: func() { edit(api.StoredValue{}) }},
			{Keys: "s", Help: "show", When: stored, One: func(v api.StoredValue) { reveal(s, ref(v)) }},
			{Keys: "h", Help: "history", When: stored, One: func(v api.StoredValue) { s.Open(historyList(s, app, v.Name)) }},
			{Keys: "t", Help: "adopt a file", Run: func() { s.OpenWithFiles(adoptForm(s, files, app)) }},
			{Keys: "r", Help: "release", When: func(v api.StoredValue) bool { return v.FixedPath != "" && s.HasFiles() }, One: func(v api.StoredValue) {
				s.Confirm("Release "+v.Name+"?", "It is written to "+v.FixedPath+", unencrypted, and removed from the store.", "release it", func() {
					s.Change(func(ctx context.Context, c api.Client) (none api.None, err error) {
						_, err = files.Release(ctx, c, app, v.Name)
						return none, err
					}, v.Name+" is back at "+v.FixedPath+".")
				})
			}},
			{Keys: "d delete", Help: "remove", When: stored, One: func(v api.StoredValue) {
				s.Confirm("Remove "+v.Name+" from "+app+"?", "All its versions go for good, and a launch that needs it fails.",
					"remove", func() { s.Change(task.Do(api.ConfigRemove, ref(v)), "Removed "+v.Name+".") })
			}},
		},
	}
}

// valueForm stores the version after v, which is zero for a new value.
func valueForm(s *session.Session, app string, v api.StoredValue) *widget.Form {
	const hidden, lines, file, same = "one hidden line", "lines", "a file", "unchanged"
	name := widget.TextField("name", "Name", v.Name).Required().ShownIf(func() bool { return v.Version == 0 }).
		WithHelp("Such as db_password. The application refers to it as {{secret:db_password}}.")
	sources := []string{hidden, lines}
	if s.HasFiles() {
		sources = append(sources, file)
	}
	if v.Version > 0 {
		sources = append(sources, same)
	}
	from := widget.ChoiceField("", "Take it from", hidden, sources...)
	is := func(choice string) func() bool { return func() bool { return from.Text() == choice } }
	secret := widget.SecretField("data", "Value").Required().ShownIf(is(hidden))
	text := widget.AreaField("data", "Text", "").Required().ShownIf(is(lines)).WithHelp("Tabs become spaces here. A file is stored byte for byte.")
	path := widget.TextField("file data", "File", "").Required().ShownIf(is(file)).WithHelp("A file on this machine. It stays where it is.")
	fixed := widget.TextField("fixed_path", "Fixed path", v.FixedPath).Placeholder("none").
		WithHelp("For a program that always looks in one place: the value appears there while it runs.")

	var saved api.StoredValue
	f := &widget.Form{Stack: s.Stack, Name: "Add a value", Verb: "Store", Fields: []*widget.Field{name, from, secret, text, path, fixed}}
	f.Submit = func() task.Job {
		req := api.ConfigSetRequest{App: app, Name: name.Trimmed(), FixedPath: new(fixed.Trimmed()), Replaces: &v.Version, Keep: from.Text() == same}
		store := func(ctx context.Context, c api.Client, data []byte, err error) error {
			req.Data = data
			if err == nil {
				saved, err = api.ConfigSet.Call(ctx, c, req)
			}
			if api.Is(err, api.Conflict) && v.Version == 0 {
				return api.Errorf(api.Invalid, "%s has a value of that name already", app).At("name")
			}
			return err
		}
		if path.Shown() {
			return session.WithFile(path, func(ctx context.Context, c api.Client, path string) error {
				data, err := readValue(path)
				return store(ctx, c, data, err)
			})
		}
		data := []byte(phrase.If(secret.Shown(), secret.Text()) + phrase.If(text.Shown(), text.Text()))
		return func(ctx context.Context, c api.Client) (api.None, error) { return api.None{}, store(ctx, c, data, nil) }
	}
	f.Done = func() {
		if v.Version > 0 {
			s.Say("Stored a new version of " + v.Name + ".")
		} else {
			s.SayAdded(name.Trimmed(), "")
		}
		if saved.Warning != "" {
			s.Warn(s.Status.Text + " " + saved.Warning)
		}
	}
	if v.Name != "" {
		f.Focus(secret)
	}
	if v.Version > 0 {
		f.Name = "Replace " + v.Name
		f.Intro = []widget.Block{widget.Note(fmt.Sprintf("Version %d, saved by %s at %s, stays in the history.", v.Version, v.By, s.FormatTime(v.Saved)))}
		f.Reload = widget.Reloader(task.Items(api.ConfigList, api.ConfigRef{App: app}), func(all []api.StoredValue) *widget.Form {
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

func adoptForm(s *session.Session, files Adopter, app string) *widget.Form {
	file := widget.TextField("file", "File", "").Required()
	var adopted api.StoredValue
	return &widget.Form{
		Stack: s.Stack, Name: "Adopt a file", Verb: "Adopt and remove it", Fields: []*widget.Field{file}, Discardable: true,
		Intro: []widget.Block{widget.Paragraph("The file is stored encrypted, read back, and then removed from the disk. " +
			"From then on it is in its place only while " + app + " runs from the panel. Release undoes this.")},
		Submit: func() task.Job {
			return session.WithFile(file, func(ctx context.Context, c api.Client, path string) (err error) {
				adopted, err = files.Adopt(ctx, c, app, path)
				return err
			})
		},
		Done: func() { s.SayAdded(adopted.Name, adopted.FixedPath+" is gone from the disk.") },
	}
}

func reveal(s *session.Session, ref api.ConfigRef) {
	s.Confirm("Show "+ref.Name+" on the screen?", "The audit trail records that you did.", "show it", func() {
		widget.Fetch(s.Stack, task.Call(api.ConfigGet, ref), func(secret api.Secret) {
			content := widget.Paragraph(string(secret.Data))
			if !utf8.Valid(secret.Data) {
				content = widget.Note(phrase.Count(len(secret.Data), "byte") + " that are not UTF-8 text. “icp config get” writes them out.")
			}
			s.Show(fmt.Sprintf("%s, version %d", secret.Name, secret.Version), content)
		})
	})
}

func historyList(s *session.Session, app, name string) *widget.List[api.ValueVersion] {
	ref := func(v api.ValueVersion) api.ConfigRef { return api.ConfigRef{App: app, Name: name, Version: v.Version} }
	return &widget.List[api.ValueVersion]{
		Stack: s.Stack, Name: "History of " + name, Noun: "version", Load: task.Items(api.ConfigHistory, api.ConfigRef{App: app, Name: name}), Live: true,
		Columns: []widget.Column{{Title: "Version", Width: 13}, {Title: "Saved", Width: 18}, {Title: "By", Width: 14}, {Title: "Bytes", Width: 9}, {Title: "Note", Width: 24}},
		ID:      func(v api.ValueVersion) string { return phrase.Number(v.Version) },
		Cells: func(v api.ValueVersion) []string {
			return []string{phrase.Number(v.Version) + phrase.If(v.Current, " current"), s.FormatTime(v.Saved), v.By, phrase.Number(v.Size), v.Note}
		},
		Actions: []widget.Action[api.ValueVersion]{
			{Keys: "enter s", Help: "show", One: func(v api.ValueVersion) { reveal(s, ref(v)) }},
			{Keys: "r", Help: "roll back to it", When: func(v api.ValueVersion) bool { return !v.Current }, One: func(v api.ValueVersion) {
				version := "version " + phrase.Number(v.Version)
				s.Confirm("Roll "+name+" back to "+version+"?", "It is stored again as the newest, and the next launch gets it.",
					"roll back", func() { s.Change(task.Do(api.ConfigRollback, ref(v)), "Rolled back to "+version+".") })
			}},
		},
	}
}
