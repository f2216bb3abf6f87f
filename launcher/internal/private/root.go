// Package private keeps plaintext in files that only this account can read,
// and makes such a file appear at a fixed path.
// Of this project, it may import ism/api and internal/sys.
package private

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/icp/icp/internal/sys/owneronly"
	"github.com/icp/icp/internal/sys/uptime"
	"github.com/icp/icp/ism/api"
)

// PlaceVariable names a folder in which to make the Root.
const PlaceVariable = "ICP_PRIVATE_DIR"

// rootName starts the name of every Root.
const rootName = "icp-private"

// A Root is this account's private folder, which on Linux is in memory. It
// holds a folder for each launch, and a folder and a lock for each fixed path.
type Root string

// ForAccount returns name with the ID of this account, where it has one.
func ForAccount(name string) string {
	if uid := os.Geteuid(); uid >= 0 {
		return name + "-" + strconv.Itoa(uid)
	}
	return name
}

// OpenRoot returns the Root, making it if need be.
func OpenRoot() (Root, error) {
	candidates := places()
	if place := os.Getenv(PlaceVariable); place != "" {
		candidates = []string{place}
	}
	var first error
	for _, place := range candidates {
		dir, err := filepath.Abs(filepath.Join(place, ForAccount(rootName)))
		if err == nil {
			err = checkPlace(place)
		}
		if err == nil {
			err = owneronly.MakeFolder(dir)
		}
		if err == nil {
			return Root(dir), nil
		}
		if first == nil {
			first = err
		}
	}
	return "", api.NewError(api.Failed, "launcher.no_private_place_program_configuration",
		"there is no private place for the program's configuration files: %v", first).
		WithHint("Set %s to a folder that this account can write to. On Linux it must be in memory (tmpfs).", PlaceVariable)
}

// Write puts a file into the named folder of the Root, and returns its path.
func (r Root) Write(folder, name string, data []byte) (string, error) {
	if !filepath.IsLocal(name) || filepath.Base(name) != name {
		return "", api.NewError(api.Invalid, "launcher.cannot_name_file_system", "%q cannot be the name of a file on this system", name).
			WithHint("Ask an administrator to store the value under another name.")
	}
	dir := filepath.Join(string(r), folder)
	path := filepath.Join(dir, name)
	err := owneronly.MakeFolder(dir)
	if err == nil {
		err = writeNew(path, data, false)
	}
	if err != nil {
		return "", api.NewError(api.Failed, "launcher.cannot_write_private_file", "cannot write the private file %s: %v", name, err).
			WithHint("Check that %s has room.", r)
	}
	return path, nil
}

// Remove removes the named folder with whatever a program has put there.
func (r Root) Remove(folder string) error { return removeAll(filepath.Join(string(r), folder)) }

// Sweep clears the folder and the fixed paths of a launch that began at the
// given time and lost its launcher. It calls read with each fixed path and
// the file that the program left for it, unless others still share that.
func (r Root) Sweep(folder string, fixed []string, began time.Time, read func(fixed, file string)) error {
	if len(fixed) > 0 {
		if err := owneronly.MakeFolder(string(r)); err != nil { // a restart has emptied the memory
			return err
		}
	}
	var errs []error
	boot := time.Now().Add(-uptime.Now())
	for _, path := range fixed {
		f := r.fixed(path)
		if f.writtenSince(began, boot) {
			continue
		}
		release, own := f.Release, f.own(folder)
		if _, err := os.Lstat(own.Folder); err == nil {
			release = own.Release
		} else if f.linked() {
			f.File, _ = os.Readlink(path)
		}
		errs = append(errs, release(func(file string) { read(path, file) }))
	}
	return errors.Join(append(errs, r.Remove(folder))...)
}

// writeNew creates a file that only this account can read, or leaves none.
func writeNew(path string, data []byte, durable bool) error {
	file, err := owneronly.Create(path)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err == nil && durable {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err != nil {
		_ = os.Remove(path)
	}
	return err
}

// removeAll is os.RemoveAll for folders that a program may have made
// read-only. It follows no links.
func removeAll(path string) error {
	if err := remove(path); err == nil {
		return nil
	}
	if info, err := os.Lstat(path); err == nil && info.IsDir() {
		_ = os.Chmod(path, 0o700)
		entries, _ := os.ReadDir(path)
		for _, entry := range entries {
			_ = removeAll(filepath.Join(path, entry.Name())) // a failure shows when the folder is removed
		}
	}
	return remove(path)
}

func remove(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
