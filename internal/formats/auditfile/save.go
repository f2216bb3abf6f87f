// Package auditfile saves the signed files that the ISM makes of its audit
// trail, and verifies them with no ISM at all. Commands and the panel share it.
// Of this project, it may import ism/api, internal/formats/audit, internal/sys and internal/text.
package auditfile

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/icp/icp/internal/formats/audit"
	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/ism/api"
)

// Suffix makes a file's name that of its signature.
const Suffix = ".sig"

// Progress receives reports during long work. It may be nil.
type Progress = func(api.Progress)

// FormatOf returns the format that a file's name suggests, or "".
func FormatOf(path string) api.AuditFormat {
	switch format := api.AuditFormat(strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))); format {
	case api.FormatCSV, api.FormatJSONL, api.FormatXLSX, api.FormatHTML:
		return format
	case "htm":
		return api.FormatHTML
	case "json", "ndjson":
		return api.FormatJSONL
	}
	return ""
}

// Export saves an export with its signature. It replaces only what looks like an
// earlier export, so that a mistyped path cannot destroy an archive, a key or a store.
func Export(ctx context.Context, c api.Client, req api.AuditExportRequest, path string, progress Progress) (api.AuditFile, error) {
	m, _, unsigned := readManifest(path)
	if unsigned == nil && m.Content == audit.Archive {
		return api.AuditFile{}, api.Errorf(api.Invalid, "%s is an archive, which may be the only copy of its records", path).WithHint("Choose another name.").At("file")
	}
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() > 0 && unsigned != nil {
		if !strings.EqualFold(filepath.Ext(path), "."+string(req.Format)) {
			return api.AuditFile{}, api.Errorf(api.Invalid, "%s exists, and is not an earlier export", path).WithHint("Choose another name.").At("file")
		}
	}
	return save(ctx, c, api.AuditExport, req, path, (*atomicfile.File).Commit, progress)
}

// Archive saves the records from before a time with their signature, and never
// over another file. The store keeps them until Prune.
func Archive(ctx context.Context, c api.Client, before api.When, path string, progress Progress) (api.AuditFile, error) {
	if _, err := os.Lstat(path); err == nil {
		return api.AuditFile{}, api.Errorf(api.Invalid, "%s is there already, and an archive replaces nothing", path).WithHint("Choose another name.").At("file")
	}
	return save(ctx, c, api.AuditArchive, api.AuditArchiveRequest{Before: before}, path, (*atomicfile.File).CommitNew, progress)
}

// Prune reads an archive back from the disk, and if it is whole has the store
// forget its records.
func Prune(ctx context.Context, c api.Client, path string, progress Progress) (none api.AuditPruned, _ error) {
	key, err := AskKey(ctx, c)
	if err != nil {
		return none, err
	}
	_, signature, err := verify(ctx, path, key, nil, progress)
	if err != nil {
		return none, err
	}
	pruning, err := api.AuditPrune.Call(ctx, c, api.AuditPruneRequest{Signature: signature})
	if err != nil {
		return none, err
	}
	return pruning.Copy(ctx, c, io.Discard, progress)
}

func save[Request any](ctx context.Context, c api.Client, op api.Op[Request, api.Download[api.AuditFile]], req Request,
	path string, commit func(*atomicfile.File) error, progress Progress,
) (file api.AuditFile, _ error) {
	out, err := create(path)
	if err != nil {
		return file, err
	}
	defer out.Discard()
	signature, err := create(path + Suffix)
	if err != nil {
		return file, err
	}
	defer signature.Discard()

	download, err := op.Call(ctx, c, req)
	if err != nil {
		return file, err
	}
	sum := sha256.New()
	if file, err = download.Copy(ctx, c, io.MultiWriter(out, sum), progress); err != nil {
		return file, writeError(path, err)
	}
	if m, _ := audit.ParseManifest(file.Signature); m.SHA256 != hex.EncodeToString(sum.Sum(nil)) {
		return file, api.Errorf(api.Damaged, "what arrived is not what the ISM signed, so %s was not written", path).WithHint("Try again.")
	}
	if _, err := signature.WriteString(file.Signature); err != nil {
		return file, writeError(path, err)
	}
	if err := commit(out); err != nil {
		return file, writeError(path, err)
	}
	return file, writeError(path+Suffix, signature.Commit())
}

func create(path string) (*atomicfile.File, error) {
	// Renaming into place would put a file where a device or a pipe was.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, api.Errorf(api.Invalid, "%s is a folder or a device, and not a file", path).WithHint("Name the file to write.").At("file")
	}
	f, err := atomicfile.Create(path)
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, api.Errorf(api.Invalid, "%s cannot be written: %v", path, e.Err).WithHint("Choose a folder that exists and that you may write in.").At("file")
	}
	return f, err
}

// writeError describes the file system's errors without the temporary name.
func writeError(path string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return api.Errorf(api.Failed, "%s was not written: %v", path, e.Err).At("file")
	}
	return err
}
