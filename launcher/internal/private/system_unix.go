//go:build unix

package private

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
)

// SyncFolder makes the folder's list of names durable.
func SyncFolder(dir string) error {
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer folder.Close()
	if err := folder.Sync(); !errors.Is(err, syscall.EINVAL) { // some file systems cannot
		return err
	}
	return nil
}

// HasOtherNames reports whether a file has hard links.
func HasOtherNames(info fs.FileInfo) bool { return info.Sys().(*syscall.Stat_t).Nlink > 1 }

func link(target, path string) error { return os.Symlink(target, path) }

// moveNew gives a file another name that is not taken. The old one may remain.
func moveNew(from, to string) error {
	err := os.Link(from, to)
	if _, absent := os.Lstat(to); err != nil && errors.Is(absent, fs.ErrNotExist) {
		return os.Rename(from, to) // a file system without hard links
	}
	return err
}
