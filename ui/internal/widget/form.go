package widget

import (
	"slices"
	"strings"

	tea "charm.land/bubbletea/v2"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/task"
)

// A Form is the screen for typing anything in. Set its exported fields, and open it.
type Form struct {
	Stack  *Stack
	Name   string
	Intro  []Block // optional
	Fields []*Field
	Verb   string // labels the button; "Save" if empty
	// Submit reads the fields and returns the job to do. If that fails, the
	// form stays as typed, and marks the field that the error names.
	Submit func() task.Job
	// SaveWarning is optional. Its task describes the consequences of saving, which the
	// user must then accept. If the task is nil or returns "", nothing is asked.
	SaveWarning func() task.Task[string]
	// BeforeSave is optional. It may ask something first, and calls save to go on.
	BeforeSave func(save func())
	// Done follows a job that worked, once the form has closed. Optional.
	Done func()
	// Reload reads the record again after a Conflict, and returns the way to
	// build this form from it. What the user changed is carried over.
	Reload task.Task[func() *Form]
	// Discardable lets Esc and Ctrl+C drop what was typed without asking.
	Discardable bool
	Keys        []Binding // optional; they come before its own

	at      int   // the field with the focus, or len(fields) for the button
	problem Block // a failure that marks no field
	first   int   // the first line drawn
	owners  []int // for each line drawn, the place that it belongs to, or -1
}

// Title returns Name.
func (f *Form) Title() string { return f.Name }

// focused returns the field with the focus, or nil if the button has it.
func (f *Form) focused() *Field {
	if f.at < len(f.Fields) {
		return f.Fields[f.at]
	}
	return nil
}

func (f *Form) label() string {
	if f.Verb == "" {
		return "Save"
	}
	return f.Verb
}

// Bindings returns Keys, the keys of the focused field, and the form's own.
func (f *Form) Bindings() []Binding {
	table := slices.Clone(f.Keys)
	verb := strings.ToLower(f.label())
	if fd := f.focused(); fd != nil {
		table = append(table, Map(fd.editor.bindings(f.Stack), func(b Binding) Binding {
			run := b.Run
			b.Run = func() { run(); f.edited(fd) }
			return b
		})...)
	}
	if f.neighbour(1) == len(f.Fields) || f.focused() == nil {
		table = append(table, Bind("enter", verb, f.Send), BindQuiet("ctrl+s", verb, f.Send))
	} else {
		table = append(table, Bind("enter", "next", func() { f.step(1) }), Bind("ctrl+s", verb, f.Send))
	}
	table = append(table,
		Bind("tab down", "next field", func() { f.step(1) }),
		BindQuiet("shift+tab up", "previous field", func() { f.step(-1) }))
	if len(f.Stack.screens) > 1 && f.Unsaved() {
		table = append(table, Bind("esc", "back", func() {
			f.AskToDiscard("Leave", func() { f.Stack.Close(f) })
		}))
	}
	return table
}

// Unsaved reports whether the user must be asked before the form is closed.
func (f *Form) Unsaved() bool {
	return !f.Discardable && slices.ContainsFunc(f.Fields, (*Field).Changed)
}

// AskToDiscard asks whether to lose what was typed. Verb names the action, such as "Quit".
func (f *Form) AskToDiscard(verb string, then func()) {
	f.Stack.Confirm(verb+" without saving?", "What you typed under “"+f.Name+"” will be lost.", strings.ToLower(verb), then)
}

// neighbour returns the next place in a direction that can take the focus. It wraps around at the ends.
func (f *Form) neighbour(by int) int {
	places := len(f.Fields) + 1
	for i := (f.at + by + places) % places; ; i = (i + by + places) % places {
		if i == len(f.Fields) || f.Fields[i].Shown() {
			return i
		}
	}
}

func (f *Form) step(by int) { f.at = f.neighbour(by) }

// Focus moves the focus to a field.
func (f *Form) Focus(fd *Field) { f.at = slices.Index(f.Fields, fd) }

// FocusIsAbove reports whether the focus is on a field before fd.
func (f *Form) FocusIsAbove(fd *Field) bool { return f.at < slices.Index(f.Fields, fd) }

// Typing reports whether the focused field takes text.
func (f *Form) Typing() bool {
	fd := f.focused()
	if fd == nil {
		return false
	}
	_, ok := fd.editor.(textEditor)
	return ok
}

// HandleText passes a key or a paste to the focused field.
func (f *Form) HandleText(msg tea.Msg) {
	fd := f.focused()
	before := fd.Text()
	if paste, ok := msg.(tea.PasteMsg); ok {
		if _, oneLine := fd.editor.(*lineEditor); oneLine && strings.ContainsAny(strings.TrimRight(paste.Content, "\r\n"), "\r\n\t") {
			fd.Problem = "Nothing was pasted: this field holds one line, without tabs."
			return
		}
	}
	fd.editor.(textEditor).edit(msg)
	if fd.Text() != before {
		f.edited(fd)
	}
}

func (f *Form) edited(fd *Field) {
	fd.Problem = ""
	if f.problem.Style == Bad { // it was about what the form held before
		f.problem = Block{}
	}
	f.Refresh()
}

// Refresh runs the live checks whose input has changed. A check may read any field.
func (f *Form) Refresh() {
	state := strings.Join(Map(f.Fields, (*Field).Text), "\x00")
	for _, fd := range f.Fields {
		if fd.Check == nil || fd.checking || fd.checked == state || !fd.Shown() {
			continue
		}
		check := fd.Check()
		fd.checked = state
		if check == nil {
			fd.checkResult = Block{}
			continue
		}
		fd.checking = true
		Start(f.Stack, check, func(result Block, err error) {
			fd.checking, fd.checkResult = false, result
			if err != nil {
				fd.checkResult = Block{Text: "✗ " + phrase.Error(err), Style: Bad}
			}
			f.Refresh()
		})
	}
}

// Send checks the required fields, runs BeforeSave, shows any SaveWarning, and runs the job of Submit.
func (f *Form) Send() {
	f.problem = Block{}
	for _, fd := range f.Fields {
		fd.Problem = ""
	}
	for _, fd := range f.Fields {
		if fd.required && fd.Shown() && fd.Text() == "" {
			fd.Problem = "Fill this in."
			f.Focus(fd)
			return
		}
	}
	if f.BeforeSave == nil {
		f.warnAndCommit()
	} else {
		f.BeforeSave(f.warnAndCommit)
	}
}

func (f *Form) warnAndCommit() {
	var warningTask task.Task[string]
	if f.SaveWarning != nil {
		warningTask = f.SaveWarning()
	}
	if warningTask == nil {
		f.commit()
		return
	}
	Fetch(f.Stack, warningTask, func(why string) {
		if why == "" {
			f.commit()
			return
		}
		f.Stack.Confirm("Save this change?", why, "save it", f.commit)
	})
}

func (f *Form) commit() {
	Await(f.Stack, f.Submit(), func(_ api.None, err error) {
		switch {
		case api.Is(err, api.Conflict) && f.Reload != nil:
			f.mergeConflict(err)
		case err != nil:
			f.ShowError(err)
		default:
			f.Stack.Close(f)
			if f.Done != nil {
				f.Done()
			}
		}
	})
}

// ShowError marks the field that an error names. Its keys run from the record down
// to the cause, so the last one that a field has is the closest.
func (f *Form) ShowError(err error) {
	for _, key := range slices.Backward(api.AsError(err).Field) {
		for _, fd := range f.Fields {
			if fd.Shown() && slices.Contains(strings.Fields(fd.key), key) {
				fd.Problem = phrase.Error(err)
				f.Focus(fd)
				return
			}
		}
	}
	f.problem = Block{Text: phrase.Error(err), Style: Bad}
}

// mergeConflict replaces the form with one of the record as somebody else saved it, and
// carries this user's changes over. Nothing is saved until the user sends the new form.
func (f *Form) mergeConflict(conflict error) {
	Await(f.Stack, f.Reload, func(build func() *Form, err error) {
		if err != nil {
			f.problem = Block{Text: phrase.Error(conflict) + " " + phrase.Error(err), Style: Bad}
			return
		}
		fresh := build()
		fresh.at = min(f.at, len(fresh.Fields))
		var theirs []string
		for _, now := range fresh.Fields {
			i := slices.IndexFunc(f.Fields, func(fd *Field) bool { return fd.Label == now.Label })
			if i < 0 {
				continue
			}
			mine := f.Fields[i]
			if now.initial != mine.initial {
				theirs = append(theirs, now.Label)
			}
			if !mine.Changed() {
				continue
			}
			now.escaped = mine.escaped
			now.Set(mine.Text())
			if now.initial != mine.initial && now.Changed() {
				now.Problem = "They made this “" + strings.ReplaceAll(now.initial, "\n", ", ") + "”. Saving replaces that."
				fresh.Focus(now)
			}
		}
		fresh.problem = Block{Style: Warning, Text: "Not saved: somebody else changed this meanwhile" +
			phrase.If(theirs != nil, " ("+phrase.List(theirs)+")") + ". The form now has their changes and yours. Look it over and save again."}
		f.Stack.Replace(f, fresh)
	})
}

// Reloader makes a form's Reload from a task that reads a record and a function that builds its form.
func Reloader[R any](get task.Task[R], build func(R) *Form) task.Task[func() *Form] {
	return task.Convert(get, func(r R) func() *Form { return func() *Form { return build(r) } })
}

// Click moves the focus, and presses Enter on anything but a text field.
func (f *Form) Click(_, y int) {
	if y < 0 || y >= len(f.owners) || f.owners[y] < 0 {
		return
	}
	f.at = f.owners[y]
	if !f.Typing() {
		Dispatch(f.Bindings(), "enter")
	}
}
