package launcher

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/icp/icp/internal/policy/placeholder"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/launcher/internal/private"
	"github.com/icp/icp/launcher/internal/process"
)

// files are the stored values that one launch has as files. Each is recorded in
// the journal before it exists.
type files struct {
	entry     *entry
	writeBack bool
	isolated  bool // the program alone sees what is at its fixed paths
	placed    []placedFile
}

type placedFile struct {
	value api.Secret
	path  string
	fixed *private.Fixed // nil without a fixed path
	own   *private.Own   // nil unless the launch is isolated
}

// wantedFiles lists the values that a launch needs as files, each once.
func wantedFiles(granted api.Launch) ([]api.Secret, error) {
	var wanted []api.Secret
	want := func(value api.Secret) {
		if !slices.ContainsFunc(wanted, func(v api.Secret) bool { return names.Same(v.Name, value.Name) }) {
			wanted = append(wanted, value)
		}
	}
	for _, value := range granted.Values {
		if value.FixedPath != "" {
			want(value)
		}
	}
	texts := slices.AppendSeq([]string{granted.Dir, granted.Stdin}, maps.Values(granted.Env))
	for _, text := range append(texts, granted.Command...) {
		refs, err := placeholder.Refs(text)
		if err != nil {
			return nil, err
		}
		for _, ref := range refs {
			if ref.Kind != placeholder.File {
				continue
			}
			value, err := storedValue(granted, ref.Name)
			if err != nil {
				return nil, err
			}
			want(value)
		}
	}
	return wanted, nil
}

func (f *files) place(app string, values []api.Secret) error {
	root, err := private.OpenRoot()
	if err != nil {
		return err
	}
	f.entry.Root = root
	if err := f.entry.save(); err != nil {
		return err
	}
	for _, value := range values {
		file := placedFile{value: value}
		if value.FixedPath == "" {
			file.path, err = root.Write(f.entry.mark(), value.Name, value.Data)
		} else if err = f.claim(app, &file); err == nil {
			file.path = file.fixed.File
		}
		if err != nil {
			return err
		}
		f.placed = append(f.placed, file)
	}
	return nil
}

func (f *files) claim(app string, file *placedFile) error {
	value, root, before := file.value, f.entry.Root, f.entry.Fixed
	path, err := fixedPath(value)
	if err != nil {
		return err
	}
	announce := func() error {
		f.entry.Fixed = append(f.entry.Fixed, path)
		return f.entry.save()
	}
	if which := names.Key(app) + "/" + names.Key(value.Name); !f.isolated {
		version := fmt.Sprintf("%s %d %x", which, value.Version, sha256.Sum256(value.Data))
		file.fixed, err = root.Claim(path, value.Name, version, value.Data, announce)
	} else if file.own, err = root.ClaimOwn(path, f.entry.mark(), value.Name, which, value.Data, announce); err == nil {
		file.fixed = file.own.Fixed
	}
	if err != nil {
		f.entry.Fixed = before
	}
	return err
}

// mounts returns what the program needs to see its own copies.
func (f *files) mounts() (mounts []process.Mount) {
	for _, file := range f.placed {
		if file.own != nil {
			mounts = append(mounts, process.Mount{Folder: file.own.Folder, Over: file.own.Over})
		}
	}
	return mounts
}

// sharingVariable, set to "shared" for icp or in an application's env, turns
// namespaces off. It is for programs that cannot work in one.
const sharingVariable = "ICP_FIXED_PATHS"

// canIsolate reports whether a launch has fixed paths, and can hide them from other processes.
func canIsolate(granted api.Launch) bool {
	if !slices.ContainsFunc(granted.Values, func(v api.Secret) bool { return v.FixedPath != "" }) ||
		granted.Env[sharingVariable] == "shared" || CheckFixedPaths() != nil {
		return false
	}
	cmd, err := newCommand(granted, "", func(string) string { return "" }, nil)
	return err != nil || !process.LosesPrivilege(cmd.Path)
}

// fixedPath returns where a value appears on this workstation.
func fixedPath(value api.Secret) (string, error) {
	path := expandHome(value.FixedPath)
	if !filepath.IsAbs(path) {
		return "", api.NewError(api.Invalid, "launcher.fixed_path",
			"the fixed path of %s, %s, is not a full path on this system", value.Name, value.FixedPath).
			WithHint("Ask an administrator to give the application a fixed path for this system.")
	}
	return filepath.Clean(path), nil
}

func (f *files) path(name string) string {
	for _, file := range f.placed {
		if names.Same(file.value.Name, name) {
			return file.path
		}
	}
	return ""
}

// clear removes the files. It returns those that the program changed, under
// write_back, and notes on what it could not do. What it could not remove
// stays in the journal for the next sweep.
func (f *files) clear() (saved []api.SavedFile, notes []string) {
	keep := func(value api.Secret, path string) {
		if !f.writeBack {
			return
		}
		switch data, err := readValue(path); {
		case errors.Is(err, fs.ErrNotExist): // removing a file is not saving it
		case err != nil:
			notes = append(notes, fmt.Sprintf("The changes to %s were not stored: %v.", value.Name, err))
		case !bytes.Equal(data, value.Data):
			saved = append(saved, api.SavedFile{Name: value.Name, Data: data})
		}
	}
	var failures []error
	f.entry.Fixed, f.entry.WriteBack = nil, nil
	for _, file := range f.placed {
		if file.fixed == nil {
			keep(file.value, file.path)
			continue
		}
		release := file.fixed.Release
		if file.own != nil {
			release = file.own.Release
		}
		if err := release(func(path string) { keep(file.value, path) }); err != nil {
			failures = append(failures, err)
			f.entry.Fixed = append(f.entry.Fixed, file.fixed.Path)
		}
		if f.writeBack && file.own != nil && file.own.Dropped() {
			notes = append(notes, fmt.Sprintf("%s was replaced while programs with different contents for it ran, and that save was not kept. "+
				"If it was yours, make it again when the others have ended.", file.fixed.Path))
		}
	}
	if f.entry.Root != "" {
		failures = append(failures, f.entry.Root.Remove(f.entry.mark()))
	}
	if err := errors.Join(failures...); err != nil {
		notes = append(notes, fmt.Sprintf("A configuration file could not be cleared, and icp will try again at its next start: %v.", err))
	} else {
		f.entry.Root = ""
	}
	f.placed = nil
	return saved, notes
}

// readValue reads a file that is to become a stored value.
func readValue(path string) ([]byte, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() { // opening a pipe would wait for ever
		return nil, api.NewError(api.Invalid, "panel.not_regular_file", "%s is not a regular file", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, api.MaxValueSize+1))
	if len(data) > api.MaxValueSize {
		return nil, api.NewError(api.Invalid, "panel.larger_than_mib_stored_value",
			"%s is larger than the %d MiB that a stored value can hold", path, api.MaxValueSize>>20)
	}
	return data, err
}
