package private

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

func places() []string                    { return []string{os.TempDir()} }
func checkPlace(string) error             { return nil }
func mayCopyTo(string) bool               { return true }
func restoreUnnamed(string, []byte) error { return errors.ErrUnsupported }

func uptime() time.Duration {
	boot, err := unix.SysctlTimeval("kern.boottime")
	if err != nil {
		return 0
	}
	return time.Since(time.Unix(boot.Unix()))
}
