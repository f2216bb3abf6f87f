package atomicfile_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/icp/icp/internal/sys/atomicfile"
)

// Only Windows refuses to replace a file that is open.
func TestARenameOutlastsSomebodyWhoLooksAtTheFile(t *testing.T) {
	from, to := filepath.Join(t.TempDir(), "new"), filepath.Join(t.TempDir(), "old")
	if err := os.WriteFile(from, []byte("new"), 0o600); err != nil {
		t.Fatal(err)
	}
	scanner, err := os.Create(to)
	if err != nil {
		t.Fatal(err)
	}
	defer scanner.Close()
	time.AfterFunc(20*time.Millisecond, func() { scanner.Close() })
	err = atomicfile.Rename(from, to)
	if data, _ := os.ReadFile(to); err != nil || string(data) != "new" {
		t.Errorf("the file holds %q, after %v", data, err)
	}
}
