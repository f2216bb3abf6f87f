package private

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/icp/icp/internal/sys/filelock"
	"github.com/icp/icp/ism/api"
)

const fixedPrefix = "fixed-"

// A Fixed is one launch's hold on a fixed path. Launches of one version share
// the file, and the last to leave clears it.
//
// Each holder has a shared lock on a file that names the version, so a path
// whose file can be locked exclusively has no holder. Claims and releases run
// one at a time under the Root's lock, which is never held while a program runs.
type Fixed struct {
	Path string // where the program looks
	File string // what Path links to, or Path itself if it is a copy

	root   Root
	folder string
	hold   *filelock.File
}

func (r Root) fixed(path string) *Fixed {
	key := path
	if dir, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
		key = filepath.Join(dir, filepath.Base(path))
	}
	if runtime.GOOS != "linux" {
		key = strings.ToLower(key)
	}
	sum := sha256.Sum256([]byte(key))
	return &Fixed{Path: path, root: r, folder: fixedPrefix + hex.EncodeToString(sum[:12])}
}

func (r Root) lock() (*filelock.File, error) {
	return filelock.Lock(filepath.Join(string(r), "lock"))
}

func (f *Fixed) versionFile() string { return filepath.Join(string(f.root), f.folder+".version") }

func (f *Fixed) held() bool {
	file, err := filelock.TryLock(f.versionFile())
	if err == nil {
		file.Close()
	}
	return err != nil && !errors.Is(err, fs.ErrNotExist)
}

// Claim makes data appear at path: as a link to a private file with the given
// name, or as a copy where there are no links. It calls announce once it knows
// that whatever is later found at path is the launch's to clear.
func (r Root) Claim(path, name, version string, data []byte, announce func() error) (*Fixed, error) {
	return r.claim(path, version, announce, func(f *Fixed, joining bool) error {
		if !joining {
			return f.place(name, data)
		}
		f.File = path
		if IsLink(path) {
			f.File, _ = os.Readlink(path)
		}
		return nil
	})
}

// claim takes a hold on path, and calls fill while it holds the Root's lock.
func (r Root) claim(path, version string, announce func() error, fill func(f *Fixed, joining bool) error) (*Fixed, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, cannotPlace(path, err)
	}
	lock, err := r.lock()
	if err != nil {
		return nil, cannotPlace(path, err)
	}
	defer lock.Close()

	f := r.fixed(path)
	joining := f.held()
	if joining {
		if current, _ := os.ReadFile(f.versionFile()); string(current) != version {
			return nil, api.NewError(api.Conflict, "launcher.use_running_program_given_other",
				"%s is in use by a running program that was given other contents", path).
				WithHint("Close that program, then launch this one again.")
		}
	} else if err := f.removeLeftovers(); err != nil {
		return nil, err
	}
	if err := announce(); err != nil {
		return nil, err
	}
	if f.hold, err = filelock.Share(f.versionFile()); err != nil {
		return nil, cannotPlace(path, err)
	}
	if _, err = f.hold.WriteAt([]byte(version), 0); err != nil {
		err = cannotPlace(path, err)
	} else {
		err = fill(f, joining)
	}
	if err != nil {
		f.hold.Close()
		if !joining {
			_ = f.discard() // the first error is the one to report
		}
		return nil, err
	}
	return f, nil
}

// removeLeftovers removes what an earlier launch left, and refuses anything else.
func (f *Fixed) removeLeftovers() error {
	if _, err := os.Lstat(f.Path); err == nil && !IsLink(f.Path) {
		return inTheWay(f.Path)
	}
	if err := f.discard(); err != nil {
		return cannotPlace(f.Path, err)
	}
	if IsLink(f.Path) {
		if !abandoned(f.Path) || os.Remove(f.Path) != nil {
			return api.NewError(api.Conflict, "launcher.use_program_another_account_launched",
				"%s is in use by a program that another account launched", f.Path).
				WithHint("Close that program. If none is running, delete the link.")
		}
	}
	return nil
}

func (f *Fixed) place(name string, data []byte) (err error) {
	if f.File, err = f.root.Write(f.folder, name, data); err != nil {
		return err
	}
	err = link(f.File, f.Path)
	if err != nil && !errors.Is(err, fs.ErrExist) && mayCopyTo(filepath.Dir(f.Path)) {
		f.File = f.Path
		err = errors.Join(f.root.Remove(f.folder), writeNew(f.Path, data, false))
	}
	if errors.Is(err, fs.ErrExist) {
		return inTheWay(f.Path)
	} else if err != nil {
		return cannotPlace(f.Path, err)
	}
	return nil
}

func (f *Fixed) discard() error { return errors.Join(f.root.Remove(f.folder), remove(f.versionFile())) }

// Release gives up the hold. The last holder calls read with the file as the
// programs left it, then clears it, and a copy saved over the link.
func (f *Fixed) Release(read func(path string)) error {
	lock, err := f.root.lock()
	if err == nil { // an error means that the Root is gone, and the path must still be cleared
		defer lock.Close()
	}
	return f.leave(read)
}

func (f *Fixed) leave(read func(path string)) error {
	if f.hold != nil {
		f.hold.Close()
	}
	if f.held() {
		return nil
	}
	info, err := os.Lstat(f.Path)
	switch {
	case err == nil && info.Mode().IsRegular():
		read(f.Path)
		err = remove(f.Path)
	case f.linked():
		read(f.File)
		err = remove(f.Path)
	default: // gone, or nothing that a program saves
		read(f.File)
		err = nil
	}
	if err != nil { // the version file stays, to tell a sweep that the path is still to be cleared
		return errors.Join(err, f.root.Remove(f.folder))
	}
	return f.discard()
}

// writtenSince reports whether the file at the path is somebody's own, and not
// a dead launch's: it came after another launch cleared the path, or after the
// machine restarted.
func (f *Fixed) writtenSince(began, boot time.Time) bool {
	info, err := os.Lstat(f.Path)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	if began.Before(boot) {
		return info.ModTime().After(boot)
	}
	_, err = os.Lstat(f.versionFile())
	return errors.Is(err, fs.ErrNotExist)
}

// linked reports whether the path links to this Root's file for it.
func (f *Fixed) linked() bool {
	target, err := os.Readlink(f.Path)
	return err == nil && filepath.Dir(target) == filepath.Join(string(f.root), f.folder)
}

// IsLink reports whether path is a link that some launch made.
func IsLink(path string) bool {
	target, err := os.Readlink(path)
	folder := filepath.Dir(target)
	return err == nil && strings.HasPrefix(filepath.Base(folder), fixedPrefix) && strings.HasPrefix(filepath.Base(filepath.Dir(folder)), rootName)
}

// abandoned reports whether the folder that a launch's link leads into is gone.
func abandoned(link string) bool {
	target, _ := os.Readlink(link)
	_, err := os.Stat(filepath.Dir(target))
	return errors.Is(err, fs.ErrNotExist)
}

// InUse reports whether a running launch has a value at path.
func InUse(path string) bool {
	if IsLink(path) && !abandoned(path) {
		return true
	}
	root, err := OpenRoot()
	if err != nil {
		return false
	}
	lock, err := root.lock()
	if err != nil {
		return false
	}
	defer lock.Close()
	return root.fixed(path).held()
}

// Restore puts a file at path permanently: whole, durably, and never over
// anything but a link that a launch left dangling.
func Restore(path string, data []byte) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	if IsLink(path) && abandoned(path) {
		_ = os.Remove(path) // if it stays, it is in the way
	}
	err := restoreUnnamed(path, data)
	if errors.Is(err, errors.ErrUnsupported) {
		draft := path + ".icp-" + rand.Text()[:8]
		if err = writeNew(draft, data, true); err == nil {
			err = moveNew(draft, path)
			_ = os.Remove(draft)
		}
	}
	if err != nil {
		return err
	}
	return SyncFolder(dir)
}

func inTheWay(path string) error {
	return api.NewError(api.Conflict, "launcher.file_did_not_put_way", "a file that icp did not put there is in the way at %s", path).
		WithHint("Move it away, or have an administrator make it the stored version with icp app adopt.")
}

func cannotPlace(path string, err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return api.NewError(api.Failed, "launcher.cannot_put_program_configuration", "cannot put the program's configuration at %s: %v", path, err).
		WithHint("This account must be able to create files and links in %s.", filepath.Dir(path))
}
