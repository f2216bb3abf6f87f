//go:build unix

package owneronly

import (
	"fmt"
	"os"
	"syscall"
)

// MakeFolder makes a folder that only this account can enter, or checks that
// the one that is there is such a folder.
func MakeFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return CheckFolder(dir)
}

// CheckFolder fails unless dir is a folder of this account's alone.
func CheckFolder(dir string) error {
	info, err := os.Lstat(dir)
	if err != nil {
		return err
	}
	if !info.IsDir() || int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid() {
		return fmt.Errorf("%s is not a folder of this account's own", dir)
	}
	if info.Mode().Perm() != 0o700 {
		return os.Chmod(dir, 0o700)
	}
	return nil
}

// Create makes a new file that only this account can open.
func Create(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
}

// Exposed reports whether other accounts have any access to path, and returns
// the command that takes it away.
func Exposed(path string) (exposed bool, remedy string, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return false, "", err
	}
	return info.Mode().Perm()&0o077 != 0, fmt.Sprintf("chmod go-rwx %q", path), nil
}
