package ui

import (
	"slices"
	"strings"

	tea "charm.land/bubbletea/v2"

	"github.com/icp/icp/ism/api"
)

// A form is the screen for typing anything in. Fill in the first part and open it.
type form struct {
	seat   *seat
	name   string
	intro  []fact // optional
	fields []*field
	verb   string // labels the button; "Save" if empty
	// submit reads the fields and returns the job to do. If that fails, the
	// form stays as typed, and marks the field that the error names.
	submit func() job
	// caution returns the task of wording what saving would bring about, which
	// the user must then accept. It is optional, and so are the task and the words.
	caution func() task[string]
	// done follows a job that worked, once the form has closed. Optional.
	done func()
	// latest reads the record again after a Conflict, and returns the way to
	// build this form from it. What the user changed is carried over.
	latest task[func() *form]
	// casual lets Esc and Ctrl+C drop what was typed without asking.
	casual bool
	keys   []binding // optional; they come before its own

	at      int  // the field with the focus, or len(fields) for the button
	problem fact // a failure that no field is to blame for
	first   int  // the first line drawn
	owners  []int
}

func (f *form) title() string { return f.name }

// focused returns the field with the focus, or nil if the button has it.
func (f *form) focused() *field {
	if f.at < len(f.fields) {
		return f.fields[f.at]
	}
	return nil
}

func (f *form) label() string {
	if f.verb == "" {
		return "Save"
	}
	return f.verb
}

func (f *form) bindings() []binding {
	table := slices.Clone(f.keys)
	verb := strings.ToLower(f.label())
	if fd := f.focused(); fd != nil {
		table = append(table, each(fd.editor.bindings(f.seat), func(b binding) binding {
			run := b.run
			b.run = func() { run(); f.edited(fd) }
			return b
		})...)
	}
	if f.neighbour(1) == len(f.fields) || f.focused() == nil {
		table = append(table, bind("enter", verb, f.send), quietly("ctrl+s", verb, f.send))
	} else {
		table = append(table, bind("enter", "next", func() { f.step(1) }), bind("ctrl+s", verb, f.send))
	}
	table = append(table,
		bind("tab down", "next field", func() { f.step(1) }),
		quietly("shift+tab up", "previous field", func() { f.step(-1) }))
	if len(f.seat.stack) > 1 && f.unsaved() {
		table = append(table, bind("esc", "back", func() {
			f.askToDrop("Leave", func() { f.seat.close(f) })
		}))
	}
	return table
}

func (f *form) unsaved() bool { return !f.casual && slices.ContainsFunc(f.fields, (*field).changed) }

func (f *form) askToDrop(verb string, then func()) {
	f.seat.confirm(verb+" without saving?", "What you typed under “"+f.name+"” will be lost.", strings.ToLower(verb), then)
}

// neighbour returns the next place in a direction that can take the focus. The ends meet.
func (f *form) neighbour(by int) int {
	places := len(f.fields) + 1
	for i := (f.at + by + places) % places; ; i = (i + by + places) % places {
		if i == len(f.fields) || f.fields[i].shown() {
			return i
		}
	}
}

func (f *form) step(by int) { f.at = f.neighbour(by) }

func (f *form) focus(fd *field) { f.at = slices.Index(f.fields, fd) }

func (f *form) typing() bool {
	fd := f.focused()
	if fd == nil {
		return false
	}
	_, ok := fd.editor.(textEditor)
	return ok
}

func (f *form) typed(msg tea.Msg) {
	fd := f.focused()
	before := fd.text()
	if paste, ok := msg.(tea.PasteMsg); ok {
		if _, oneLine := fd.editor.(*line); oneLine && strings.ContainsAny(strings.TrimRight(paste.Content, "\r\n"), "\r\n\t") {
			fd.problem = "Nothing was pasted: this field holds one line, without tabs."
			return
		}
	}
	fd.editor.(textEditor).edit(msg)
	if fd.text() != before {
		f.edited(fd)
	}
}

func (f *form) edited(fd *field) {
	fd.problem = ""
	if f.problem.tone == bad { // it was about what the form held before
		f.problem = fact{}
	}
	f.refresh()
}

// refresh runs the live checks whose input has changed. A check may read any field.
func (f *form) refresh() {
	state := strings.Join(each(f.fields, (*field).text), "\x00")
	for _, fd := range f.fields {
		if fd.check == nil || fd.checking || fd.checked == state || !fd.shown() {
			continue
		}
		check := fd.check()
		fd.checked = state
		if check == nil {
			fd.verdict = fact{}
			continue
		}
		fd.checking = true
		start(f.seat, check, func(verdict fact, err error) {
			fd.checking, fd.verdict = false, verdict
			if err != nil {
				fd.verdict = fact{text: "✗ " + explain(err), tone: bad}
			}
			f.refresh()
		})
	}
}

func (f *form) send() {
	f.problem = fact{}
	for _, fd := range f.fields {
		fd.problem = ""
	}
	for _, fd := range f.fields {
		if fd.required && fd.shown() && fd.text() == "" {
			fd.problem = "Fill this in."
			f.focus(fd)
			return
		}
	}
	var caution task[string]
	if f.caution != nil {
		caution = f.caution()
	}
	if caution == nil {
		f.commit()
		return
	}
	fetch(f.seat, caution, func(why string) {
		if why == "" {
			f.commit()
			return
		}
		f.seat.confirm("Save this change?", why, "save it", f.commit)
	})
}

func (f *form) commit() {
	await(f.seat, f.submit(), func(_ api.None, err error) {
		switch {
		case api.Is(err, api.Conflict) && f.latest != nil:
			f.catchUp(err)
		case err != nil:
			f.blame(err)
		default:
			f.seat.close(f)
			if f.done != nil {
				f.done()
			}
		}
	})
}

// blame marks the field that an error names. Its keys run from the record down
// to the cause, so the last one that a field has is the closest.
func (f *form) blame(err error) {
	for _, key := range slices.Backward(api.AsError(err).Field) {
		for _, fd := range f.fields {
			if fd.shown() && slices.Contains(strings.Fields(fd.key), key) {
				fd.problem = explain(err)
				f.focus(fd)
				return
			}
		}
	}
	f.problem = fact{text: explain(err), tone: bad}
}

// catchUp swaps the form for one of the record as somebody else left it, with
// this user's changes on top. Nothing is saved until they have seen that.
func (f *form) catchUp(conflict error) {
	await(f.seat, f.latest, func(build func() *form, err error) {
		if err != nil {
			f.problem = fact{text: explain(conflict) + " " + explain(err), tone: bad}
			return
		}
		fresh := build()
		fresh.at = min(f.at, len(fresh.fields))
		var theirs []string
		for _, now := range fresh.fields {
			i := slices.IndexFunc(f.fields, func(fd *field) bool { return fd.label == now.label })
			if i < 0 {
				continue
			}
			mine := f.fields[i]
			if now.initial != mine.initial {
				theirs = append(theirs, now.label)
			}
			if !mine.changed() {
				continue
			}
			now.escaped = mine.escaped
			now.editor.set(mine.text())
			if now.initial != mine.initial && now.changed() {
				now.problem = "They made this “" + strings.ReplaceAll(now.initial, "\n", ", ") + "”. Saving replaces that."
				fresh.focus(now)
			}
		}
		fresh.problem = fact{tone: warning, text: "Not saved: somebody else changed this meanwhile" +
			only(theirs != nil, " ("+several(theirs)+")") + ". The form now has their changes and yours. Look it over and save again."}
		f.seat.replace(f, fresh)
	})
}

// reread makes a form's latest from the way to read a record and the way to build its form.
func reread[R any](get task[R], build func(R) *form) task[func() *form] {
	return convert(get, func(r R) func() *form { return func() *form { return build(r) } })
}

func (f *form) click(_, y int) {
	if y < 0 || y >= len(f.owners) || f.owners[y] < 0 {
		return
	}
	f.at = f.owners[y]
	if !f.typing() {
		dispatch(f.bindings(), "enter")
	}
}
