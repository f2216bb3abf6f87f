package cli

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/internal/formats/auditfile"
	"github.com/icp/icp/internal/formats/userfile"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/wire"
)

// The files are all zeros, so one that fits is refused for what it holds.
func TestFilesAreMeasuredAtTheirStatedLimits(t *testing.T) {
	testenv.Lengthy(t)
	path := filepath.Join(t.TempDir(), "file")
	for limit, read := range map[int]func() error{
		64 << 10:  func() error { _, err := auditfile.ReadCheckpoint(path); return err },
		1 << 20:   func() error { _, err := readSignature(new(console.Console), path); return err },
		4 << 20:   func() error { _, err := wire.ReadAuthorities(path); return err },
		8 << 20:   func() error { _, err := readMenu(new(console.Console), path, "", ""); return err },
		256 << 20: func() error { _, err := userfile.Open(path, userfile.Options{}); return err },
	} {
		testenv.Edge(t, limit, "limit of", func(n int) error {
			if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Truncate(path, int64(n))); err != nil {
				t.Fatal(err)
			}
			if err := read(); err != nil && strings.Contains(err.Error(), "limit of") {
				return err
			}
			return nil
		})
	}
}
