// Package filelock locks files between processes.
// It imports nothing of this project.
package filelock

import (
	"errors"
	"os"
	"time"
)

// ErrHeld says that someone else has the lock.
var ErrHeld = errors.New("the file is locked")

// A File is open and locked. The lock ends with Close or with the process.
type File struct{ *os.File }

type kind int

const (
	exclusive kind = iota
	exclusiveNow
	shared
)

// Lock opens or creates a file, and waits until no one else holds it.
func Lock(path string) (*File, error) {
	return open(path, os.O_CREATE, func(file *os.File) error { return lock(file, exclusive) })
}

// Share is like Lock, but does not wait for others who share the file.
func Share(path string) (*File, error) {
	return open(path, os.O_CREATE, func(file *os.File) error { return lock(file, shared) })
}

// LockWithin is like Lock, but gives up with ErrHeld after timeout.
func LockWithin(path string, timeout time.Duration) (*File, error) {
	return open(path, os.O_CREATE, func(file *os.File) error {
		for giveUp := time.Now().Add(timeout); ; time.Sleep(time.Millisecond) {
			if err := lock(file, exclusiveNow); !errors.Is(err, ErrHeld) || time.Now().After(giveUp) {
				return err
			}
		}
	})
}

// TryLock opens an existing file, and fails with ErrHeld if someone else holds it.
func TryLock(path string) (*File, error) {
	return open(path, 0, func(file *os.File) error { return lock(file, exclusiveNow) })
}

func open(path string, flag int, take func(*os.File) error) (*File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|flag, 0o600)
	if err != nil {
		return nil, err
	}
	if err := take(file); err != nil {
		file.Close()
		return nil, err
	}
	return &File{file}, nil
}

// Close unlocks first, since a child that is just being started has the file open too.
func (f *File) Close() {
	unlock(f.File)
	f.File.Close()
}
