// Package atomicfile writes files that appear whole or not at all, and that
// survive a power cut once they have appeared.
// Of this project, it may import only internal/sys/owneronly.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/icp/icp/internal/sys/owneronly"
)

// A File is written beside its destination, readable by its owner alone.
type File struct {
	*os.File
	path string
}

// Create starts a file that Commit will put at path. The caller defers Discard.
func Create(path string) (*File, error) {
	f, err := owneronly.Create(filepath.Join(filepath.Dir(path), draftPrefix(path)+rand.Text()[:8]))
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		e.Path = path // the temporary name means nothing to the user
	}
	if err != nil {
		return nil, err
	}
	return &File{f, path}, nil
}

func draftPrefix(path string) string { return "." + filepath.Base(path) + ".draft-" }

// Sweep removes the drafts of path that a killed process left. One that is
// still being written can then no longer be committed.
func Sweep(path string) {
	entries, _ := os.ReadDir(filepath.Dir(path))
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), draftPrefix(path)) {
			_ = os.Remove(filepath.Join(filepath.Dir(path), entry.Name()))
		}
	}
}

// Commit puts the file in place, over any that is there.
func (f *File) Commit() error { return f.commit(Rename) }

// CommitNew is like Commit, but fails with fs.ErrExist rather than replace a file.
func (f *File) CommitNew() error {
	return f.commit(func(from, to string) error {
		err := os.Link(from, to)
		if err == nil {
			return os.Remove(from)
		}
		if _, absent := os.Lstat(to); absent == nil {
			return &fs.PathError{Op: "create", Path: to, Err: fs.ErrExist}
		}
		return Rename(from, to) // a file system without links, such as a USB stick's
	})
}

func (f *File) commit(move func(from, to string) error) error {
	if err := errors.Join(f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := move(f.Name(), f.path); err != nil {
		return err
	}
	if runtime.GOOS == "windows" {
		return nil // a folder cannot be flushed there
	}
	dir, err := os.Open(filepath.Dir(f.path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// Discard removes the file unless it was committed.
func (f *File) Discard() {
	_ = f.Close()
	_ = os.Remove(f.Name())
}

// Write replaces the file at path with data.
func Write(path string, data []byte) error { return write(path, data, (*File).Commit) }

// WriteNew is like Write, but fails with fs.ErrExist rather than replace a file.
func WriteNew(path string, data []byte) error { return write(path, data, (*File).CommitNew) }

func write(path string, data []byte, commit func(*File) error) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	defer f.Discard()
	if _, err := f.Write(data); err != nil {
		return err
	}
	return commit(f)
}
