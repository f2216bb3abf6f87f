package operator

import (
	"context"
	"errors"
	"io/fs"
	"strings"
	"time"

	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// transcript shows what a terminal program has written until now.
func (p *program) transcript() *widget.Transcript {
	w := p.workspace
	t := &widget.Transcript{Stack: w.Stack, Name: p.title, Lines: p.Transcript()}
	if w.HasFiles() {
		t.Keys = []widget.Binding{widget.Bind("s", "save", func() { w.Open(p.saveForm(t.Text())) })}
	}
	return t
}

// scrollBack opens the transcript of a running program, some rows before its end.
func (t *Terminal) scrollBack(rows int) {
	w, shown := t.workspace, t.transcript()
	shown.Name, shown.Running, shown.Back = "Scrolled back", true, rows
	shown.Keys = append(shown.Keys, widget.BindQuiet(menuKey, "menu", func() {
		w.Close(t)
		w.Close(shown)
	}))
	w.Open(shown)
}

func (p *program) saveForm(text string) *widget.Form {
	name := strings.ReplaceAll(p.Path, "/", "-") + time.Now().Format("-2006-01-02-1504.txt")
	file := widget.TextField("file", "To the file", name).Required()
	var saved string
	return &widget.Form{
		Stack: p.workspace.Stack, Name: "Save", Verb: "Save", Fields: []*widget.Field{file}, Discardable: true,
		Submit: func() task.Job {
			return session.WithFile(file, func(_ context.Context, _ api.Client, path string) error {
				saved = path
				err := atomicfile.WriteNew(path, []byte(text))
				if errors.Is(err, fs.ErrExist) {
					return &fs.PathError{Path: path, Err: fs.ErrExist}
				}
				return err
			})
		},
		Done: func() { p.workspace.Say("Saved " + saved + ".") },
	}
}
