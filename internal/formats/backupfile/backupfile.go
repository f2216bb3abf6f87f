// Package backupfile saves an ISM's backup on the caller's machine.
// Of this project, it may import ism/api and internal/sys.
package backupfile

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/ism/api"
)

// Name returns a file name for a backup taken at t. Such names sort by time.
func Name(t time.Time) string { return t.Format("icp-2006-01-02-150405") + ".backup" }

// Save takes a backup into a file, which appears only when it is whole, and has
// the ISM record that. If path is a folder, the file gets a Name in it. Progress may be nil.
func Save(ctx context.Context, c api.Client, path string, replace bool, progress func(api.Progress)) (saved api.SavedBackup, err error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, Name(time.Now()))
	}
	if saved.File, err = filepath.Abs(path); err != nil {
		return saved, err
	}
	commit := (*atomicfile.File).CommitNew
	if _, err := os.Lstat(path); err == nil {
		commit = (*atomicfile.File).Commit
		if !replace || !isBackup(path) {
			return saved, api.Errorf(api.Invalid, "%s exists", path).
				WithHint("Name a new file or a folder. Only an earlier backup can be replaced, with --replace.").At("file")
		}
	}
	atomicfile.Sweep(path)
	file, err := atomicfile.Create(path)
	if err != nil {
		return saved, unwritable(path, err)
	}
	defer file.Discard()
	download, err := api.Backup.Call(ctx, c, api.None{})
	if err != nil {
		return saved, err
	}
	sum := sha256.New()
	if saved.Snapshot, err = download.Copy(ctx, c, io.MultiWriter(file, sum), progress); err != nil {
		return saved, unwritable(path, err)
	}
	saved.SHA256 = hex.EncodeToString(sum.Sum(nil))
	if saved.Size, err = file.Seek(0, io.SeekCurrent); err == nil {
		err = commit(file)
	}
	if err != nil {
		return saved, unwritable(path, err)
	}
	if _, err := api.BackupSaved.Call(ctx, c, saved); err != nil {
		refusal := api.AsError(err)
		refusal.Reword(api.Phrase{Text: "the backup is whole in " + path + ", but that could not be recorded: " + refusal.Message})
		return saved, refusal
	}
	return saved, nil
}

// isBackup keeps a mistyped path from replacing a key file or the store.
func isBackup(path string) bool {
	const intro = "age-encryption.org/v1\n-> icp-backup\n"
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, int64(len(intro))))
	return string(start) == intro
}

// unwritable explains an error of the file system, and passes on any other.
func unwritable(path string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return api.Errorf(api.Failed, "the backup cannot be written to %s: %v", path, e.Err).
			WithHint("Name a folder that exists, has room, and is open to this account.").At("file")
	}
	return err
}
