//go:build unix

package private

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
)

// MakeFolder makes a folder that only this account can enter, or checks that
// the one that is there is such a folder.
func MakeFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return CheckFolder(dir)
}

// CheckFolder fails unless dir is a folder of this account's alone.
func CheckFolder(dir string) error {
	info, err := os.Lstat(dir)
	if err != nil {
		return err
	}
	if !info.IsDir() || int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid() {
		return fmt.Errorf("%s is not a folder of this account's own", dir)
	}
	if info.Mode().Perm() != 0o700 {
		return os.Chmod(dir, 0o700)
	}
	return nil
}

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

func create(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}

func link(target, path string) error { return os.Symlink(target, path) }

// moveNew gives a file another name that is not taken. The old one may remain.
func moveNew(from, to string) error {
	err := os.Link(from, to)
	if _, absent := os.Lstat(to); err != nil && errors.Is(absent, fs.ErrNotExist) {
		return os.Rename(from, to) // a file system without hard links
	}
	return err
}

func lock(file *os.File, kind lockKind) error {
	how := [...]int{exclusive: syscall.LOCK_EX, exclusiveNow: syscall.LOCK_EX | syscall.LOCK_NB, shared: syscall.LOCK_SH}[kind]
	for {
		if err := syscall.Flock(int(file.Fd()), how); !errors.Is(err, syscall.EINTR) {
			return err
		}
	}
}

func unlock(file *os.File) { _ = syscall.Flock(int(file.Fd()), syscall.LOCK_UN) }
