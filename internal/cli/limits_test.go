package cli

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icp/icp/internal/formats/auditfile"
	"github.com/icp/icp/internal/formats/userfile"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/wire"
)

func TestALineOfInputHasUpTo4096Bytes(t *testing.T) {
	for _, end := range []string{"", "\n", "\r\n"} {
		testenv.Edge(t, 4096, "longer than 4096", func(n int) error {
			_, err := readLine(strings.NewReader(strings.Repeat("x", n)+end), "password")
			return err
		})
	}
}

// The files are all zeros, so one that fits is refused for what it holds.
func TestFilesAreMeasuredAtTheirStatedLimits(t *testing.T) {
	testenv.Lengthy(t)
	path := filepath.Join(t.TempDir(), "file")
	for limit, read := range map[int]func() error{
		64 << 10:  func() error { _, err := auditfile.ReadCheckpoint(path); return err },
		1 << 20:   func() error { _, err := new(env).readSignature(path); return err },
		4 << 20:   func() error { _, err := wire.ReadAuthorities(path); return err },
		8 << 20:   func() error { _, err := new(env).readMenu(path, "", ""); return err },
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
