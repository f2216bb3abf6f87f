package private

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/windows"
)

// places starts with the account's local folder, which does not roam to a server.
func places() []string {
	if dir, err := os.UserCacheDir(); err == nil {
		return []string{dir}
	}
	return []string{os.TempDir()}
}

func checkPlace(string) error             { return nil }
func mayCopyTo(string) bool               { return true }
func restoreUnnamed(string, []byte) error { return errors.ErrUnsupported }

// SyncFolder has nothing to do: NTFS journals names.
func SyncFolder(string) error { return nil }

// HasOtherNames reports whether a file has hard links, as far as info tells.
func HasOtherNames(fs.FileInfo) bool { return false }

// link needs a privilege that most accounts lack. It checks the result,
// because Wine reports a link that it has not made.
func link(target, path string) error {
	if err := os.Symlink(target, path); err != nil {
		return err
	}
	_, err := os.Lstat(path)
	return err
}

// moveNew gives a file another name that is not taken.
func moveNew(from, to string) error {
	old, oldErr := windows.UTF16PtrFromString(from)
	name, nameErr := windows.UTF16PtrFromString(to)
	if err := errors.Join(oldErr, nameErr); err != nil {
		return err
	}
	return windows.MoveFileEx(old, name, windows.MOVEFILE_WRITE_THROUGH)
}
