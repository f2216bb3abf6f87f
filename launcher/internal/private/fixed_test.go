package private

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/icp/icp/internal/sys/uptime"
)

func TestASweepClearsADeadLaunchsCopyButNotAFileWrittenSince(t *testing.T) {
	now, lastBoot := time.Now(), time.Now().Add(-uptime.Now()-time.Hour)
	for _, c := range []struct {
		name           string
		began, written time.Time
		claimed, stays bool
	}{
		{"the program's copy", now, now, true, false},
		{"a file written after another launch cleared the path", now, now, false, true},
		{"the program's copy from before a power cut", lastBoot, lastBoot, false, false},
		{"a file written after a power cut", lastBoot, now, false, true},
	} {
		root, path := Root(filepath.Join(t.TempDir(), rootName)), filepath.Join(t.TempDir(), "db.ini")
		check(t, os.Mkdir(string(root), 0o700))
		if c.claimed {
			f, err := root.Claim(path, "db.ini", "1", nil, func() error { return nil })
			check(t, err)
			f.hold.Close()
			check(t, os.Remove(path))
		}
		check(t, os.WriteFile(path, nil, 0o600))
		check(t, os.Chtimes(path, c.written, c.written))
		check(t, root.Sweep("launch", []string{path}, c.began, func(_, _ string) {}))
		if _, err := os.Lstat(path); (err == nil) != c.stays {
			t.Errorf("%s: stays is %v, want %v", c.name, err == nil, c.stays)
		}
	}
}

func TestAValuesNameCannotLeadOutOfItsFolder(t *testing.T) {
	for _, name := range []string{"", "..", "../x", "a/b", "/x"} {
		if path, err := Root(t.TempDir()).Write("launch", name, nil); err == nil {
			t.Errorf("%q was written to %s", name, path)
		}
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
