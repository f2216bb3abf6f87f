package cli_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icp/icp/internal/formats/auditfile"
	"github.com/icp/icp/internal/formats/userfile"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/wire"
)

// The files are all zeros, so one that fits is refused for what it holds.
func TestFilesAreMeasuredAtTheirStatedLimits(t *testing.T) {
	testenv.Lengthy(t)
	t.Parallel()
	path := filepath.Join(t.TempDir(), "file")
	icp := func(args ...string) error {
		if said, err := exec.Command("icp", append(args, "--home", t.TempDir())...).CombinedOutput(); err != nil {
			return errors.New(string(said))
		}
		return nil
	}
	for limit, read := range map[int]func() error{
		64 << 10:  func() error { _, err := auditfile.ReadCheckpoint(path); return err },
		1 << 20:   func() error { return icp("signature", "verify", path) },
		4 << 20:   func() error { _, err := wire.ReadAuthorities(path); return err },
		8 << 20:   func() error { return icp("import", "menu", path) },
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
