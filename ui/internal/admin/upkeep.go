package admin

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/icp/icp/internal/formats/backupfile"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// An upkeepRow is a row of the screen for backups and keys.
type upkeepRow struct {
	title, about string
	state        func() string
	due          bool
	do           func(*session.Session)
}

// Upkeep offers a backup, a rotation of the data key, and a check of the store.
func Upkeep(s *session.Session) *widget.List[upkeepRow] {
	return &widget.List[upkeepRow]{
		Stack: s.Stack, Name: "Backup and keys", Noun: "task",
		Load:    task.Convert(task.Call(api.Upkeep, api.UpkeepRequest{}), func(r api.UpkeepReport) []upkeepRow { return upkeepRows(s, r) }),
		Columns: []widget.Column{{Title: "Task", Width: 26}, {Title: "State", Width: 50}},
		ID:      func(c upkeepRow) string { return c.title },
		Cells:   func(c upkeepRow) []string { return []string{c.title, c.state()} },
		Style: func(c upkeepRow) widget.Style {
			if c.due {
				return widget.Warning
			}
			return widget.Normal
		},
		Detail: func(c upkeepRow) []widget.Block {
			return []widget.Block{widget.Heading(c.title), widget.Paragraph(c.about)}
		},
		Actions: []widget.Action[upkeepRow]{{Keys: "enter", Help: "do it", One: func(c upkeepRow) { c.do(s) }}},
	}
}

func upkeepRows(s *session.Session, r api.UpkeepReport) []upkeepRow {
	return []upkeepRow{
		{
			title: "Take a backup", due: r.LastBackup == nil, do: func(s *session.Session) { s.OpenWithFiles(backupForm(s)) },
			about: "Saves the whole store in one sealed file, while the plant works. “icp restore” and the recovery key bring it back.",
			state: func() string {
				if r.LastBackup == nil {
					return "none has been saved"
				}
				return "the last is from " + s.FormatTime(r.LastBackup.Time)
			},
		},
		{
			title: "Rotate the data key", due: r.Rotating, do: askToRotate,
			about: "Seals every record with a new key, and forgets the old one. The master key and the recovery key stay as they are.",
			state: func() string { return fmt.Sprintf("key %d%s", r.KeyVersion, phrase.If(r.Rotating, ", not finished")) },
		},
		{
			title: "Check the store", do: examineStore, state: func() string { return "" },
			about: "Opens every record and follows the audit chain, to find damage early. It changes nothing.",
		},
	}
}

func backupForm(s *session.Session) *widget.Form {
	file := widget.TextField("file", "File or folder", "~/"+backupfile.Name(time.Now())).Required()
	var saved api.SavedBackup
	return &widget.Form{
		Stack: s.Stack, Name: "Take a backup", Verb: "Save the backup", Fields: []*widget.Field{file}, Discardable: true,
		Intro: []widget.Block{widget.Paragraph("The file is written on this workstation. Move it to another machine, and keep the recovery key apart from it.")},
		Submit: func() task.Job {
			return session.WithFile(file, func(ctx context.Context, c api.Client, path string) (err error) {
				saved, err = backupfile.Save(ctx, c, path, false, nil)
				return err
			})
		},
		Done: func() { s.Say("Saved " + saved.File + ".") },
	}
}

func askToRotate(s *session.Session) {
	s.Confirm("Rotate the data key?", "The plant goes on working meanwhile. If it is interrupted, nothing is lost: do it again to finish.", "rotate", func() {
		runLong(s, api.KeyRotate, "Rotating the data key…", func(r api.Rotation) string {
			return fmt.Sprintf("Data key %d now seals every record.", r.Version)
		})
	})
}

func examineStore(s *session.Session) {
	runLong(s, api.StoreExamine, "Checking the store…", func(whole api.Snapshot) string {
		return "All " + phrase.Count(int(whole.Records), "record") + " open, and the audit chain holds."
	})
}

// runLong runs a long operation that yields no bytes, while the panel stays in use.
func runLong[R any](s *session.Session, op api.Op[api.None, api.Download[R]], doing string, done func(R) string) {
	s.Say(doing)
	widget.Start(s.Stack, func(ctx context.Context, c api.Client) (result R, _ error) {
		download, err := op.Call(ctx, c, api.None{})
		if err != nil {
			return result, err
		}
		return download.Copy(ctx, c, io.Discard, nil)
	}, func(result R, err error) {
		s.Say(done(result))
		if err != nil {
			s.Fail(err)
		}
		s.Refresh()
	})
}
