package private

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/icp/icp/internal/sys/owneronly"
)

// Where a program can have mounts of its own, the link at a fixed path leads
// into a folder that is empty, and each launch sees its own folder in place of it:
//
//	fixed-HASH/                  empty
//	LAUNCH/fixed-HASH/NAME       the launch's copy
//	LAUNCH/fixed-HASH.value      which stored value that is
//	LAUNCH/fixed-HASH.dropped    there if a save had to be dropped
//
// Mounting over the path itself would make saving by rename fail, and mounting
// over its folder would take the program's logs and data off the disk.

// ownCopies stands in the version file for launches that each have their own.
const ownCopies = "own copies"

// An Own is a launch's hold on a fixed path at which it alone sees its copy.
type Own struct {
	*Fixed
	// Folder holds the copy. The program must have it mounted Over the folder of File.
	Folder, Over string

	unwatch func()
}

// ClaimOwn is Claim for a launch with a copy of its own. value names the stored
// value, whatever its version.
func (r Root) ClaimOwn(path, launch, name, value string, data []byte, announce func() error) (*Own, error) {
	var o *Own
	_, err := r.claim(path, ownCopies, announce, func(f *Fixed, joining bool) error {
		o = f.own(launch)
		o.File = filepath.Join(o.Over, name)
		if joining {
			f.repairLink(true) // an earlier save is not this launch's
		}
		if err := o.write(launch, name, value, data, joining); err != nil {
			return errors.Join(err, removeAll(o.Folder))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	o.unwatch = o.watch()
	return o, nil
}

func (f *Fixed) own(launch string) *Own {
	return &Own{Fixed: f, Folder: filepath.Join(string(f.root), launch, f.folder), Over: filepath.Join(string(f.root), f.folder), unwatch: func() {}}
}

func (o *Own) write(launch, name, value string, data []byte, joining bool) error {
	if _, err := o.root.Write(launch, o.folder+".value", []byte(value)); err != nil {
		return err
	}
	if _, err := o.root.Write(filepath.Join(launch, o.folder), name, data); err != nil {
		return err
	}
	// The link leads to one name whichever value comes, since two applications may use one path.
	if base := filepath.Base(o.Path); base != name {
		if err := link(name, filepath.Join(o.Folder, base)); err != nil {
			return cannotPlace(o.Path, err)
		}
	}
	if joining {
		return nil
	}
	// Read-only, so that a program started by hand cannot fill it with defaults.
	err := os.Mkdir(o.Over, 0o500)
	if err == nil {
		err = link(o.target(), o.Path)
	}
	if errors.Is(err, fs.ErrExist) {
		return inTheWay(o.Path)
	} else if err != nil {
		return cannotPlace(o.Path, err)
	}
	return nil
}

// target is where the link leads while launches have their own copies.
func (f *Fixed) target() string {
	return filepath.Join(string(f.root), f.folder, filepath.Base(f.Path))
}

// copyIn returns the file that the link leads to, for the launch with that folder.
func (f *Fixed) copyIn(folder string) string {
	file := filepath.Join(folder, filepath.Base(f.Path))
	if name, err := os.Readlink(file); err == nil && filepath.IsLocal(name) {
		return filepath.Join(folder, name)
	}
	return file
}

// Copy returns the launch's file, as it is seen from outside.
func (o *Own) Copy() string { return o.copyIn(o.Folder) }

// Dropped reports whether a save that may have been this launch's was not kept.
// Ask after Release.
func (o *Own) Dropped() bool {
	_, err := os.Lstat(o.Folder + ".dropped")
	return err == nil
}

// Release calls read with the launch's file as its program left it, and gives
// up the hold. The last holder clears the path.
func (o *Own) Release(read func(path string)) error {
	o.unwatch()
	if lock, err := o.root.lock(); err == nil {
		defer lock.Close()
	}
	o.repairLink(false)
	if info, err := os.Lstat(o.Path); err == nil && info.Mode().IsRegular() && len(o.copies()) == 1 {
		read(o.Path) // repairLink could not move it into the copy
	} else {
		read(o.Copy())
	}
	return errors.Join(removeAll(o.Folder), o.leave(func(string) {}))
}

// copies returns the folders of all launches that have their own copy.
func (f *Fixed) copies() (folders []string) {
	launches, _ := os.ReadDir(string(f.root))
	for _, launch := range launches {
		folder := filepath.Join(string(f.root), launch.Name(), f.folder)
		if _, err := os.Lstat(folder); err == nil {
			folders = append(folders, folder)
		}
	}
	return folders
}

// recipients returns the copies that are to get a file which was saved over the
// link. Nothing tells which program saved it. So it goes to all if they have the
// same contents, as it would have without icp, and otherwise to none: it might
// show one application's secret to another, or undo a newer version.
func (f *Fixed) recipients() (files []string) {
	folders := f.copies()
	holds := func(folder string) []byte {
		value, _ := os.ReadFile(folder + ".value")
		data, _ := readSmall(f.copyIn(folder))
		return slices.Concat(value, []byte{0}, data)
	}
	alike := len(folders) == 1 || !slices.ContainsFunc(folders, func(other string) bool { return !bytes.Equal(holds(other), holds(folders[0])) })
	for _, folder := range folders {
		if alike {
			files = append(files, f.copyIn(folder))
		} else if mark, err := owneronly.Create(folder + ".dropped"); err == nil {
			mark.Close()
		}
	}
	return files
}

// replaceAll gives each file the data, whole.
func replaceAll(files []string, data []byte) error {
	for _, file := range files {
		draft := filepath.Dir(file) + ".draft"
		if err := errors.Join(remove(draft), writeNew(draft, data, false)); err != nil {
			return err
		}
		if err := os.Rename(draft, file); err != nil {
			return err
		}
	}
	return nil
}
