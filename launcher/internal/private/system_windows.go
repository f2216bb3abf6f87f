package private

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
	"unsafe"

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
func uptime() time.Duration               { return windows.DurationSinceBoot() }

// SyncFolder has nothing to do: NTFS journals names.
func SyncFolder(string) error { return nil }

// HasOtherNames reports whether a file has hard links, as far as info tells.
func HasOtherNames(fs.FileInfo) bool { return false }

// ownerOnly grants this account everything and nobody else anything, whatever
// the folder above would pass down.
func ownerOnly(inheritance string) (*windows.SecurityAttributes, error) {
	user, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return nil, err
	}
	descriptor, err := windows.SecurityDescriptorFromString(fmt.Sprintf("O:%[1]sD:P(A;%[2]s;FA;;;%[1]s)", user.User.Sid, inheritance))
	attributes := &windows.SecurityAttributes{SecurityDescriptor: descriptor}
	attributes.Length = uint32(unsafe.Sizeof(*attributes))
	return attributes, err
}

// MakeFolder makes a folder that only this account can enter, or checks that
// the one that is there is such a folder.
func MakeFolder(dir string) error {
	if err := os.MkdirAll(filepath.Dir(dir), 0o700); err != nil {
		return err
	}
	attributes, err := ownerOnly("OICI")
	if err != nil {
		return err
	}
	name, err := windows.UTF16PtrFromString(dir)
	if err == nil {
		err = windows.CreateDirectory(name, attributes)
	}
	if errors.Is(err, fs.ErrExist) {
		return CheckFolder(dir)
	} else if err != nil {
		return &fs.PathError{Op: "mkdir", Path: dir, Err: err}
	}
	return nil
}

// CheckFolder fails unless dir is a folder of this account's own.
func CheckFolder(dir string) error {
	info, err := os.Lstat(dir)
	if err != nil {
		return err
	}
	descriptor, err := windows.GetNamedSecurityInfo(dir, windows.SE_FILE_OBJECT, windows.OWNER_SECURITY_INFORMATION)
	if err != nil {
		return &fs.PathError{Op: "read the owner of", Path: dir, Err: err}
	}
	owner, _, ownerErr := descriptor.Owner()
	user, userErr := windows.GetCurrentProcessToken().GetTokenUser()
	if err := errors.Join(ownerErr, userErr); err != nil {
		return err
	}
	if !info.IsDir() || owner == nil || !owner.Equals(user.User.Sid) && !owner.IsWellKnown(windows.WinBuiltinAdministratorsSid) {
		return fmt.Errorf("%s is not a folder of this account's own", dir)
	}
	return nil
}

func create(path string) (*os.File, error) {
	attributes, err := ownerOnly("")
	if err != nil {
		return nil, err
	}
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return nil, err
	}
	handle, err := windows.CreateFile(name, windows.GENERIC_WRITE, 0, attributes, windows.CREATE_NEW, windows.FILE_ATTRIBUTE_NORMAL, 0)
	if err != nil {
		return nil, &fs.PathError{Op: "create", Path: path, Err: err}
	}
	return os.NewFile(uintptr(handle), path), nil
}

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

// lockedByte lies far beyond the contents, since a lock on Windows bars
// reading and writing what it covers.
func lockedByte() *windows.Overlapped { return &windows.Overlapped{OffsetHigh: 1} }

func lock(file *os.File, kind lockKind) error {
	flags := [...]uint32{
		exclusive:    windows.LOCKFILE_EXCLUSIVE_LOCK,
		exclusiveNow: windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY,
		shared:       0,
	}[kind]
	return windows.LockFileEx(windows.Handle(file.Fd()), flags, 0, 1, 0, lockedByte())
}

func unlock(file *os.File) {
	_ = windows.UnlockFileEx(windows.Handle(file.Fd()), 0, 1, 0, lockedByte())
}
