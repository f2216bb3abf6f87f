package filelock

import (
	"errors"
	"io/fs"
	"path/filepath"
	"testing"
	"time"
)

func TestALockKeepsOthersOutUntilItsLastHolderCloses(t *testing.T) {
	path := filepath.Join(t.TempDir(), "lock")
	if _, err := TryLock(path); !errors.Is(err, fs.ErrNotExist) {
		t.Fatalf("trying a missing file: %v", err)
	}
	for _, takers := range [][]func(string) (*File, error){{Lock}, {TryLock}, {Share, Share}} {
		var holders []*File
		for _, take := range takers {
			file, err := take(path)
			if err != nil {
				t.Fatal(err)
			}
			holders = append(holders, file)
		}
		for _, file := range holders {
			if _, err := LockWithin(path, 5*time.Millisecond); !errors.Is(err, ErrHeld) {
				t.Fatalf("waiting for a held file: %v", err)
			}
			file.Close()
		}
		file, err := LockWithin(path, 0)
		if err != nil {
			t.Fatalf("locking a released file: %v", err)
		}
		file.Close()
	}
}
