package auditor

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/formats/auditfile"
	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// The panel may run under an account that is not its user's, and that owns the
// store. So these forms make new files with known extensions, and replace none.

func mustBeNew(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return &fs.PathError{Op: "create", Path: path, Err: fs.ErrExist}
	}
	return nil
}

func datedName(s *session.Session, stem string) string {
	return stem + time.Now().In(s.Zone).Format("-2006-01-02-1504")
}

// ExportForm saves the records that pass a filter, or their login sessions, as a signed file.
func ExportForm(s *session.Session, filter api.AuditFilter, sessions bool) *widget.Form {
	const events, history = "events", "login sessions"
	var (
		what   = widget.ChoiceField("sessions", "Export", phrase.If(sessions, history), events, history)
		format = widget.ChoiceField("format", "As", "", string(api.FormatXLSX), string(api.FormatCSV), string(api.FormatHTML), string(api.FormatJSONL)).
			WithHelp("xlsx and csv are for spreadsheets, html is a report to print, and jsonl is for programs.")
		file = widget.TextField("file", "To the file", datedName(s, "audit")).Required().
			WithHelp("The format's extension is added, unless you type one. A signature is saved beside it.")
		fields = newFilterFields(filter, func() bool { return what.Text() == history })
	)
	fields.since.InSection("Only")
	f := &widget.Form{Stack: s.Stack, Name: "Export", Verb: "Export", Fields: append([]*widget.Field{what, format, file}, fields.all()...), Discardable: true}
	f.BeforeSave = fields.askAboutNames(s)
	f.WithProgress("Exporting", func(p *widget.Progress) task.Job {
		req := api.AuditExportRequest{AuditFilter: fields.filter(), Format: api.AuditFormat(format.Text()), Sessions: fields.sessions()}
		return session.WithFile(file, func(ctx context.Context, c api.Client, path string) error {
			if typed := auditfile.FormatOf(path); typed != "" {
				req.Format = typed
			} else {
				path += "." + string(req.Format)
			}
			if err := mustBeNew(path); err != nil {
				return err
			}
			made, err := auditfile.Export(ctx, c, req, path, p.Report)
			p.SetResult("Exported "+phrase.Count(made.Rows, cmp.Or(phrase.If(req.Sessions, "login session"), "record"))+".",
				phrase.If(made.Unlisted > 0, "The report counts them all, but lists only the first "+phrase.Number(made.Rows-made.Unlisted)+"."))
			p.Result = append(p.Result, widget.Labelled("File", path), widget.Labelled("Signature", path+auditfile.Suffix))
			return err
		})
	})
	return f
}

// VerifyForm checks the audit trail, or an exported file.
func VerifyForm(s *session.Session) *widget.Form {
	const store, exported = "the audit trail", "an exported file"
	var (
		what = widget.ChoiceField("what", "Verify", "", store, exported)
		file = widget.TextField("file", "File", "").Required().WithHelp("Its .sig must lie beside it.").ShownIf(func() bool { return what.Text() == exported })
		mark = widget.TextField("checkpoint", "Checkpoint", "").Placeholder("none").WithHelp("A file saved earlier. It shows a store that was rolled back to an older copy.")
	)
	f := &widget.Form{Stack: s.Stack, Name: "Verify", Verb: "Verify", Fields: []*widget.Field{what, file, mark}, Discardable: true,
		Intro: []widget.Block{widget.Note("Finds a record that was edited, removed, reordered or cut off, and names the first.")}}
	f.WithProgress("Verifying", func(p *widget.Progress) task.Job {
		var checkpoint *api.Checkpoint
		verify := func(ctx context.Context, c api.Client) (api.None, error) {
			return api.None{}, verifyStore(ctx, c, checkpoint, p)
		}
		if file.Shown() {
			verify = session.WithFile(file, func(ctx context.Context, c api.Client, path string) error {
				return verifyFile(ctx, c, path, checkpoint, p)
			})
		}
		if mark.Trimmed() == "" {
			return verify
		}
		return session.WithFile(mark, func(ctx context.Context, c api.Client, path string) (err error) {
			if checkpoint, err = auditfile.ReadCheckpoint(path); err == nil {
				_, err = verify(ctx, c)
			}
			return err
		})
	})
	return f
}

func verifyStore(ctx context.Context, c api.Client, checkpoint *api.Checkpoint, p *widget.Progress) error {
	download, err := api.AuditVerify.Call(ctx, c, api.AuditVerifyRequest{Checkpoint: checkpoint})
	if err != nil {
		return err
	}
	proof, err := download.Copy(ctx, c, io.Discard, p.Report)
	p.SetResult(auditfile.DescribeProof(proof)...)
	return err
}

func verifyFile(ctx context.Context, c api.Client, path string, checkpoint *api.Checkpoint, p *widget.Progress) error {
	key, err := auditfile.AskKey(ctx, c)
	if err != nil {
		return err
	}
	var m audit.Manifest
	if m, err = auditfile.Verify(ctx, path, key, checkpoint, p.Report); err == nil {
		p.SetResult(auditfile.DescribeFile(filepath.Base(path), m, checkpoint)...)
	}
	return err
}

// CheckpointForm saves the signed end of the audit trail, and the public key.
func CheckpointForm(s *session.Session) *widget.Form {
	file := widget.TextField("file", "To the file", datedName(s, "checkpoint")).Required().WithHelp("The public key is saved beside it, for checking exports on another machine.")
	f := &widget.Form{Stack: s.Stack, Name: "Checkpoint", Fields: []*widget.Field{file}, Discardable: true,
		Intro: []widget.Block{widget.Note("A checkpoint is the signed end of the audit trail. Keep it where the store's administrators cannot reach it.")}}
	f.WithProgress("Saving", func(p *widget.Progress) task.Job {
		return session.WithFile(file, func(ctx context.Context, c api.Client, path string) error {
			if filepath.Ext(path) != ".json" {
				path += ".json"
			}
			keyPath := path[:len(path)-len(".json")] + ".pub"
			if err := cmp.Or(mustBeNew(path), mustBeNew(keyPath)); err != nil {
				return err
			}
			key, err := api.AuditKey.Call(ctx, c, api.None{})
			if err != nil {
				return err
			}
			head, err := api.AuditCheckpoint.Call(ctx, c, api.None{})
			if err != nil {
				return err
			}
			text, _ := json.Marshal(head) // it has just been JSON
			p.SetResult("Saved a checkpoint at record " + audit.Grouped(head.Seq) + ".")
			p.Result = append(p.Result, widget.Labelled("Checkpoint", path), widget.Labelled("Public key", keyPath))
			return cmp.Or(atomicfile.WriteNew(path, append(text, '\n')), atomicfile.WriteNew(keyPath, []byte(key.PEM)))
		})
	})
	return f
}
