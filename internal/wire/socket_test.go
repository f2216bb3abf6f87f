package wire_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/icp/icp/internal/wire"
)

func TestASocketNeverReplacesAFile(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "icp.db")
	if err := os.WriteFile(path, []byte("precious"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := wire.ListenSocket(path, 0o600)
	if kept, _ := os.ReadFile(path); err == nil || string(kept) != "precious" {
		t.Errorf("got %v, and the file holds %q", err, kept)
	}
}
