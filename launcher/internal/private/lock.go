package private

import "os"

// A LockedFile is open and locked. The lock ends with Close or with the process.
type LockedFile struct{ *os.File }

type lockKind int

const (
	exclusive lockKind = iota
	exclusiveNow
	shared
)

// Lock opens or creates a file, and waits until no one else holds it.
func Lock(path string) (*LockedFile, error) { return openLocked(path, os.O_CREATE, exclusive) }

// TryLock opens an existing file, and fails if someone else holds it.
func TryLock(path string) (*LockedFile, error) { return openLocked(path, 0, exclusiveNow) }

func openLocked(path string, flag int, kind lockKind) (*LockedFile, error) {
	file, err := os.OpenFile(path, os.O_RDWR|flag, 0o600)
	if err != nil {
		return nil, err
	}
	if err := lock(file, kind); err != nil {
		file.Close()
		return nil, err
	}
	return &LockedFile{file}, nil
}

// Close unlocks first, since a child that is just being started has the file open too.
func (f *LockedFile) Close() {
	unlock(f.File)
	f.File.Close()
}
