package ui

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/icp/icp/internal/formats/backupfile"
	"github.com/icp/icp/ism/api"
)

// A chore is a row of the screen for backups and keys.
type chore struct {
	title, about string
	state        func() string
	due          bool
	do           func(*seat)
}

func choresList(s *seat) *list[chore] {
	return &list[chore]{
		seat: s, name: "Backup and keys", noun: "task",
		load:    convert(ask(api.Upkeep, api.UpkeepRequest{}), func(r api.UpkeepReport) []chore { return chores(s, r) }),
		columns: []column{{"Task", 26}, {"State", 50}},
		id:      func(c chore) string { return c.title },
		cells:   func(c chore) []string { return []string{c.title, c.state()} },
		tone: func(c chore) tone {
			if c.due {
				return warning
			}
			return normal
		},
		detail:  func(c chore) []fact { return []fact{heading(c.title), paragraph(c.about)} },
		actions: []action[chore]{{keys: "enter", help: "do it", one: func(c chore) { c.do(s) }}},
	}
}

func chores(s *seat, r api.UpkeepReport) []chore {
	return []chore{
		{
			title: "Take a backup", due: r.LastBackup == nil, do: func(s *seat) { s.openWithFiles(backupForm(s)) },
			about: "Saves the whole store in one sealed file, while the plant works. “icp restore” and the recovery key bring it back.",
			state: func() string {
				if r.LastBackup == nil {
					return "none has been saved"
				}
				return "the last is from " + s.clock(r.LastBackup.Time)
			},
		},
		{
			title: "Rotate the data key", due: r.Rotating, do: askToRotate,
			about: "Seals every record with a new key, and forgets the old one. The master key and the recovery key stay as they are.",
			state: func() string { return fmt.Sprintf("key %d%s", r.KeyVersion, only(r.Rotating, ", not finished")) },
		},
		{
			title: "Check the store", do: examineStore, state: func() string { return "" },
			about: "Opens every record and follows the audit chain, to find damage early. It changes nothing.",
		},
	}
}

func backupForm(s *seat) *form {
	file := textField("file", "File or folder", "~/"+backupfile.Name(time.Now())).needed()
	var saved api.SavedBackup
	return &form{
		seat: s, name: "Take a backup", verb: "Save the backup", fields: []*field{file}, casual: true,
		intro: []fact{paragraph("The file is written on this workstation. Move it to another machine, and keep the recovery key apart from it.")},
		submit: func() job {
			return withFile(file, func(ctx context.Context, c api.Client, path string) (err error) {
				saved, err = backupfile.Save(ctx, c, path, false, nil)
				return err
			})
		},
		done: func() { s.say("Saved " + saved.File + ".") },
	}
}

func askToRotate(s *seat) {
	s.confirm("Rotate the data key?", "The plant goes on working meanwhile. If it is interrupted, nothing is lost: do it again to finish.", "rotate", func() {
		toItsEnd(s, api.KeyRotate, "Rotating the data key…", func(r api.Rotation) string {
			return fmt.Sprintf("Data key %d now seals every record.", r.Version)
		})
	})
}

func examineStore(s *seat) {
	toItsEnd(s, api.StoreExamine, "Checking the store…", func(whole api.Snapshot) string {
		return "All " + count(int(whole.Records), "record") + " open, and the audit chain holds."
	})
}

// toItsEnd runs a long operation that yields no bytes, while the panel stays in use.
func toItsEnd[R any](s *seat, op api.Op[api.None, api.Download[R]], doing string, done func(R) string) {
	s.say(doing)
	start(s, func(ctx context.Context, c api.Client) (result R, _ error) {
		download, err := op.Call(ctx, c, api.None{})
		if err != nil {
			return result, err
		}
		return download.Copy(ctx, c, io.Discard, nil)
	}, func(result R, err error) {
		s.say(done(result))
		if err != nil {
			s.fail(err)
		}
		s.refresh()
	})
}
