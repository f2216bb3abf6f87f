package ui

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
)

// The panel may run under an account that is not its user's, and that owns the
// store. So these forms make new files with known extensions, and replace none.

func mustBeNew(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return &fs.PathError{Op: "create", Path: path, Err: fs.ErrExist}
	}
	return nil
}

func datedName(s *seat, stem string) string {
	return stem + time.Now().In(s.zone).Format("-2006-01-02-1504")
}

func exportForm(s *seat, filter api.AuditFilter, sessions bool) *form {
	const events, history = "events", "login sessions"
	var (
		what   = choiceField("sessions", "Export", only(sessions, history), events, history)
		format = choiceField("format", "As", "", string(api.FormatXLSX), string(api.FormatCSV), string(api.FormatHTML), string(api.FormatJSONL)).
			explained("xlsx and csv are for spreadsheets, html is a report to print, and jsonl is for programs.")
		file = textField("file", "To the file", datedName(s, "audit")).needed().
			explained("The format's extension is added, unless you type one. A signature is saved beside it.")
		fields = newFilterFields(filter, func() bool { return what.text() == history })
	)
	fields.since.under("Only")
	f := &form{seat: s, name: "Export", verb: "Export", fields: append([]*field{what, format, file}, fields.all()...), casual: true}
	f.lengthy("Exporting", func(w *work) job {
		req := api.AuditExportRequest{AuditFilter: fields.filter(), Format: api.AuditFormat(format.text()), Sessions: fields.sessions()}
		return withFile(file, func(ctx context.Context, c api.Client, path string) error {
			if typed := auditfile.FormatOf(path); typed != "" {
				req.Format = typed
			} else {
				path += "." + string(req.Format)
			}
			if err := mustBeNew(path); err != nil {
				return err
			}
			made, err := auditfile.Export(ctx, c, req, path, w.report)
			w.conclude("Exported "+count(made.Rows, cmp.Or(only(req.Sessions, "login session"), "record"))+".",
				only(made.Unlisted > 0, "The report counts them all, but lists only the first "+number(made.Rows-made.Unlisted)+"."))
			w.result = append(w.result, labelled("File", path), labelled("Signature", path+auditfile.Suffix))
			return err
		})
	})
	return f
}

func verifyForm(s *seat) *form {
	const store, exported = "the audit trail", "an exported file"
	var (
		what = choiceField("what", "Verify", "", store, exported)
		file = textField("file", "File", "").needed().explained("Its .sig must lie beside it.").shownIf(func() bool { return what.text() == exported })
		mark = textField("checkpoint", "Checkpoint", "").orElse("none").explained("A file saved earlier. It shows a store that was rolled back to an older copy.")
	)
	f := &form{seat: s, name: "Verify", verb: "Verify", fields: []*field{what, file, mark}, casual: true,
		intro: []fact{aside("Finds a record that was edited, removed, reordered or cut off, and names the first.")}}
	f.lengthy("Verifying", func(w *work) job {
		var checkpoint *api.Checkpoint
		verify := func(ctx context.Context, c api.Client) (api.None, error) {
			return api.None{}, verifyStore(ctx, c, checkpoint, w)
		}
		if file.shown() {
			verify = withFile(file, func(ctx context.Context, c api.Client, path string) error {
				return verifyFile(ctx, c, path, checkpoint, w)
			})
		}
		if mark.trimmed() == "" {
			return verify
		}
		return withFile(mark, func(ctx context.Context, c api.Client, path string) (err error) {
			if checkpoint, err = auditfile.ReadCheckpoint(path); err == nil {
				_, err = verify(ctx, c)
			}
			return err
		})
	})
	return f
}

func verifyStore(ctx context.Context, c api.Client, checkpoint *api.Checkpoint, w *work) error {
	download, err := api.AuditVerify.Call(ctx, c, api.AuditVerifyRequest{Checkpoint: checkpoint})
	if err != nil {
		return err
	}
	proof, err := download.Copy(ctx, c, io.Discard, w.report)
	w.conclude(auditfile.DescribeProof(proof)...)
	return err
}

func verifyFile(ctx context.Context, c api.Client, path string, checkpoint *api.Checkpoint, w *work) error {
	key, err := auditfile.AskKey(ctx, c)
	if err != nil {
		return err
	}
	var m audit.Manifest
	if m, err = auditfile.Verify(ctx, path, key, checkpoint, w.report); err == nil {
		w.conclude(auditfile.DescribeFile(filepath.Base(path), m, checkpoint)...)
	}
	return err
}

func checkpointForm(s *seat) *form {
	file := textField("file", "To the file", datedName(s, "checkpoint")).needed().explained("The public key is saved beside it, for checking exports on another machine.")
	f := &form{seat: s, name: "Checkpoint", fields: []*field{file}, casual: true,
		intro: []fact{aside("A checkpoint is the signed end of the audit trail. Keep it where the store's administrators cannot reach it.")}}
	f.lengthy("Saving", func(w *work) job {
		return withFile(file, func(ctx context.Context, c api.Client, path string) error {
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
			w.conclude("Saved a checkpoint at record " + audit.Grouped(head.Seq) + ".")
			w.result = append(w.result, labelled("Checkpoint", path), labelled("Public key", keyPath))
			return cmp.Or(atomicfile.WriteNew(path, append(text, '\n')), atomicfile.WriteNew(keyPath, []byte(key.PEM)))
		})
	})
	return f
}
